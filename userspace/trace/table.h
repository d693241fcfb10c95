/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Reads a request from each row of a table, as a list of columns says. */
#ifndef TABLE_H
#define TABLE_H

#include "choice.h"
#include "words.h"

/**
 * struct column - one thing that a row may say
 * @role: what it is, for people
 * @take: notes what a cell says in the record, or ends the program; NULL ends a list.
 *	With a count of 0 it has the row skipped.
 * @names: what a header may call it, between commas. The first beats the others.
 * @position: its place from 1, in a format that fixes it
 * @option: the option that chooses it, if not 0
 * @part: if not 0, the part of a web request that it is, where no column has one of @names
 * @optional: a trace need not have it
 * @weighs: it is needed with --max-bytes, and otherwise not looked for
 * @times: it is needed with --ttl
 */
struct column {
	const char *role;
	void (*take)(struct trace *trace, struct span cell, struct record *record);
	const char *names;
	size_t position;
	enum trace_option option;
	enum http_part part;
	bool optional, weighs, times;
};

#define COLUMNS_MAX	10

/**
 * struct dialect - the &format.detail of a table
 * @width: how many cells a row has, in a format that fixes it
 * @loose_key: cells beyond @width come of delimiters within the key
 * @volume: the places of what the key is within, in a format that fixes them
 * @volume_name: or else what a header calls that
 * @columns: the key comes first
 */
struct dialect {
	size_t width;
	bool loose_key;
	size_t volume[2];
	const char *volume_name;
	struct column columns[COLUMNS_MAX];
};

void table_start(struct trace *trace);
void table_fill(struct trace *trace, struct block *block);

#endif
