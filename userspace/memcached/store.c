// SPDX-License-Identifier: GPL-2.0 OR MIT
/* See store.h. */
#include <errno.h>
#include <stdbool.h>

#include "store.h"

int store_open(struct store *store)
{
	struct mfu_config config = store->server->config;
	struct mfu_stats stats;
	struct mfu *cache;
	int err;

	do {
		err = mfu_open(store->server->cache_name, O_RDWR, &cache);
		if (err != -ENOENT)
			break;
		err = mfu_create(store->server->cache_name, &config, &cache);
		/* A module without MFU_FEATURE_WINDOW refuses the policy. LRU also keeps new entries. */
		if (err == -EINVAL) {
			config.policy = "lru";
			err = mfu_create(store->server->cache_name, &config, &cache);
		}
	} while (err == -EEXIST);
	if (err)
		return err;
	err = mfu_stats(cache, &stats) ?: stats.places ? -EMEDIUMTYPE : 0;
	if (err) {
		mfu_close(cache);
		return err;
	}
	mfu_close(store->cache);
	store->cache = cache;
	return 0;
}

/* Whether a call that has ended so is worth making again. */
static bool reopened(struct store *store, ssize_t result)
{
	return result == -EIDRM && !store_open(store);
}

int store_run(struct store *store, struct mfu_op_ext *op)
{
	while (reopened(store, mfu_run_ext(store->cache, op, sizeof(*op))))
		;
	return op->op.result;
}

int store_batch(struct store *store, struct mfu_op_ext *ops, size_t nr)
{
	ssize_t ran;

	do
		ran = mfu_batch_ext(store->cache, ops, nr, sizeof(*ops));
	while (reopened(store, ran));
	return ran < 0 ? (int)ran : (size_t)ran == nr ? 0 : -EIDRM;
}

int store_clear(struct store *store)
{
	int err;

	do
		err = mfu_clear(store->cache);
	while (reopened(store, err));
	return err;
}

int store_stats(struct store *store, struct mfu_stats *stats)
{
	int err;

	do
		err = mfu_stats(store->cache, stats);
	while (reopened(store, err));
	return err;
}
