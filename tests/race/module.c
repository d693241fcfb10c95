// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Races against the loaded module: two threads of this process, and two other processes. */
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "race.h"

static void read_or_write(const char *path, const char *text)
{
	const int fd = open(path, text ? O_WRONLY : O_RDONLY);
	char buf[700];

	CHECK(text ? write(fd, text, 1) == 1 : read(fd, buf, sizeof(buf)) > 0);
	while (!text && read(fd, buf, sizeof(buf)) > 0)
		;
	close(fd);
}

void host_meddle(struct mfu *cache, uint64_t dice)
{
	if (dice % 16 == 0) {
		/* Run the shrinkers; the 4 keeps that out of the log. */
		read_or_write("/proc/sys/vm/drop_caches", "4");
		read_or_write("/proc/sys/vm/drop_caches", "2");
	} else {
		read_or_write("/proc/mfu_stats", NULL);
	}
}

static void work(void *worker)
{
	((struct worker *)worker)->run(worker);
}

static void *work_in_thread(void *worker)
{
	work(worker);
	return NULL;
}

int target_run_workers(struct worker *workers, bool (*keep_killing)(void))
{
	struct worker *doomed = &workers[WORKERS - 1];
	const int steady = spawn(work, &workers[2]);
	int pid = spawn(work, doomed), kills, status;
	pthread_t threads[2];

	for (int nr = 0; nr < 2; nr++)
		CHECK_EQ(pthread_create(&threads[nr], NULL, work_in_thread, &workers[nr]), 0);
	for (kills = 0; keep_killing && keep_killing(); kills++) {
		usleep(20000 + random64(&doomed->seed) % 200000);
		kill(pid, SIGKILL);
		CHECK_EQ(waitpid(pid, &status, 0), pid);
		CHECK(!status || (WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL));
		pid = spawn(work, doomed);
	}
	for (int nr = 0; nr < 2; nr++)
		CHECK_EQ(pthread_join(threads[nr], NULL), 0);
	finish(steady);
	finish(pid);
	return kills;
}
