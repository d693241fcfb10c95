// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Running as a traditional daemon does. The working directory stays, so that a
 * socket or pid file with a relative path can be removed.
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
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

	/*
	 * A standard descriptor that is closed must not become one of the
	 * server's, which daemon_ready() would replace.
	 */
	do
		null = open("/dev/null", O_RDWR);
	while (null >= 0 && null <= STDERR_FILENO);
	close(null);
	if (pipe2(ends, O_CLOEXEC))
		err(2, "-d: cannot start a process");
	child = fork();
	if (child < 0)
		err(2, "-d: cannot start a process");
	if (child) {
		close(ends[1]);
		if (TEMP_FAILURE_RETRY(read(ends[0], &byte, 1)) != 1)
			_exit(2);
		_exit(0);
	}
	close(ends[0]);
	setsid();
	to_parent = ends[1];
}

/* Returns false, with errno set, on failure. */
static bool write_pid(const char *path)
{
	const int flags = O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC;
	const int fd = open(path, flags, 0644);

	if (fd < 0)
		return false;
	if (dprintf(fd, "%d\n", getpid()) < 0)
		return false;
	return !close(fd);
}

void daemon_ready(const char *pid_file)
{
	int null;

	if (pid_file && !write_pid(pid_file))
		err(2, "-P: cannot write %s; give a path that the server's user may write",
		    pid_file);
	if (to_parent < 0)
		return;
	null = open("/dev/null", O_RDWR | O_CLOEXEC);
	if (null < 0)
		err(2, "-d: cannot detach");
	dup2(null, STDIN_FILENO);
	dup2(null, STDOUT_FILENO);
	/* A log file can seek, and stays. A terminal or a pipe must not be held. */
	if (lseek(STDERR_FILENO, 0, SEEK_CUR) < 0)
		dup2(null, STDERR_FILENO);
	if (write(to_parent, "", 1) != 1)
		err(2, "-d: cannot detach");
	close(null);
	close(to_parent);
}

/* The limit must go, or later allocations would fail once the server has become another user. */
void lock_memory(void)
{
	const struct rlimit none = { RLIM_INFINITY, RLIM_INFINITY };
	int fault = setrlimit(RLIMIT_MEMLOCK, &none);

	if (!fault)
		fault = mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT);
	if (fault)
		err(2, "-k needs root, or 'ulimit -l unlimited'");
}

void allow_core_dumps(void)
{
	struct rlimit limit = { RLIM_INFINITY, RLIM_INFINITY };

	if (!setrlimit(RLIMIT_CORE, &limit))
		return;
	if (getrlimit(RLIMIT_CORE, &limit))
		return;
	limit.rlim_cur = limit.rlim_max;
	if (!limit.rlim_max || setrlimit(RLIMIT_CORE, &limit))
		errx(2, "-r: the hard limit allows no core file; "
		     "raise 'ulimit -Hc', or leave -r out");
}
