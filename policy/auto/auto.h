/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * What auto.c, which follows the leader, shares with shadows.c, which chooses
 * it.
 */
#ifndef MFU_AUTO_H
#define MFU_AUTO_H

#include "mfu_policy.h"

enum {
#define CANDIDATE(name) MFU_AUTO_##name,
#include "mfu_candidates.h"
#undef CANDIDATE
	MFU_CANDIDATES
};

/*
 * The most keys in a shadow. In much smaller shadows, noise sometimes picks a
 * poor leader.
 */
#define MFU_SHADOW_SIZE	1024

extern const struct mfu_spec mfu_candidates[MFU_CANDIDATES];

void mfu_candidate_note(struct mfu_policy *policy, u32 hash, u64 amount);
int mfu_leader_of_rank(s64 rank);

#endif
