// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Races against caches in this process, for ThreadSanitizer. */
#include "shim.h"

#include "handle.h"
#include "mfu_ops.h"
#include "race.h"

static void __attribute__((constructor)) choose_backend(void)
{
	setenv("MFU_BACKEND", "process", 1);
}

static bool any_account(u32 account, const void *arg)
{
	return true;
}

/* A process never reclaims, so this calls the core as the kernel's shrinker would. */
void host_meddle(struct mfu *cache, uint64_t dice)
{
	struct mfu_instance *instance = cache->local->instance;

	if (dice % 2)
		mfu_instance_sweep(instance);
	else
		mfu_cache_reclaim(instance->cache, dice / 2 % 5000, any_account, NULL);
}

static void *work(void *worker)
{
	((struct worker *)worker)->run(worker);
	return NULL;
}

bool host_kills_workers(void)
{
	return false;
}

int target_run_workers(struct worker *workers, bool (*keep_killing)(void))
{
	pthread_t threads[WORKERS];

	for (int nr = 0; nr < WORKERS; nr++)
		CHECK_EQ(pthread_create(&threads[nr], NULL, work, &workers[nr]), 0);
	for (int nr = 0; nr < WORKERS; nr++)
		CHECK_EQ(pthread_join(threads[nr], NULL), 0);
	return 0;
}
