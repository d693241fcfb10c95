/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What the words of traces mean: the names of columns and of operations, and times. */
#ifndef WORDS_H
#define WORDS_H

#include "format.h"

#define SIZE_NAMES	"size,objsize,objectsize,valuesize,iosize,bytes,length,len"
#define OP_NAMES	"op,operation,command,cmd,optype"
#define METHOD_NAMES	"method,requestmethod,httpmethod"
#define TIME_NAMES	"time,timestamp,ts,optime,clocktime,@timestamp,timeiso8601,timelocal,msec"
#define TTL_NAMES	"ttl"
/* A key with one of these names counts within a volume, if there is one. */
#define OFFSET_NAMES	"offset,lbn,lba,block,blockid"
#define VOLUME_NAMES	"volume,volumeid,volid,vol,device,deviceid,dev,disk,diskid,disknumber,lun,asu," \
			"host,hostname,rsshardid"

#define SECOND		1000000000ULL

/* Sets the operation of a record, if memcached, CacheLib, Redis or mfuctl has the word for one. */
bool read_operation(struct span word, struct record *record);
/* Whether it is a method of HTTP other than GET and HEAD. */
bool is_other_method(struct span word);
/* Seconds, which may have a fraction, in nanoseconds. */
bool read_seconds(struct span text, uint64_t *ns);
/* A date as ISO 8601 or Apache writes it; or seconds, or by its size a finer Unix time. */
bool read_time(struct span text, uint64_t *ns);
/* A lifetime in seconds. Anything else, such as -1, is none. */
uint64_t lifetime_ms(struct span text);
/* Whether a column with these first values only tells the rows apart. */
bool numbers_the_rows(struct span name, const struct span *values, size_t nr);
/* Add a part to a key of several, which has room for MFU_KEY_MAX bytes. Returns the new length. */
size_t join_key(char *key, size_t len, struct span part, bool first);

#endif
