// SPDX-License-Identifier: GPL-2.0 OR MIT
/* See choice.h. */
#include <string.h>

#include "choice.h"
#include "util.h"

#define KEY_NAMES	"key,cachekey,id,objid,objectid,object,lbn,lba,block," \
			"blockid,offset,url,uri,requesturi,path"
/* A key with one of these names counts within a volume, if there is one. */
#define OFFSET_NAMES	"offset,lbn,lba,block,blockid"
#define VOLUME_NAMES	"volume,volumeid,volid,vol,device,deviceid,dev,disk," \
			"diskid,disknumber,lun,asu,host,hostname,rsshardid"
/* Any other key counts within an object store's bucket, if there is one. */
#define BUCKET_NAMES	"bucket,bucketname"

/* How well a column fits as the key, from the worst. */
enum { NO_FIT, SERIAL, USUAL, CALLED_KEY };

bool may_name_key(struct span name)
{
	if (name_among(name, KEY_NAMES))
		return true;
	if (is_url(name) || span_contains(name, '.'))
		return false;
	return part_named(name) == HTTP_TARGET;
}

bool may_be_chosen(struct span name, struct span value)
{
	if (name_among(name, KEY_NAMES "," VOLUME_NAMES "," BUCKET_NAMES))
		return true;
	return part_named(name) >= 0 || is_method(value);
}

static bool are_consecutive(const struct span *values, size_t nr)
{
	uint64_t first = 0;
	uint64_t number;

	for (size_t i = 0; i < nr; i++) {
		if (!span_number(values[i], &number))
			return false;
		if (i == 0)
			first = number;
		if (number != first + i)
			return false;
	}
	return true;
}

static bool are_distinct(const struct span *values, size_t nr)
{
	for (size_t i = 0; i < nr; i++)
		if (span_among(values[i], values, i))
			return false;
	return true;
}

/* Whether a column with these first values only tells the rows apart. */
static bool numbers_the_rows(struct span name, const struct span *values,
			     size_t nr)
{
	if (nr < 2)
		return false;
	if (are_consecutive(values, nr))
		return true;
	return name_among(name, "id") && are_distinct(values, nr);
}

static int fit_as_key(struct span name, const struct span *values, size_t nr)
{
	if (!name_among(name, KEY_NAMES))
		return NO_FIT;
	if (name_among(name, "key"))
		return CALLED_KEY;
	if (numbers_the_rows(name, values, nr))
		return SERIAL;
	return USUAL;
}

void choice_offer(struct choice *choice, size_t place, struct span name,
		  const struct span *values, size_t nr)
{
	int fit = NO_FIT;
	int part;

	if (name_among(name, VOLUME_NAMES) &&
	    choice->nr_volumes < COUNT_OF(choice->volumes))
		choice->volumes[choice->nr_volumes++] = place;
	/* A bucket of a hash table or of time is a number or a date. */
	for (size_t i = 0; i < nr && name_among(name, BUCKET_NAMES); i++)
		if (is_host_name(values[i], true))
			choice->bucket = place;

	part = http_offer(&choice->http, place, name, values, nr);
	if (part == HTTP_TARGET)
		choice->target_rivals |= name_among(name, KEY_NAMES);
	else
		fit = fit_as_key(name, values, nr);

	if (fit && fit == choice->fit) {
		if (!choice->rival)
			choice->rival = place;
	} else if (fit > choice->fit) {
		choice->key = place;
		choice->rival = 0;
		choice->fit = fit;
		choice->is_offset = name_among(name, OFFSET_NAMES);
		choice->is_path = are_targets(values, nr);
		choice->is_id = name_among(name, "id");
	}
}

void choice_forget_target(struct choice *choice)
{
	for (int part = HTTP_TARGET; part <= HTTP_QUERY; part++)
		choice->http.places[part] = 0;
	choice->http.doubtful_host = 0;
}

/* Whether a column other than the target fits well as the key. */
static bool has_other_key(const struct choice *choice)
{
	return choice->fit >= USUAL &&
	       choice->key != choice->http.places[HTTP_TARGET];
}

/* Drops a target that fits poorly, or takes a key of paths for the target. */
static void choose_target(struct choice *choice)
{
	size_t *places = choice->http.places;

	/* Values that do not look like paths are paths only beside a method. */
	if (choice->http.ranks[HTTP_TARGET] > HTTP_POOR_FIT &&
	    (!places[HTTP_METHOD] || choice->rival || has_other_key(choice)))
		places[HTTP_TARGET] = 0;

	if (places[HTTP_TARGET] || !choice->is_path || choice->rival)
		return;
	if (places[HTTP_HOST] || places[HTTP_QUERY])
		places[HTTP_TARGET] = choice->key;
}

static void use_target_as_key(struct choice *choice)
{
	size_t *places = choice->http.places;

	choice->key = places[HTTP_TARGET];
	choice->rival = 0;
	choice->nr_volumes = 0;
	if (!places[HTTP_HOST])
		places[HTTP_HOST] = choice->bucket;
	if (places[HTTP_HOST])
		choice->http.doubtful_host = 0;
}

void choice_finish(struct choice *choice)
{
	size_t target;

	choose_target(choice);
	target = choice->http.places[HTTP_TARGET];
	if (target && !has_other_key(choice)) {
		use_target_as_key(choice);
		return;
	}
	if (target && choice->fit == USUAL &&
	    (choice->target_rivals || choice->is_id))
		choice->rival = target;
	if (!choice->is_offset) {
		choice->volumes[0] = choice->bucket;
		choice->nr_volumes = choice->bucket != 0;
	}
	choice_forget_target(choice);
}
