// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * What wtinylfu:window=50 promises: an entry that was just stored or read outlives the insertion of
 * a quarter as many entries as the cache holds.
 */
#include "e2e.h"

#define POLICY		"wtinylfu:window=50"
#define ENTRIES		4096
#define HOUR_NS		3600000000000ULL
/* Pages are numbered from 0, and the other keys from these. */
#define LOGINS		(1ULL << 32)
#define POPULAR		(2ULL << 32)

/**
 * struct site - a cache, and the traffic that comes with each new page
 * @cache: the cache
 * @size: gives the size of a value; without it, values are empty
 * @rereads: how many of the last half cache's worth of pages are read
 * @popular: how many popular keys there are, of which two are requested
 * @logins: how many keys are read once in each quarter of a cache's worth of pages
 * @grows: a recent page is stored again, with another size
 * @expires: every page has a lifetime, and a third of them a very short one
 * @pages: how many pages have been stored
 * @seed: for rand_r()
 */
struct site {
	struct mfu *cache;
	size_t (*size)(struct site *site);
	unsigned int rereads, popular, logins;
	bool grows, expires;
	uint64_t pages;
	unsigned int seed;
};

static char value[64 * KIB];

static unsigned int below(struct site *site, unsigned int limit)
{
	return (unsigned int)rand_r(&site->seed) % limit;
}

/* The mean is about 400 bytes, and one value in 200 is eighty times that. */
static size_t mixed_size(struct site *site)
{
	if (below(site, 200))
		return below(site, 480);
	return below(site, sizeof(value));
}

static void store(struct site *site, uint64_t key, uint64_t ttl_ns)
{
	const size_t len = site->size ? site->size(site) : 0;

	CHECK_EQ(mfu_put_ttl(site->cache, &key, sizeof(key), value, len, ttl_ns), 0);
}

static bool hits(struct site *site, uint64_t key)
{
	static char buf[sizeof(value)];

	return mfu_get(site->cache, &key, sizeof(key), buf, sizeof(buf)) >= 0;
}

static bool holds(struct site *site, uint64_t key)
{
	return mfu_peek(site->cache, &key, sizeof(key), NULL, 0) >= 0;
}

static bool is_brief(const struct site *site, uint64_t page)
{
	return site->expires && page % 3 == 0;
}

static void add_page(struct site *site)
{
	const uint64_t page = site->pages++;

	store(site, page, is_brief(site, page) ? 1 : site->expires * HOUR_NS);
	/* A fourth of the pages are never read, and the others at once and then often. */
	for (unsigned int i = 0; i < site->rereads; i++) {
		const uint64_t other = page - (i ? below(site, ENTRIES / 2) : 0);

		if (other % 4)
			hits(site, other);
	}
	if (site->grows && page > 100 && holds(site, page - 100))
		store(site, page - 100, 0);
	for (unsigned int i = 0; site->popular && i < 2; i++)
		hits(site, POPULAR + below(site, site->popular));
}

/* Store that many pages. No login may be lost, and at most one fresh page in a thousand. */
static void crawl(struct site *site, unsigned int pages)
{
	const uint64_t first = site->pages;
	uint64_t quarter = 0;
	uint64_t turn = 0;
	uint64_t checked = first;
	int64_t lost = 0;

	for (; site->pages < first + pages; turn++) {
		if (turn == quarter) {
			quarter = stats_of(site->cache).entries / 4;
			turn = 0;
		}
		add_page(site);
		for (uint64_t login = turn * site->logins / quarter;
		     login < (turn + 1) * site->logins / quarter; login++)
			CHECK(hits(site, LOGINS + login));
		for (; checked + quarter < site->pages; checked++)
			lost += !is_brief(site, checked) && !holds(site, checked);
	}
	CHECK(checked > first);
	CHECK_IN(lost, 0, pages / 1000);
}

/* Fill the cache with entries that the gate thinks much of, then log the users in. */
static void warm_up(struct site *site)
{
	for (uint64_t key = POPULAR + 2ULL * ENTRIES; key-- > POPULAR;) {
		store(site, key, 0);
		for (int i = 0; i < 3; i++)
			hits(site, key);
	}
	CHECK(stats_of(site->cache).evictions > 0);
	for (uint64_t login = 0; login < site->logins; login++)
		store(site, LOGINS + login, 0);
}

/*
 * A cache that is full by its capacity has up to one shard for 1,024 entries. One that is full by
 * bytes has the shards of a capacity that it never reaches, such as 64 on a host with 8 CPUs.
 */
static void holds_with_any_shards(struct site traffic, unsigned int pages)
{
	static const uint32_t shards[] = { 0, 4, 64 };

	for (size_t i = 0; i < sizeof(shards) / sizeof(*shards); i++) {
		struct site site = traffic;

		if (site.size)
			site.cache = new_cache(POLICY, 65536, ENTRIES * 420ULL, shards[i]);
		else
			site.cache = new_cache(POLICY, ENTRIES, 64 * MIB, shards[i]);
		warm_up(&site);
		crawl(&site, pages);
		mfu_close(site.cache);
	}
}

TEST(new_entries_stay_while_their_neighbours_are_read)
{
	holds_with_any_shards((struct site){ .rereads = 6, .popular = ENTRIES }, 2 * ENTRIES);
}

TEST(new_entries_stay_among_mixed_sizes_updates_and_lifetimes)
{
	const struct site growing = { .size = mixed_size, .grows = true, .rereads = 2 };
	const struct site expiring = { .size = mixed_size, .expires = true };

	holds_with_any_shards(growing, 2 * ENTRIES);
	holds_with_any_shards(expiring, 2 * ENTRIES);
}

TEST(logins_outlast_a_crawler)
{
	const struct site traffic = { .logins = 1000, .popular = 1200, .rereads = 1 };

	holds_with_any_shards(traffic, 10 * ENTRIES);
}

TEST(logins_outlast_a_crawler_of_mixed_sizes)
{
	const struct site traffic = { .logins = 1000, .size = mixed_size, .grows = true };

	holds_with_any_shards(traffic, 10 * ENTRIES);
}

TEST(the_promise_holds_after_a_resize)
{
	struct mfu *cache = new_cache(POLICY, 2ULL * ENTRIES - 1, 64 * MIB, 7);
	struct site site = { cache, .logins = 500, .rereads = 1 };

	warm_up(&site);
	crawl(&site, 2 * ENTRIES);
	for (uint64_t capacity = ENTRIES; capacity <= 2ULL * ENTRIES; capacity *= 2) {
		for (uint64_t login = 0; login < site.logins; login++)
			CHECK(hits(&site, LOGINS + login));
		CHECK_EQ(mfu_resize(site.cache, &capacity, NULL), 0);
		for (uint64_t age = 1; age <= ENTRIES / 4; age++)
			CHECK(holds(&site, site.pages - age));
		crawl(&site, 2 * ENTRIES);
	}
}

static void restore_rank(struct mfu *from, struct mfu *to, int64_t rank)
{
	struct mfu_cursor *cursor = NULL;
	struct mfu_item item;

	CHECK_EQ(mfu_cursor_open(from, MFU_IN_ORDER, &cursor), 0);
	while (mfu_cursor_next(cursor, &item) > 0) {
		struct mfu_op op = {
			MFU_PUT, MFU_AS_RESTORED, .key = item.key, .key_len = item.key_len,
			.count = item.count, .rank = item.rank,
		};

		if (item.rank == rank)
			CHECK(mfu_run(to, &op) >= 0);
	}
	mfu_cursor_close(cursor);
}

TEST(the_promise_holds_after_a_restore)
{
	struct mfu *saved = new_cache(POLICY, ENTRIES, 64 * MIB, 4);
	struct site site = { saved, .logins = 1000, .rereads = 1 };

	warm_up(&site);
	crawl(&site, 2 * ENTRIES);
	site.cache = new_cache(POLICY, ENTRIES, 64 * MIB, 4);
	for (int64_t rank = 0; rank > -4; rank--)
		restore_rank(saved, site.cache, rank);
	CHECK_EQ(stats_of(site.cache).entries, ENTRIES);
	crawl(&site, 2 * ENTRIES);
}

TEST(the_option_has_a_feature_bit)
{
	struct mfu_info info;

	CHECK_EQ(mfu_info(new_cache(POLICY, 1, KIB, 0), &info), 0);
	CHECK(info.features & MFU_FEATURE_WINDOW);
}
