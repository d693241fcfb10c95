/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Large values whose bytes follow from a seed, for the tests of the files that hold them. */
#ifndef BLOBS_H
#define BLOBS_H

#include "cgroup.h"
#include "staging.h"

#define LONGEST		(14 * MIB)
#define SEEDS		4096
/* Where there are huge pages, a value of this length is padded to 2 MiB. */
#define PADDED		(1700 * KIB)

/* LONGEST bytes, none of them zero. The first call allocates the memory for all seeds. */
static inline const char *bytes_of(uint64_t seed)
{
	static uint64_t words[LONGEST / 8 + SEEDS];

	if (!words[0]) {
		for (size_t nr = 0; nr < sizeof(words) / 8; nr++)
			words[nr] = (nr * MFU_MIX_STEP) | 0x0101010101010101;
	}
	return (const char *)&words[seed % SEEDS];
}

static inline struct mfu *new_roomy_stage(void)
{
	return new_stage(1, 10000, 1024 * MIB);
}

/* The seed is also the key. */
static inline void put_blob(struct mfu *cache, uint64_t seed, size_t len)
{
	CHECK_EQ(mfu_put(cache, &seed, sizeof(seed), bytes_of(seed), len), 0);
}

static inline void delete_blob(struct mfu *cache, uint64_t seed)
{
	CHECK_EQ(mfu_delete(cache, &seed, sizeof(seed)), 0);
}

static inline void check_bytes(const struct mfu_value *view, uint64_t seed)
{
	CHECK(!memcmp(view->data, bytes_of(seed), view->len));
}

/* Returns a view whose bytes have been checked. */
static inline struct mfu_value view_blob(struct mfu *cache, uint64_t seed, size_t len)
{
	struct mfu_value view;

	CHECK_EQ(mfu_view(cache, &seed, sizeof(seed), 0, &view), 0);
	CHECK(view.mapped);
	CHECK_EQ(view.len, len);
	check_bytes(&view, seed);
	return view;
}

static inline void check_blob(struct mfu *cache, uint64_t seed, size_t len)
{
	struct mfu_value view = view_blob(cache, seed, len);

	mfu_value_free(&view);
}

/* Leave 12 MiB of spare files in an empty cache. */
static inline void leave_spares(struct mfu *cache)
{
	for (uint64_t seed = 0; seed < 4; seed++)
		put_blob(cache, seed, 3 * MIB);
	for (uint64_t seed = 0; seed < 4; seed++)
		delete_blob(cache, seed);
}

/* For a caller with 16 MiB of room. Each put here fits only if spares or padding give way. */
static inline void check_puts_displace_spares_and_padding(void)
{
	struct mfu *cache = new_roomy_stage();
	struct mfu *other = new_roomy_stage();

	leave_spares(cache);
	put_blob(cache, 0, LONGEST);
	CHECK_EQ(mfu_clear(cache), 0);

	leave_spares(cache);
	put_blob(other, 0, LONGEST);
	CHECK_EQ(mfu_clear(other), 0);

	leave_spares(cache);
	for (uint64_t seed = 0; seed < 800; seed++)
		put_blob(other, seed, 10000);
	CHECK_EQ(mfu_clear(other), 0);

	for (uint64_t seed = 0; seed < 9; seed++)
		put_blob(cache, seed, PADDED);
	CHECK_EQ(mfu_clear(cache), 0);

	for (uint64_t seed = 0; seed < 7; seed++)
		put_blob(cache, seed, PADDED);
	for (uint64_t seed = 0; seed < 280; seed++)
		put_blob(other, seed, 10000);
	for (uint64_t seed = 0; seed < 7; seed++)
		check_blob(cache, seed, PADDED);
}

#endif
