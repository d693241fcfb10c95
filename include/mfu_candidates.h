/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The policies that auto chooses among, in the order of their statistics. The first leads at the
 * start. Saved ranks hold their numbers, so new ones go at the end. Define CANDIDATE, then
 * include this.
 */
CANDIDATE(wtinylfu)
CANDIDATE(s3fifo)
CANDIDATE(arc)
CANDIDATE(lru)
CANDIDATE(mfu)
CANDIDATE(mru)
