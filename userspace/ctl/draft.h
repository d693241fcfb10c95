/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* A new file that takes the place of another in one step, or else leaves no trace. */
#ifndef DRAFT_H
#define DRAFT_H

#include <stdbool.h>
#include <stdio.h>

/**
 * struct draft - a file that is being written
 * @file: where to write
 * @path: the file to replace, as the user named it
 * @target: @path, with symbolic links resolved
 * @name: what the draft is called once it has a name
 * @named: whether the draft has had @name from the start
 * @replaces: whether @target existed when the draft was opened
 */
struct draft {
	FILE *file;
	const char *path;
	char *target, *name;
	bool named, replaces;
};

/* These end the program on failure. */
struct draft draft_open(const char *path);
/* Puts what has been written on the disk, and gives back its page cache. */
void draft_flush(const struct draft *draft);
/* Replaces the file if @keep, and otherwise throws the draft away. */
void draft_close(const struct draft *draft, bool keep);

#endif
