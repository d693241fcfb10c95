// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The core's calls in short; see fixture.h. */
#include "fixture.h"

static ktime_t fx_now;

static ktime_t fx_clock(void)
{
	return fx_now;
}

void fx_advance(u64 ns)
{
	fx_now += ns;
}

void fx_seed(struct kunit *test, u64 seed)
{
	fx(test)->random = seed;
}

/* A linear congruential generator, of which only the high half is random enough. */
u32 fx_random(struct kunit *test, u32 below)
{
	struct fixture *f = fx(test);

	f->random = f->random * 6364136223846793005ULL + 1;
	return (f->random >> 32) * below >> 32;
}

int fx_init(struct kunit *test)
{
	struct fixture *f = kunit_kzalloc(test, sizeof(*f), GFP_KERNEL);

	if (!f)
		return -ENOMEM;
	f->key_len = FX_KEY_LEN;
	f->live = mem_live();
	mem_use_account(0);
	fx_now = 1000;
	test->priv = f;
	return 0;
}

static void fx_destroy(struct kunit *test)
{
	struct fixture *f = fx(test);

	if (f->cache)
		mfu_cache_destroy(f->cache);
	f->cache = NULL;
}

void fx_exit(struct kunit *test)
{
	if (!fx(test))
		return;
	mem_recover();
	fx_destroy(test);
	KUNIT_EXPECT_EQ_MSG(test, mem_live(), fx(test)->live, "memory leaked");
}

static void fx_check_if_enabled(struct kunit *test)
{
	if (!fx(test)->unchecked)
		fx_check(test);
}

static size_t fx_table_size(const struct fixture *f)
{
	if (f->with_arena)
		return sizeof(f->table);
	return (FX_SETS + 1) * sizeof(*f->table);
}

int fx_try_create(struct kunit *test, const char *spec, u64 capacity, u64 max_bytes, u32 shards)
{
	struct fixture *f = fx(test);
	const struct mfu_settings settings = {
		.limits = { capacity, max_bytes },
		.shards = shards,
		.reader_slots = f->reader_slots,
		.stream = f->stream,
		.policy = spec,
		.seed = { 1, 2 },
		.name = "kunit",
		.clock = fx_clock,
		.table = f->mapped ? f->table : NULL,
		.table_size = fx_table_size(f),
	};
	struct mfu_cache *cache;

	fx_destroy(test);
	f->why[0] = '\0';
	f->excess = (struct mfu_amount){};
	memset(f->table, 0, settings.table_size);
	cache = mfu_cache_create(&settings, f->why);
	if (IS_ERR(cache))
		return PTR_ERR(cache);
	f->cache = cache;
	fx_check_if_enabled(test);
	return 0;
}

void fx_create_full(struct kunit *test, const char *spec, u64 capacity, u64 max_bytes, u32 shards)
{
	KUNIT_ASSERT_EQ_MSG(test, fx_try_create(test, spec, capacity, max_bytes, shards), 0,
			    "%s: %s", spec, fx(test)->why);
}

void fx_create(struct kunit *test, const char *spec, u64 capacity)
{
	fx_create_full(test, spec, capacity, MFU_NO_LIMIT, 1);
}

static u32 fx_split_hash(u32 key)
{
	return key < 'a' ? key : key | 1U << 31;
}

void fx_create_split(struct kunit *test, const char *spec, u64 capacity, u64 max_bytes)
{
	fx(test)->forge = fx_split_hash;
	fx_create_full(test, spec, capacity, max_bytes, 2);
}

struct mfu_key fx_key(struct kunit *test, u32 key)
{
	struct fixture *f = fx(test);
	const u8 stream_key[MFU_STREAM_KEY_SIZE] = { [6] = key >> 8, [7] = key };
	struct mfu_key result;

	KUNIT_ASSERT_LT(test, key, FX_KEYS);
	if (f->key_len == MFU_STREAM_KEY_SIZE)
		memcpy(f->key, stream_key, sizeof(stream_key));
	else
		memcpy(f->key + f->key_len - sizeof(key), &key, sizeof(key));
	result = mfu_cache_key(f->cache, f->key, f->key_len);
	if (f->forge)
		result.hash = f->forge(key);
	return result;
}

static u8 fx_value_byte(u32 tick, u32 offset)
{
	return (tick >> offset % 4 * 8) + offset;
}

struct fx_item fx_inspect(struct kunit *test, const struct mfu_view *view)
{
	const u32 key = fx_key_nr(view->key);
	const u32 size = view->key.len + view->value_len;
	const struct fx_history *history;
	const u8 *value = view->value;
	u32 good = 0;

	KUNIT_ASSERT_LT(test, key, FX_KEYS);
	history = &fx(test)->history[key];
	KUNIT_ASSERT_EQ(test, view->key.len, fx(test)->key_len);
	KUNIT_ASSERT_EQ(test, size, history->size);
	KUNIT_ASSERT_EQ(test, view->tag, history->tag);
	KUNIT_ASSERT_EQ(test, view->version, history->version);
	if (!value) {
		/* The value must be in a blob, and the tests' blobs have no bytes. */
		KUNIT_ASSERT_NOT_NULL(test, view->pinned);
		KUNIT_ASSERT_NOT_NULL(test, mfu_entry_blob(view->pinned));
		good = view->value_len;
	}
	while (good < view->value_len && value[good] == fx_value_byte(history->written, good))
		good++;
	KUNIT_ASSERT_EQ_MSG(test, good, view->value_len, "key %u has a wrong value", key);
	return (struct fx_item){ key, size, view->count, view->rank, view->ttl_ns };
}

static void fx_note_access(struct fixture *f, u32 key)
{
	struct fx_history *history = &f->history[key];

	history->count++;
	history->used = f->tick;
	history->restored = false;
}

static void fx_note_put(struct kunit *test, const struct mfu_key *key, bool inserted,
			const struct mfu_put_args *args)
{
	struct fixture *f = fx(test);
	struct fx_history *history = &f->history[fx_key_nr(*key)];
	struct mfu_shard *shard = mfu_shard_of(f->cache, key->hash);
	struct mfu_entry *entry = mfu_index_find(&shard->index, key);
	struct mfu_policy *policy;
	u64 version;

	KUNIT_ASSERT_NOT_NULL(test, entry);
	policy = mfu_policy_of(shard, entry);
	version = entry->version;
	if (inserted) {
		*history = (struct fx_history){ .count = 1, .born = f->tick, .used = f->tick };
		/* A restored count may give way, so the case has to judge it. */
		history->restored = args->flags & MFU_OP_RESTORE;
		if (history->restored)
			history->count = policy->ops->count(policy, &entry->node);
	} else {
		fx_note_access(f, fx_key_nr(*key));
	}
	KUNIT_ASSERT_NE(test, version, history->version);
	history->version = version;
	history->written = f->tick;
}

static int fx_write_value(struct mfu_entry *entry, u32 len, u32 tick)
{
	u8 *value = mfu_entry_value(entry);
	u32 i;

	if (!value)
		return mfu_entry_fill_blob(entry, NULL);
	for (i = 0; i < len; i++)
		value[i] = fx_value_byte(tick, i);
	return 0;
}

/* The steps of a put, as the device takes them. */
static int fx_prepare_and_put(struct fixture *f, const struct mfu_key *key,
			      u32 value_len, struct mfu_put_args *args)
{
	struct mfu_entry *entry;
	int ret;

	entry = mfu_cache_prepare(f->cache, key, value_len, args);
	if (IS_ERR(entry))
		return PTR_ERR(entry);
	ret = fx_write_value(entry, value_len, f->tick);
	if (ret) {
		mfu_entry_release(entry);
		return ret;
	}
	ret = mfu_cache_put(f->cache, entry, args);
	if (ret == -EAGAIN)
		mfu_entry_release(entry);
	return ret;
}

int fx_store(struct kunit *test, u32 key, u32 size, const struct mfu_put_args *args)
{
	struct fixture *f = fx(test);
	const struct mfu_key hashed = fx_key(test, key);
	struct mfu_put_args result = *args;
	struct mfu_key given = hashed;
	int ret;

	KUNIT_ASSERT_GE(test, size, hashed.len);
	f->tick++;
	if (args->sender)
		given = mfu_cache_key(f->cache, "no entry", MFU_STREAM_KEY_SIZE);
	ret = fx_prepare_and_put(f, &given, size - hashed.len, &result);
	if (ret >= 0 && MFU_PUT_OUTCOME(ret) != MFU_PUT_NOT_STORED) {
		fx_note_put(test, &hashed, MFU_PUT_OUTCOME(ret) == MFU_PUT_INSERTED, args);
		f->history[key].size = size;
		f->history[key].tag = args->tag;
		KUNIT_ASSERT_EQ(test, result.version, f->history[key].version);
	}
	fx_check_if_enabled(test);
	return ret;
}

int fx_put_sized(struct kunit *test, u32 key, u32 size)
{
	return fx_store(test, key, size, &(struct mfu_put_args){});
}

int fx_put(struct kunit *test, u32 key)
{
	return fx_put_sized(test, key, FX_SIZE);
}

int fx_put_timed(struct kunit *test, u32 key, u64 ttl_ns)
{
	return fx_store(test, key, FX_SIZE, &(struct mfu_put_args){ .ttl_ns = ttl_ns });
}

int fx_put_if(struct kunit *test, u32 key, u32 flags, u64 version)
{
	const struct mfu_put_args args = { .flags = flags, .version = version };

	return fx_store(test, key, FX_SIZE, &args);
}

void fx_fill(struct kunit *test, const char *keys)
{
	for (; *keys; keys++)
		KUNIT_ASSERT_EQ_MSG(test, fx_put(test, *keys), FX_INSERTED(0), "key %c", *keys);
}

void fx_fill_range(struct kunit *test, u32 first, u32 nr)
{
	u32 key;

	for (key = first; key < first + nr; key++)
		KUNIT_ASSERT_EQ_MSG(test, fx_put(test, key), FX_INSERTED(0), "key %u", key);
}

void fx_restore(struct kunit *test, u32 key, u64 count)
{
	const struct mfu_put_args args = { .flags = MFU_OP_RESTORE, .count = count };

	KUNIT_ASSERT_EQ(test, fx_store(test, key, FX_SIZE, &args), FX_INSERTED(0));
}

/* Stands in for the copy to the caller. */
static int fx_see(const struct mfu_view *view, void *test)
{
	fx(test)->seen = fx_inspect(test, view);
	return 0;
}

int fx_get(struct kunit *test, u32 key)
{
	struct fixture *f = fx(test);
	const struct mfu_key hashed = fx_key(test, key);
	const struct mfu_shard *shard = mfu_shard_of(f->cache, hashed.hash);
	const u64 dropped = shard->dropped;
	const int err = mfu_cache_get(f->cache, &hashed, f->views, fx_see, test);

	if (!err) {
		KUNIT_ASSERT_EQ(test, f->seen.key, key);
		f->tick++;
		if (shard->dropped == dropped)
			fx_note_access(f, key);
	}
	fx_check_if_enabled(test);
	return err;
}

void fx_request(struct kunit *test, u32 key)
{
	if (fx_get(test, key))
		KUNIT_ASSERT_GE(test, fx_put(test, key), 0);
}

void fx_use(struct kunit *test, const char *keys)
{
	for (; *keys; keys++)
		KUNIT_ASSERT_EQ_MSG(test, fx_get(test, *keys), 0, "key %c", *keys);
}

int fx_peek(struct kunit *test, u32 key)
{
	struct fixture *f = fx(test);
	const struct mfu_key hashed = fx_key(test, key);
	const int err = mfu_cache_peek(f->cache, &hashed, f->views);

	if (!err) {
		f->seen = fx_inspect(test, f->views);
		mfu_view_release(f->views);
		KUNIT_ASSERT_EQ(test, f->seen.key, key);
	}
	fx_check_if_enabled(test);
	return err;
}

int fx_delete(struct kunit *test, u32 key)
{
	const struct mfu_key hashed = fx_key(test, key);
	const int err = mfu_cache_remove(fx(test)->cache, &hashed, NULL, MFU_EXIT_DELETED);

	fx_check_if_enabled(test);
	return err;
}

int fx_touch(struct kunit *test, u32 key, u64 ttl_ns)
{
	const struct mfu_key hashed = fx_key(test, key);
	const int err = mfu_cache_touch(fx(test)->cache, &hashed, NULL, ttl_ns);

	fx_check_if_enabled(test);
	return err;
}

int fx_victim(struct kunit *test)
{
	struct fixture *f = fx(test);
	const int err = mfu_cache_victim(f->cache, f->views);

	if (!err) {
		fx_see(f->views, test);
		mfu_view_release(f->views);
	}
	fx_check_if_enabled(test);
	if (err)
		return err;
	return f->seen.key;
}

int fx_evict(struct kunit *test)
{
	struct fixture *f = fx(test);
	const int err = mfu_cache_evict(f->cache, f->views, fx_see, test);

	fx_check_if_enabled(test);
	if (err)
		return err;
	return f->seen.key;
}

void fx_resize(struct kunit *test, u64 capacity, u64 max_bytes)
{
	const struct mfu_ioc_resize resize = {
		.flags = MFU_RESIZE_CAPACITY | MFU_RESIZE_MAX_BYTES,
		.limits = { capacity, max_bytes },
	};

	KUNIT_ASSERT_EQ(test, mfu_cache_resize(fx(test)->cache, &resize), 0);
	fx(test)->excess_may_grow = true;
	fx_check_if_enabled(test);
}

void fx_clear(struct kunit *test)
{
	mfu_cache_clear(fx(test)->cache);
	fx_check_if_enabled(test);
}

bool fx_expire(struct kunit *test)
{
	const bool waiting = mfu_cache_expire(fx(test)->cache);

	fx_check_if_enabled(test);
	return waiting;
}

static bool fx_first_account(u32 account, const void *arg)
{
	return !account;
}

u64 fx_reclaim(struct kunit *test, u64 memory)
{
	const u64 freed = mfu_cache_reclaim(fx(test)->cache, memory, fx_first_account, NULL);

	fx_check_if_enabled(test);
	return freed;
}

unsigned int fx_list(struct kunit *test)
{
	struct fixture *f = fx(test);
	unsigned int nr = 0;
	u64 cursor[2] = {};

	while (cursor[0] != MFU_LIST_END) {
		const int found = mfu_cache_list(f->cache, cursor, true, f->views);
		int i;

		KUNIT_ASSERT_GE(test, found, 0);
		KUNIT_ASSERT_LE(test, nr + found, FX_LIST_MAX);
		for (i = 0; i < found; i++) {
			f->listed[nr + i] = fx_inspect(test, &f->views[i]);
			mfu_view_release(&f->views[i]);
		}
		nr += found;
	}
	fx_check_if_enabled(test);
	return nr;
}

const char *fx_order(struct kunit *test)
{
	struct fixture *f = fx(test);
	const unsigned int nr = fx_list(test);
	unsigned int len = 0;
	unsigned int i;

	f->text[0] = '\0';
	for (i = 0; i < nr; i++) {
		len += snprintf(f->text + len, sizeof(f->text) - len, "%s%c%llu", i ? " " : "",
				(char)f->listed[i].key, (unsigned long long)f->listed[i].count);
		KUNIT_ASSERT_LT(test, len, sizeof(f->text));
	}
	return f->text;
}
