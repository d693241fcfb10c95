/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * SplitMix64, for the policies and for programs: a reproducible PRNG that is
 * not cryptographic.
 */
#ifndef MFU_MIX_H
#define MFU_MIX_H

#include <linux/types.h>

/*
 * To get the next number, add this to the seed and pass the sum to mfu_mix().
 */
#define MFU_MIX_STEP	0x9e3779b97f4a7c15ULL

/* Every bit of the result depends on every bit of @word. */
static inline __u64 mfu_mix(__u64 word)
{
	word = (word ^ (word >> 30)) * 0xbf58476d1ce4e5b9ULL;
	word = (word ^ (word >> 27)) * 0x94d049bb133111ebULL;
	return word ^ (word >> 31);
}

#endif
