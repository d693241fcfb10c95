/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The readers and writers of a staging cache or a stream, for who and top. */
#ifndef WHO_H
#define WHO_H

#include "device.h"

/**
 * struct members - the readers and writers of one cache
 * @all: the members, with those that are furthest behind first; the caller frees this
 * @nr: their number
 * @stream: whether the cache is a stream
 * @group_width: the width of the table's column of groups, or 0 if there is no group
 */
struct members {
	struct mfu_member_info *all;
	size_t nr;
	bool stream;
	int group_width;
};

/* Returns 0, or -errno with nothing to free. A module that is too old gives -ENOTTY. */
int read_members(struct mfu *cache, bool stream, struct members *members);

/* These return a line of the table, as printable UTF-8 with no newline. The caller frees it. */
char *members_heading(const struct members *members);
char *members_row(const struct members *members, size_t nr);

#endif
