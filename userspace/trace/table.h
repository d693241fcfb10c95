/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Reads a request from each row of a table, as a list of columns says. */
#ifndef TABLE_H
#define TABLE_H

#include "format.h"

/**
 * struct record - what the cells of a row say
 * @key: the key
 * @volume: what the key is within, if anything
 * @size: of the value, or of the whole entry
 * @key_size: to add to @size
 * @count: how many requests the row stands for
 * @op: an &enum request_op
 * @scan: as in &struct request
 */
struct record {
	struct span key, volume[2];
	uint64_t size, key_size, count;
	uint8_t op;
	bool scan;
};

/**
 * struct column - one thing that a row may say
 * @role: what it is, for people
 * @take: notes what a cell says in the record, or ends the program; NULL ends a list
 * @names: what a header may call it, between commas. The first beats the others.
 * @position: its place from 1, in a format that fixes it
 * @option: the option that chooses it, if not 0
 * @optional: a trace need not have it
 * @weighs: it is needed with --max-bytes, and otherwise not looked for
 */
struct column {
	const char *role;
	void (*take)(const struct trace *trace, struct span cell, struct record *record);
	const char *names;
	size_t position;
	enum trace_option option;
	bool optional, weighs;
};

#define COLUMNS_MAX	8

/* The operations of memcached and CacheLib, and of mfuctl itself. */
#define READ_WORDS	"get,gets,getlease,gat,gats"
#define WRITE_WORDS	"set,put,add,replace,cas,append,prepend,incr,decr,setlease"
#define DELETE_WORDS	"delete,del"
#define OP_WORDS	READ_WORDS "," WRITE_WORDS "," DELETE_WORDS

/**
 * struct dialect - the &format.detail of a table
 * @width: how many cells a row has, in a format that fixes it
 * @loose_key: cells beyond @width come of delimiters within the key
 * @columns: the key comes first
 */
struct dialect {
	size_t width;
	bool loose_key;
	struct column columns[COLUMNS_MAX];
};

void table_start(struct trace *trace);
void table_fill(struct trace *trace, struct block *block);

#endif
