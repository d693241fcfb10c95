// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Races against the core in this process, for ThreadSanitizer. It does what the device would. */
#include "shim.h"

#include "mfu_core.h"
#include "race.h"

static struct mfu_cache *cache;
/* Nothing reads it here, but all shards write it. Destroying the cache leaves it empty. */
static struct mfu_map_set table[16];

void target_create(const char *policy, uint64_t capacity, uint64_t max_bytes, uint32_t shards, bool mapped)
{
	const struct mfu_settings settings = {
		.limits = { capacity, max_bytes }, .shards = shards, .policy = policy, .seed = { 1, 2 },
		.name = "", .table = mapped ? table : NULL, .table_size = sizeof(table),
	};
	char why[MFU_WHY_SIZE];

	cache = mfu_cache_create(&settings, why);
	CHECK(!IS_ERR(cache));
}

void target_destroy(void)
{
	mfu_cache_destroy(cache);
	rcu_barrier();
}

static int put(struct mfu_op *op, const struct mfu_key *key, const struct mfu_waiter *lease)
{
	struct mfu_put_args args = {
		.flags = lease ? MFU_OP_LEASE : op->flags, .lease = lease, .ttl_ns = op->ttl_ns,
		.count = op->count, .rank = op->rank,
	};
	struct mfu_entry *entry = mfu_cache_prepare(cache, key, op->value_len, &args);
	int ret;

	if (IS_ERR(entry))
		return (int)PTR_ERR(entry);
	memcpy(mfu_entry_value(entry), op->value, op->value_len);
	ret = mfu_cache_put(cache, entry, &args);
	op->evicted = ret < 0 ? 0 : MFU_PUT_EVICTED(ret);
	return ret < 0 ? ret : MFU_PUT_OUTCOME(ret);
}

static int run_one(struct mfu_op *op)
{
	const struct mfu_key key = mfu_cache_key(cache, op->key, op->key_len);
	struct mfu_view view;
	int err;

	if (op->code == MFU_PUT)
		return put(op, &key, NULL);
	if (op->code == MFU_TOUCH)
		return mfu_cache_touch(cache, &key, op->ttl_ns);
	if (op->code == MFU_DELETE)
		return mfu_cache_remove(cache, &key, NULL, MFU_EXIT_DELETED);
	do {
		if (op->code == MFU_GET)
			err = mfu_cache_read(cache, &key, &view);
		else if (op->code < MFU_EVICT)
			err = mfu_cache_peek(cache, &key, &view);
		else
			err = mfu_cache_victim(cache, &view);
		if (err)
			return err;
		op->key_len = view.key.len;
		op->value_len = view.value_len;
		memcpy(op->key_buf, view.key.data, view.key.len);
		memcpy(op->buf, view.value, view.value_len);
		if (op->code == MFU_GET)
			mfu_cache_hit(cache, &view);
		if (op->code == MFU_EVICT)
			err = mfu_cache_remove(cache, &view.key, &view.version, MFU_EXIT_EXPLICIT);
		mfu_view_release(&view);
	} while (err);
	return 0;
}

void target_run(struct mfu_op *ops, int nr)
{
	for (int i = 0; i < nr; i++)
		ops[i].result = run_one(&ops[i]);
}

void target_wait(struct mfu_op *get, struct mfu_op *leased)
{
	const struct mfu_key key = mfu_cache_key(cache, get->key, get->key_len);
	struct mfu_waiter waiter = { .wants_lease = leased };
	struct mfu_view own;
	const struct mfu_view *view = &own;
	int ret = mfu_wait_begin(cache, &key, &waiter, &own);

	for (int tries = 0; ret == -EAGAIN && tries < 20; tries++, sched_yield())
		if (mfu_wait_ready(&waiter))
			ret = mfu_wait_claim(&waiter, &view);
	if (!ret) {
		get->value_len = view->value_len;
		memcpy(get->buf, view->value, view->value_len);
		mfu_cache_hit(cache, view);
		if (view == &own)
			mfu_view_release(view);
	} else if (ret == MFU_GET_LEASED && leased && leased->code) {
		sched_yield();
		leased->result = put(leased, &key, &waiter);
	}
	if (waiter.wait)
		mfu_wait_end(&waiter);
	get->result = ret == MFU_GET_LEASED ? -ENOENT : ret == -EAGAIN ? -ETIMEDOUT : ret;
}

void target_resize(uint64_t capacity, uint64_t max_bytes)
{
	const struct mfu_ioc_resize resize = {
		MFU_RESIZE_CAPACITY | MFU_RESIZE_MAX_BYTES, { capacity, max_bytes },
	};

	CHECK_EQ(mfu_cache_resize(cache, &resize), 0);
}

void target_clear(void)
{
	mfu_cache_clear(cache);
}

void target_list(unsigned int flags, bool (*visit)(const struct mfu_item *item, void *arg), void *arg)
{
	struct mfu_view views[MFU_LIST_VIEWS];
	u64 cursor[2] = {};
	bool more = true;

	while (more && cursor[0] != MFU_LIST_END) {
		const int found = mfu_cache_list(cache, cursor, flags & MFU_IN_ORDER, views);

		CHECK(found >= 0);
		for (const struct mfu_view *view = views; view < views + found; view++) {
			more &= visit(&(struct mfu_item){ view->key.data, view->key.len, view->value,
							  view->value_len, .count = view->count }, arg);
			mfu_view_release(view);
		}
	}
}

struct mfu_stats target_stats(void)
{
	struct mfu_ioc_stats stats = {};

	mfu_cache_stats(cache, MFU_ALL_SHARDS, &stats);
	return (struct mfu_stats){
#define FIELD(field, ...) .field = stats.field,
#include "mfu_fields.h"
		.switches = stats.switches,
	};
}

static bool any_account(u16 account, const void *arg)
{
	return true;
}

void target_meddle(uint64_t *random)
{
	if (random64(random) % 2)
		mfu_cache_expire(cache);
	else
		mfu_cache_reclaim(cache, random64(random) % 5000, any_account, NULL);
}

static void *work(void *worker)
{
	((struct worker *)worker)->run(worker);
	return NULL;
}

int target_run_workers(struct worker *workers, bool (*kill)(void))
{
	pthread_t threads[WORKERS];

	for (int nr = 0; nr < WORKERS; nr++)
		CHECK_EQ(pthread_create(&threads[nr], NULL, work, &workers[nr]), 0);
	for (int nr = 0; nr < WORKERS; nr++)
		CHECK_EQ(pthread_join(threads[nr], NULL), 0);
	return 0;
}
