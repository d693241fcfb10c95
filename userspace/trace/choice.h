/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Chooses the key among the columns of a table or the members of JSON lines, by
 * their names and first values.
 */
#ifndef CHOICE_H
#define CHOICE_H

#include "http.h"

#define KEY_PARTS_MAX	16
/* Tells the user of &http_columns.doubtful_host, by its name. */
#define DOUBTFUL_HOST	" without %s (if that holds sites, add it with --key-column)"

/**
 * struct choice - the columns that make the key, by their places from 1; zero it to start
 * @key: the main one, or 0 if there is none
 * @rival: one that fits as well, or 0
 * @volumes: what the key counts within: the volume of an offset, or the bucket
 *	of an object
 * @nr_volumes: how many
 * @http: the parts of a web request. There is a target only if it is @key, and
 *	a host or query only then.
 * @fit: how well @key fits; this member and those below are private
 * @bucket: a column of buckets, or 0
 * @is_offset: @key has the name of an offset
 * @is_path: @key holds paths
 * @is_id: @key is called "id"
 * @target_rivals: the target has one of the usual names of a key
 */
struct choice {
	size_t key, rival, volumes[KEY_PARTS_MAX - 1], nr_volumes;
	struct http_columns http;
	int fit;
	size_t bucket;
	bool is_offset, is_path, is_id, target_rivals;
};

/* Whether a column of this name could be the key. */
bool may_name_key(struct span name);
/* Whether a column of this name and value could be any part of a choice. */
bool may_be_chosen(struct span name, struct span value);
/* Consider a column, of which @values are the first. */
void choice_offer(struct choice *choice, size_t place, struct span name,
		  const struct span *values, size_t nr);
/* Makes the choice, after the last column has been offered. */
void choice_finish(struct choice *choice);
/*
 * Keep only the method and the size of a web request, since its parts do not
 * make the key.
 */
void choice_forget_target(struct choice *choice);

#endif
