// SPDX-License-Identifier: GPL-2.0 OR MIT
/* mfuctl run: a command's output, computed once for all who ask for it. */
#include <errno.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include <linux/mfu.h>

#include "commands.h"
#include "value.h"

/* As in a shell. */
enum { EXIT_CANNOT_RUN = 126, EXIT_NOT_FOUND = 127, EXIT_SIGNAL = 128 };

/*
 * Starts the command, and returns a stream of its standard output. The command inherits no
 * descriptor of mfu, because all are close-on-exec.
 */
static FILE *start_command(char *const *words, pid_t *pid)
{
	posix_spawn_file_actions_t actions;
	int ends[2], err;

	/* If SIGCHLD were inherited as ignored, the command's status would be lost. */
	signal(SIGCHLD, SIG_DFL);
	if (pipe2(ends, O_CLOEXEC))
		die("cannot make a pipe: %s", strerror(errno));
	err = posix_spawn_file_actions_init(&actions);
	if (!err)
		err = posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
	if (!err)
		err = posix_spawnp(pid, words[0], &actions, NULL, words, environ);
	if (err) {
		note("cannot run '%s': %s", words[0], strerror(err));
		if (err == ENOENT)
			exit(EXIT_NOT_FOUND);
		exit(EXIT_CANNOT_RUN);
	}
	posix_spawn_file_actions_destroy(&actions);
	close(ends[1]);
	return need(fdopen(ends[0], "rb"));
}

static int finish_command(FILE *from, pid_t pid)
{
	int status;

	if (ferror(from) || fclose(from))
		die("cannot follow the command: %s", strerror(errno));
	if (waitpid(pid, &status, 0) != pid)
		die("cannot follow the command: %s", strerror(errno));
	if (WIFSIGNALED(status))
		return EXIT_SIGNAL + WTERMSIG(status);
	return WEXITSTATUS(status);
}

static void report_not_cached(const struct args *args, int err)
{
	const char *why = explain(err);

	if (err == -EMSGSIZE)
		why = explain_max_value(args);
	note("the output is not cached in '%s': %s", cache_name(args), why);
}

/* @buffer has room for MFU_VALUE_MAX bytes. */
static void copy_to_stdout(FILE *from, char *buffer)
{
	for (;;) {
		const size_t len = fread(buffer, 1, MFU_VALUE_MAX, from);

		if (!len)
			return;
		fwrite(buffer, 1, len, stdout);
	}
}

/* The output is printed after it is cached, so that a slow reader of it holds up no one else. */
static int compute(const struct args *args, struct mfu *cache, size_t key_len,
		   int lease, uint64_t ttl_ns)
{
	pid_t pid;
	FILE *from = start_command(args->word + 1, &pid);
	size_t len;
	char *output = read_value(args, from, &len);
	const bool whole = feof(from) || ferror(from);
	int status = 0;
	int err = 0;

	if (whole)
		status = finish_command(from, pid);
	else
		err = -EMSGSIZE;
	if (whole && !status)
		err = mfu_put_leased(cache, lease, args->word[0], key_len,
				     output, len, ttl_ns);
	close(lease);
	/* -ESTALE (the key changed meanwhile) and -ENOSPC (it was not admitted) are normal. */
	if (err && err != -ESTALE && err != -ENOSPC)
		report_not_cached(args, err);
	fwrite(output, 1, len, stdout);
	if (!whole) {
		copy_to_stdout(from, output);
		status = finish_command(from, pid);
	}
	free(output);
	return status;
}

int cmd_run(const struct args *args)
{
	const size_t key_len = key_argument(args, 0);
	const uint64_t ttl_ns = duration_option(args, OPT_TTL, 0);
	struct mfu_op_ext get = {
		.op.code = MFU_GET,
		.op.flags = MFU_LEASE,
		.op.key = args->word[0],
		.op.key_len = key_len,
		.timeout_ns = duration_option(args, OPT_WAIT, MFU_FOREVER),
	};
	struct mfu *cache = open_cache(args, O_RDWR);
	const int err = fetch_value(cache, &get);
	int status = 0;

	if (!err)
		fwrite(get.op.buf, 1, get.op.value_len, stdout);
	else if (err == -ENOENT)
		status = compute(args, cache, key_len, get.lease, ttl_ns);
	else if (err == -ETIMEDOUT)
		status = EXIT_MISS;
	else
		die_cache(cache_name(args), "use", err);
	mfu_close(cache);
	return status;
}
