/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The policies that auto chooses among, in the order of their statistics. A
 * cache starts with the first. Saved ranks contain positions in this list, so
 * add new policies at the end. Define CANDIDATE, then include this file.
 */
CANDIDATE(wtinylfu)
CANDIDATE(s3fifo)
CANDIDATE(arc)
CANDIDATE(lru)
CANDIDATE(mfu)
CANDIDATE(mru)
