// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Staging under strain. Two writers stage numbered values of all sizes through a small cache, and a
 * steady reader must get every one. The last worker joins as a reader and as a writer again
 * and again, and meddles. With the module, it is killed at any moment.
 */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "race.h"

#define WRITERS		2
#define LARGE		(1 << 20)
#define LONGEST		(5 << 20)
#define MAX_BYTES	(2 * LONGEST)
#define LAST		0xff
/* A wait this long means that a wake-up was lost. */
#define PATIENCE_NS	120000000000ULL

#define LOAD(place)		__atomic_load_n(&(place), __ATOMIC_ACQUIRE)
#define STORE(place, value)	__atomic_store_n(&(place), value, __ATOMIC_RELEASE)

static struct mfu *cache;

/**
 * struct board - what the workers share
 * @deadline: when to stop, in milliseconds
 * @read: the last key that the steady reader has read
 * @views: how many values the last worker has got and checked
 * @kills_in_role: how often the last worker was killed while it was a reader and a writer
 * @in_role: the last worker is a reader and a writer now, or was when it was killed
 * @reading: the steady reader and both writers have joined
 * @finished: the steady reader has read every value
 */
static struct board {
	int64_t deadline;
	uint64_t read;
	uint64_t views, kills_in_role;
	bool in_role, reading, finished;
} *board;

static bool strained_enough(void)
{
	if (host_kills_workers() && !LOAD(board->kills_in_role))
		return false;
	return LOAD(board->views) > 0;
}

static bool before_deadline(void)
{
	int64_t end = board->deadline;

	if (!strained_enough())
		end += OVERTIME_MS;
	return milliseconds() < end;
}

/* One value in eight is large. From 1.6 to 2 MiB and from 3.2 to 4 MiB, the module pads it. */
static size_t size_of(uint64_t key)
{
	const uint64_t dice = mfu_mix(key + 1);

	if (dice % 8)
		return 2 + dice % 9001;
	return LARGE + dice / 8 % (LONGEST - LARGE);
}

/* A writer's last value says so in its second byte. */
static bool check_value(uint64_t key, const struct mfu_value *value)
{
	const unsigned char *bytes = value->data;

	CHECK_EQ(value->len, size_of(key));
	CHECK_EQ(bytes[0], key % LAST);
	if (value->len > 2) {
		CHECK_EQ(bytes[2], key % LAST);
		/* Each later byte equals the one before it. */
		CHECK(!memcmp(bytes + 2, bytes + 3, value->len - 3));
	}
	return bytes[1] == LAST;
}

static void check_and_free(uint64_t key, struct mfu_value *value)
{
	if (value->len)
		check_value(key, value);
	mfu_value_free(value);
}

static void write_all(int nr)
{
	unsigned char *value = malloc(LONGEST);
	struct mfu *writer;
	bool last = false;

	CHECK_EQ(mfu_open_writer(cache, &writer), 0);
	/* Both writers have joined before either can end. */
	AWAIT(LOAD(board->reading));
	for (uint64_t key = nr; !last; key += WRITERS) {
		const size_t len = size_of(key);

		last = key > 200 && !before_deadline();
		memset(value, (int)(key % LAST), len);
		value[1] = last ? LAST : 0;
		CHECK_EQ(mfu_put_wait(writer, &key, sizeof(key), value, len, PATIENCE_NS), 0);
	}
	mfu_close(writer);
	free(value);
}

static void read_all(void)
{
	bool ended[WRITERS] = {};
	struct mfu_value value, held = {};
	uint64_t held_key = 0;
	struct mfu_stats stats;
	struct mfu *reader;

	CHECK_EQ(mfu_open_reader(cache, &reader), 0);
	AWAIT(!mfu_stats(cache, &stats) && stats.writers >= WRITERS);
	STORE(board->reading, true);
	for (uint64_t key = 0; !ended[0] || !ended[1]; key++) {
		if (ended[key % WRITERS])
			continue;
		CHECK_EQ(mfu_view(reader, &key, sizeof(key), PATIENCE_NS, &value), 0);
		ended[key % WRITERS] = check_value(key, &value);
		if (value.len >= LARGE) {
			/* A large view stays until the next one, so it outlives its entry. */
			check_and_free(held_key, &held);
			held = value;
			held_key = key;
		} else {
			mfu_value_free(&value);
		}
		STORE(board->read, key);
	}
	check_and_free(held_key, &held);
	STORE(board->finished, true);
	CHECK_EQ(mfu_view(reader, "end", 3, PATIENCE_NS, &value), -EPIPE);
	mfu_close(reader);
}

static bool running(void)
{
	return !LOAD(board->finished);
}

/* Views a key near the steady reader's, and meddles while it holds the view. */
static void view_and_meddle(struct mfu *reader, uint64_t *random)
{
	const uint64_t dice = random64(random);
	const uint64_t key = LOAD(board->read) + dice % 4;
	const uint64_t ttl_ns = dice % 2 ? 0 : 10 * PATIENCE_NS;
	struct mfu_value value;
	const int err = mfu_view(reader, &key, sizeof(key), 1000000, &value);

	/*
	 * An entry that is not owed to this reader may be evicted while the
	 * view finds a buffer for it.
	 */
	CHECK(!err || err == -ETIMEDOUT || err == -ENOENT);
	if (dice % 3 == 0)
		mfu_touch(cache, &key, sizeof(key), ttl_ns);
	if (dice % 5 == 0)
		host_meddle(cache, random64(random));
	if (!err) {
		check_value(key, &value);
		STORE(board->views, LOAD(board->views) + 1);
	}
	mfu_value_free(&value);
}

/* This put may be in the queue of puts when the worker is killed. It expires unread. */
static void put_extra(struct mfu *writer)
{
	struct mfu_op_ext extra = {
		.op = { MFU_PUT, MFU_WAIT, .key = "extra", .key_len = 5, .ttl_ns = 1000000 },
		.timeout_ns = 5000000,
	};

	mfu_run_ext(writer, &extra, sizeof(extra));
}

static void join_and_leave(uint64_t random)
{
	/* Only a worker that was killed leaves the flag set. */
	if (LOAD(board->in_role)) {
		STORE(board->in_role, false);
		STORE(board->kills_in_role, LOAD(board->kills_in_role) + 1);
	}
	AWAIT(LOAD(board->reading));
	while (running()) {
		struct mfu *reader, *writer;
		uint64_t capacity;

		CHECK_EQ(mfu_open_reader(cache, &reader), 0);
		CHECK_EQ(mfu_open_writer(cache, &writer), 0);
		STORE(board->in_role, true);
		for (int reads = 0; reads < 8; reads++)
			view_and_meddle(reader, &random);
		capacity = 6 + random64(&random) % 10;
		CHECK_EQ(mfu_resize(cache, &capacity, NULL), 0);
		put_extra(writer);
		STORE(board->in_role, false);
		mfu_close(writer);
		mfu_close(reader);
	}
}

static void work(const struct worker *worker)
{
	if (worker->nr < WRITERS)
		write_all(worker->nr);
	else if (worker->nr == WRITERS)
		read_all();
	else
		join_and_leave(worker->seed);
}

TEST(a_steady_reader_loses_nothing)
{
	struct mfu_config_ext config = { .config = MFU_CONFIG_INIT, .readers = 2 };
	uint64_t seed = setting("MFU_SEED", 1);
	struct worker workers[WORKERS];
	struct mfu_stats stats;
	int kills;

	board = mmap(NULL, sizeof(*board), PROT_READ | PROT_WRITE,
		     MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	CHECK(board != MAP_FAILED);
	board->deadline = milliseconds() + 300 * (int64_t)setting("MFU_SECONDS", 14);
	config.config.capacity = 8;
	config.config.max_bytes = MAX_BYTES;
	CHECK_EQ(mfu_create_ext(NULL, &config, sizeof(config), &cache), 0);
	for (int nr = 0; nr < WORKERS; nr++)
		workers[nr] = (struct worker){ work, nr, random64(&seed) };
	kills = target_run_workers(workers, before_deadline);

	CHECK_EQ(mfu_stats(cache, &stats), 0);
	CHECK_EQ(stats.readers + stats.writers + stats.owed + stats.owed_bytes, 0);
	CHECK(stats.puts_waited > 0);
	CHECK(stats.entries <= stats.capacity);
	printf("# figure: %llu values staged, %llu puts waited, %d kills\n",
	       (unsigned long long)board->read, (unsigned long long)stats.puts_waited, kills);
	CHECK(board->read > 200);
	CHECK(board->views > 0);
	if (host_kills_workers())
		CHECK_IN(board->kills_in_role, 1, kills);
	mfu_close(cache);
}
