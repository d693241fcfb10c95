// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Seeded random runs under every policy. A run is the same each time. */
#include "fixture.h"
#include "model.h"

#define STEPS		(1500 * MFU_TEST_SCALE)
#define SHARDED_STEPS	(600 * MFU_TEST_SCALE)
#define KEYS		48
#define LOOP_KEYS	20
#define CAPACITY	16
#define MAX_BYTES	1200
#define LARGE		(2 * MFU_SMALL_MAX)

struct run {
	struct kunit *test;
	unsigned int step;
	struct model model;
};

#define AGREE(run, got, want) \
	KUNIT_ASSERT_EQ_MSG((run)->test, got, want, "at step %u", (run)->step)

static u32 uniform_key(struct run *run)
{
	return fx_random(run->test, KEYS);
}

/* Key k is drawn in proportion to 1 / (k + 1). */
static u32 zipf_key(struct run *run)
{
	for (;;) {
		const u32 key = fx_random(run->test, KEYS);

		if (!fx_random(run->test, key + 1))
			return key;
	}
}

static u32 looping_key(struct run *run)
{
	return run->step % LOOP_KEYS;
}

static bool one_in(struct run *run, u32 nr)
{
	return !fx_random(run->test, nr);
}

/* Small as a rule, so that either limit can be the one that binds. */
static u32 some_size(struct run *run)
{
	if (one_in(run, 8))
		return FX_KEY_LEN + fx_random(run->test, LARGE - FX_KEY_LEN);
	return FX_KEY_LEN + fx_random(run->test, 80);
}

/* Returns 0 once in @nr calls, and otherwise one of the @range numbers from @least up. */
static u32 zero_or_some(struct run *run, u32 nr, u32 least, u32 range)
{
	if (one_in(run, nr))
		return 0;
	return least + fx_random(run->test, range);
}

static int victim_or_evict(struct run *run, bool evict)
{
	if (evict)
		return fx_evict(run->test);
	return fx_victim(run->test);
}

static struct run *start_run(struct kunit *test, u64 seed)
{
	struct run *run = kunit_kzalloc(test, sizeof(*run), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, run);
	run->test = test;
	run->model.policy = test->param_value;
	fx_seed(test, seed << 32 | (run->model.policy - model_policies));
	return run;
}

static void agree_on_entry(struct run *run, const struct fx_item *item)
{
	const struct model_entry *entry = model_find(&run->model, item->key);

	KUNIT_ASSERT_NOT_NULL_MSG(run->test, entry, "at step %u", run->step);
	AGREE(run, item->size, entry->size);
	AGREE(run, item->count, entry->count);
	AGREE(run, item->ttl_ns, entry->ttl_ns);
}

static void step_put(struct run *run, u32 key)
{
	static const u32 conditions[] = { MFU_OP_IF_ABSENT, MFU_OP_IF_PRESENT, MFU_OP_IF_VERSION };
	struct kunit *test = run->test;
	const u32 size = one_in(run, 100) ? MAX_BYTES : some_size(run);
	const bool stale = one_in(run, 2);
	struct mfu_put_args args = {};

	if (one_in(run, 4))
		args.ttl_ns = 1 + fx_random(test, 60);
	if (one_in(run, 4))
		args.flags = conditions[fx_random(test, ARRAY_SIZE(conditions))];
	if (one_in(run, 3))
		args.flags |= MFU_OP_SCAN;
	if (one_in(run, 4))
		args.flags |= MFU_OP_KEEP_TTL;
	if (one_in(run, 4))
		args.tag = fx_random(test, U32_MAX);
	if (args.flags & MFU_OP_IF_VERSION)
		args.version = fx(test)->history[key].version + stale;
	AGREE(run, fx_store(test, key, size, &args),
	      model_put(&run->model, key, size, args.ttl_ns, args.flags, stale));
}

static void step_peek(struct run *run, u32 key)
{
	const int err = fx_peek(run->test, key);

	if (model_find(&run->model, key)) {
		AGREE(run, err, 0);
		agree_on_entry(run, &fx(run->test)->seen);
	} else {
		AGREE(run, err, -ENOENT);
	}
}

static void step_victim(struct run *run, bool evict)
{
	const struct model_entry *victim = model_victim(&run->model, -1);
	const int key = victim_or_evict(run, evict);

	if (!victim) {
		AGREE(run, key, -ENOENT);
		return;
	}
	AGREE(run, key, (int)victim->key);
	agree_on_entry(run, &fx(run->test)->seen);
	if (evict)
		model_evict(&run->model);
}

static void step_resize(struct run *run)
{
	const u64 capacity = zero_or_some(run, 20, 1, 2 * CAPACITY);
	const u64 max_bytes = zero_or_some(run, 20, 100, 2 * MAX_BYTES);

	fx_resize(run->test, capacity, max_bytes);
	model_resize(&run->model, capacity, max_bytes);
}

static void step_list(struct run *run)
{
	const struct fx_item *listed = fx(run->test)->listed;
	const unsigned int nr = fx_list(run->test);
	const struct model_entry *last = NULL;
	unsigned int i;

	AGREE(run, nr, run->model.stats.entries);
	for (i = 0; i < nr; i++) {
		const struct model_entry *entry = model_find(&run->model, listed[i].key);

		agree_on_entry(run, &listed[i]);
		if (last)
			AGREE(run, model_leaves_before(&run->model, last, entry), true);
		last = entry;
	}
}

/* What is held compares only once the core has caught up with the clock. */
static void step_sweep(struct run *run)
{
	const struct mfu_ioc_stats *want = &run->model.stats;
	const struct mfu_ioc_stats *got;

	fx_expire(run->test);
	got = fx_stats(run->test);
	AGREE(run, got->entries, want->entries);
	AGREE(run, got->bytes, want->bytes);
	AGREE(run, got->max_freq, model_max_freq(&run->model));
	/* A clear takes expired entries with the rest. */
	AGREE(run, got->expired + got->cleared, want->expired + want->cleared);
}

static void agree_on_counters(struct run *run)
{
	const struct mfu_ioc_stats *got = fx_stats(run->test);
	const struct mfu_ioc_stats *want = &run->model.stats;

	AGREE(run, got->hits, want->hits);
	AGREE(run, got->misses, want->misses);
	AGREE(run, got->inserts, want->inserts);
	AGREE(run, got->updates, want->updates);
	AGREE(run, got->not_stored, want->not_stored);
	AGREE(run, got->periods, want->periods);
	AGREE(run, got->deleted, want->deleted);
	AGREE(run, got->evicted_capacity, want->evicted_capacity);
	AGREE(run, got->evicted_explicit, want->evicted_explicit);
}

static void step_any(struct run *run, u32 key)
{
	struct kunit *test = run->test;
	const u32 dice = fx_random(test, 1000);

	if (dice < 420) {
		step_put(run, key);
	} else if (dice < 470) {
		const u64 ttl_ns = zero_or_some(run, 3, 1, 60);

		AGREE(run, fx_touch(test, key, ttl_ns), model_touch(&run->model, key, ttl_ns));
	} else if (dice < 750) {
		AGREE(run, fx_get(test, key), model_get(&run->model, key));
	} else if (dice < 820) {
		step_peek(run, key);
	} else if (dice < 860) {
		AGREE(run, fx_delete(test, key), model_delete(&run->model, key));
	} else if (dice < 950) {
		step_victim(run, dice < 880);
	} else if (dice < 970) {
		step_list(run);
	} else if (dice < 985) {
		step_sweep(run);
	} else if (dice < 998) {
		step_resize(run);
	} else {
		fx_clear(test);
		model_clear(&run->model);
	}
}

static void run_against_model(struct kunit *test, u64 seed, u32 (*next_key)(struct run *run))
{
	struct run *run = start_run(test, seed);

	fx_create_full(test, run->model.policy->spec, CAPACITY, MAX_BYTES, 1);
	model_resize(&run->model, CAPACITY, MAX_BYTES);
	for (; run->step < STEPS; run->step++) {
		const u32 ns = fx_random(test, 3);

		fx_advance(ns);
		model_advance(&run->model, ns);
		step_any(run, next_key(run));
		agree_on_counters(run);
	}
	step_list(run);
	step_sweep(run);

	/* A run that never came to these would agree about nothing. */
	KUNIT_EXPECT_GT(test, run->model.stats.hits, 0);
	KUNIT_EXPECT_GT(test, run->model.stats.evicted_capacity, 0);
	KUNIT_EXPECT_GT(test, run->model.stats.expired, 0);
}

static void uniform_keys_agree_with_model(struct kunit *test)
{
	run_against_model(test, 1, uniform_key);
}

static void zipf_keys_agree_with_model(struct kunit *test)
{
	fx(test)->mapped = true;
	run_against_model(test, 2, zipf_key);
}

static void looping_keys_agree_with_model(struct kunit *test)
{
	run_against_model(test, 3, looping_key);
}

/* Whichever entries a put takes, it takes some only if it must, and then no more than it must. */
static void sharded_put(struct run *run, u32 key)
{
	struct kunit *test = run->test;
	const u32 size = some_size(run);
	const u32 old = fx_peek(test, key) ? 0 : fx(test)->seen.size;
	const struct mfu_ioc_stats *stats = fx_stats(test);
	const u64 entries = stats->entries + !old;
	const u64 bytes = stats->bytes + size - old;
	const int ret = fx_put_sized(test, key, size);
	const int evicted = MFU_PUT_EVICTED(ret);

	AGREE(run, ret, old ? FX_UPDATED(evicted) : FX_INSERTED(evicted));
	stats = fx_stats(test);
	AGREE(run, stats->entries, entries - evicted);
	if (bytes <= MAX_BYTES)
		AGREE(run, evicted, entries > CAPACITY);
	else
		AGREE(run, stats->entries == CAPACITY || stats->bytes + LARGE > MAX_BYTES, true);
}

/* No entry of any shard has a count that should leave before the victim's. */
static void sharded_victim(struct run *run, bool evict)
{
	struct fixture *f = fx(run->test);
	const unsigned int nr = fx_list(run->test);
	const int key = victim_or_evict(run, evict);
	unsigned int i;

	AGREE(run, key >= 0, nr > 0);
	for (i = 0; i < nr; i++) {
		const s64 lead = (s64)f->seen.count - (s64)f->listed[i].count;

		AGREE(run, run->model.policy->sign * lead >= 0, true);
	}
}

static void shards_keep_limits_and_victim_exact(struct kunit *test)
{
	struct run *run = start_run(test, 4);

	fx_create_full(test, run->model.policy->spec, CAPACITY, MAX_BYTES, 5);
	for (; run->step < SHARDED_STEPS; run->step++) {
		const u32 dice = fx_random(test, 100);
		const u32 key = one_in(run, 2) ? zipf_key(run) : uniform_key(run);

		if (dice < 50)
			sharded_put(run, key);
		else if (dice < 85)
			fx_get(test, key);
		else if (dice < 90)
			fx_delete(test, key);
		else
			sharded_victim(run, dice < 94);
	}
	KUNIT_EXPECT_GT(test, fx_stats(test)->evicted_capacity, 0);
}

/* A listing, restored into a new cache, gives the same entries in the same order. */
static void restore_rebuilds_the_order(struct kunit *test)
{
	struct fixture *f = fx(test);
	struct fx_item *saved = kunit_kzalloc(test, sizeof(f->listed), GFP_KERNEL);
	struct run *run = start_run(test, 5);
	unsigned int i;

	KUNIT_ASSERT_NOT_NULL(test, saved);
	fx_create(test, run->model.policy->spec, 2 * CAPACITY);
	fx_fill_range(test, 0, CAPACITY);
	for (i = 0; i < 2 * CAPACITY; i++)
		fx_get(test, zipf_key(run));
	AGREE(run, fx_list(test), CAPACITY);
	memcpy(saved, f->listed, sizeof(f->listed));

	fx_create(test, run->model.policy->spec, 2 * CAPACITY);
	for (i = 0; i < CAPACITY; i++) {
		const struct mfu_put_args args = {
			.flags = MFU_OP_RESTORE,
			.count = saved[i].count,
			.rank = saved[i].rank,
		};

		AGREE(run, fx_store(test, saved[i].key, saved[i].size, &args), FX_INSERTED(0));
	}
	AGREE(run, fx_list(test), CAPACITY);
	for (; run->step < CAPACITY; run->step++) {
		AGREE(run, f->listed[run->step].rank, saved[run->step].rank);
		AGREE(run, fx_evict(test), (int)saved[run->step].key);
		AGREE(run, f->seen.count, saved[run->step].count);
	}
}

static void describe_policy(const struct model_policy *policy, char *desc)
{
	snprintf(desc, KUNIT_PARAM_DESC_SIZE, "%s", policy->spec);
}

KUNIT_ARRAY_PARAM(policy, model_policies, describe_policy);

/* Those whose limits are undivided, and whose counts are the same whenever they are read. */
static const void *plain_gen_params(const void *last, char *desc)
{
	if (last == &model_policies[MODEL_PLAIN_POLICIES - 1])
		return NULL;
	return policy_gen_params(last, desc);
}

static struct kunit_case property_cases[] = {
	KUNIT_CASE_PARAM(uniform_keys_agree_with_model, policy_gen_params),
	KUNIT_CASE_PARAM(zipf_keys_agree_with_model, policy_gen_params),
	KUNIT_CASE_PARAM(looping_keys_agree_with_model, policy_gen_params),
	KUNIT_CASE_PARAM(shards_keep_limits_and_victim_exact, plain_gen_params),
	KUNIT_CASE_PARAM(restore_rebuilds_the_order, policy_gen_params),
	{}
};

static struct kunit_suite property_suite = {
	.name = "mfu_property",
	.init = fx_init,
	.exit = fx_exit,
	.test_cases = property_cases,
};

kunit_test_suite(property_suite);
