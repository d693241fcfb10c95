/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * What a cache of one shard should do, as slowly and plainly as it can be
 * said. It shares nothing with the core but the uAPI's names.
 */
#ifndef MFU_KUNIT_MODEL_H
#define MFU_KUNIT_MODEL_H

#include <linux/types.h>
#include <uapi/linux/mfu.h>

#define MODEL_CAPACITY_MAX	64
#define MODEL_PLAIN_POLICIES	7
#define MODEL_POLICIES		20
#define MODEL_PERIOD_MAX	64

enum model_aging { MODEL_AGELESS, MODEL_HALVE, MODEL_WINDOW, MODEL_DYNAMIC };

/**
 * struct model_policy - what a SPEC means
 * @spec: the SPEC
 * @sign: 1 if the highest count leaves first, -1 if the lowest, 0 if neither
 * @newest: where counts do not decide, the latest stamp leaves first
 * @fixed: an access leaves the stamp alone
 * @aging: how counts age
 * @period: in accesses
 * @scan: the scan region's percent, or 0 for no such region
 */
struct model_policy {
	const char *spec;
	int sign;
	bool newest;
	bool fixed;
	enum model_aging aging;
	u32 period;
	u32 scan;
};

extern const struct model_policy model_policies[MODEL_POLICIES];

struct model_entry {
	u32 key;
	u32 size;
	u64 count;
	u64 score;	/* the count, plus the floor at the last access */
	u64 stamp;
	u64 born;	/* tells it from earlier entries of its key */
	u32 recent;	/* accesses in the window */
	bool scan;
	u64 ttl_ns;	/* what is left, or 0 for no limit */
};

/* Zero it, then set the policy and resize. */
struct model {
	const struct model_policy *policy;
	struct mfu_ioc_stats stats;
	u64 stamp;
	u64 accesses;
	u64 floor, peak;
	u64 log[MODEL_PERIOD_MAX];	/* "born" of the last accesses, in a ring */
	struct model_entry entries[MODEL_CAPACITY_MAX];
};

struct model_entry *model_find(struct model *model, u32 key);
bool model_leaves_before(const struct model *model, const struct model_entry *a,
			 const struct model_entry *b);
struct model_entry *model_victim(struct model *model, int spare);
u64 model_max_freq(const struct model *model);

/* These return what the fixture's calls of the same names should. */
int model_put(struct model *model, u32 key, u32 size, u64 ttl_ns, u32 flags, bool stale);
int model_get(struct model *model, u32 key);
int model_delete(struct model *model, u32 key);
int model_touch(struct model *model, u32 key, u64 ttl_ns);
int model_evict(struct model *model);
void model_resize(struct model *model, u64 capacity, u64 max_bytes);
void model_clear(struct model *model);
void model_advance(struct model *model, u64 ns);

#endif
