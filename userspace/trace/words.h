/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * What the words of traces mean: the names of columns and of operations, and
 * times.
 */
#ifndef WORDS_H
#define WORDS_H

#include "format.h"

#define SIZE_NAMES	"size,objsize,objectsize,valuesize,iosize,bytes,length,len"
#define TIME_NAMES	"time,timestamp,ts,optime,clocktime,@timestamp," \
			"timeiso8601,timelocal,msec"
#define TTL_NAMES	"ttl"

#define SECOND		1000000000ULL

/*
 * Sets the operation of a record, if memcached, CacheLib, Redis or mfuctl has
 * the word for one.
 */
bool read_operation(struct span word, struct record *record);
/* Whether read_operation() knows @word. */
bool is_operation(struct span word);
/*
 * Sets the operation of a record, and takes an unknown word for a read. Returns
 * false for a method of HTTP that is no read, write or delete.
 */
bool read_any_operation(struct span word, struct record *record);
bool is_decimal(struct span cell);
/*
 * Whether a cell stands for a number that is not known, as -1, NA and an empty
 * one do.
 */
bool is_unknown(struct span cell);
bool is_total_word(struct span cell);
/* Seconds, which may have a fraction, in nanoseconds. */
bool read_seconds(struct span text, uint64_t *ns);
/*
 * A date as ISO 8601 or Apache writes it; or seconds, or by its size a finer
 * Unix time.
 */
bool read_time(struct span text, uint64_t *ns);
/* A lifetime in seconds. Anything else, such as -1, is none. */
uint64_t lifetime_ms(struct span text);
/*
 * Add a part to a key of several, which has room for MFU_KEY_MAX bytes. Returns
 * the new length.
 */
size_t join_key(char *key, size_t len, struct span part, bool first);

/*
 * Whether a cell is the label of a spreadsheet's totals. Most cells are
 * numbers, and those cost little.
 */
static inline bool is_total(struct span cell)
{
	return cell.len > 2 && *cell.at > '9' && is_total_word(cell);
}

#endif
