// SPDX-License-Identifier: GPL-2.0 OR MIT
/* See daemon.h. The working directory stays, so that a socket or pid file with a relative path can be removed. */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include "daemon.h"

/* The pipe on which the parent waits, or -1. */
static int to_parent = -1;

void daemon_start(void)
{
	int ends[2];
	pid_t child;
	char byte;
	int null;

	/* A standard descriptor that is closed must not become one of the server's, which daemon_ready() would replace. */
	do
		null = open("/dev/null", O_RDWR);
	while (null >= 0 && null <= STDERR_FILENO);
	close(null);
	child = pipe2(ends, O_CLOEXEC) ? -1 : fork();
	if (child < 0)
		err(2, "-d: cannot start a process");
	close(ends[child ? 1 : 0]);
	if (child)
		_exit(TEMP_FAILURE_RETRY(read(ends[0], &byte, 1)) == 1 ? 0 : 2);
	setsid();
	to_parent = ends[1];
}

static void write_pid(const char *path)
{
	const int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0644);

	if (fd < 0 || dprintf(fd, "%d\n", getpid()) < 0 || close(fd))
		err(2, "-P: cannot write %s; give a path that the server's user may write", path);
}

void daemon_ready(const char *pid_file)
{
	int null;

	if (pid_file)
		write_pid(pid_file);
	if (to_parent < 0)
		return;
	null = open("/dev/null", O_RDWR | O_CLOEXEC);
	for (int fd = STDIN_FILENO; null >= 0 && fd <= STDERR_FILENO; fd++)
		/* A log file can seek, and stays. A terminal or a pipe must not be held. */
		if (fd != STDERR_FILENO || lseek(fd, 0, SEEK_CUR) < 0)
			dup2(null, fd);
	if (null < 0 || write(to_parent, "", 1) != 1)
		err(2, "-d: cannot detach");
	close(null);
	close(to_parent);
}

/* The limit must go, or later allocations would fail once the server has become another user. */
void lock_memory(void)
{
	const struct rlimit none = { RLIM_INFINITY, RLIM_INFINITY };

	if (setrlimit(RLIMIT_MEMLOCK, &none) || mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT))
		err(2, "-k needs root, or 'ulimit -l unlimited'");
}

void allow_core_dumps(void)
{
	struct rlimit limit = { RLIM_INFINITY, RLIM_INFINITY };

	if (!setrlimit(RLIMIT_CORE, &limit) || getrlimit(RLIMIT_CORE, &limit))
		return;
	limit.rlim_cur = limit.rlim_max;
	if (!limit.rlim_max || setrlimit(RLIMIT_CORE, &limit))
		errx(2, "-r: the hard limit allows no core file; raise 'ulimit -Hc', or leave -r out");
}
