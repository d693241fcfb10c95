// SPDX-License-Identifier: GPL-2.0 OR MIT
/* See choice.h. */
#include <string.h>

#include "choice.h"
#include "util.h"

#define KEY_NAMES	"key,cachekey,id,objid,objectid,object,lbn,lba,block,blockid,offset,url,uri,requesturi,path"
/* A key with one of these names counts within a volume, if there is one. */
#define OFFSET_NAMES	"offset,lbn,lba,block,blockid"
#define VOLUME_NAMES	"volume,volumeid,volid,vol,device,deviceid,dev,disk,diskid,disknumber,lun,asu," \
			"host,hostname,rsshardid"
/* Any other key counts within an object store's bucket, if there is one. */
#define BUCKET_NAMES	"bucket,bucketname"

/* How well a column fits as the key, from the worst. */
enum { NO_FIT, SERIAL, USUAL, CALLED_KEY };

bool may_name_key(struct span name)
{
	return name_among(name, KEY_NAMES) || (!is_url(name) && !memchr(name.at, '.', name.len) && part_named(name) == HTTP_TARGET);
}

bool may_be_chosen(struct span name, struct span value)
{
	return name_among(name, KEY_NAMES "," VOLUME_NAMES "," BUCKET_NAMES) || part_named(name) >= 0 || is_method(value);
}

/* Whether a column with these first values only tells the rows apart. */
static bool numbers_the_rows(struct span name, const struct span *values, size_t nr)
{
	bool counts = true, distinct = name_among(name, "id");
	uint64_t first = 0, number;

	for (size_t i = 0; i < nr; i++) {
		counts = counts && span_number(values[i], i ? &number : &first) && (!i || number == first + i);
		for (size_t earlier = 0; distinct && earlier < i; earlier++)
			distinct = !span_equal(values[earlier], values[i]);
	}
	return nr > 1 && (counts || distinct);
}

void choice_offer(struct choice *choice, size_t place, struct span name, const struct span *values, size_t nr)
{
	int fit = NO_FIT;

	if (name_among(name, VOLUME_NAMES) && choice->nr_volumes < COUNT_OF(choice->volumes))
		choice->volumes[choice->nr_volumes++] = place;
	/* A bucket of a hash table or of time is a number or a date. */
	for (size_t i = 0; i < nr && name_among(name, BUCKET_NAMES); i++)
		if (is_host_name(values[i], true))
			choice->bucket = place;
	if (http_offer(&choice->http, place, name, values, nr) == HTTP_TARGET)
		choice->target_rivals |= name_among(name, KEY_NAMES);
	else if (name_among(name, KEY_NAMES))
		fit = name_among(name, "key") ? CALLED_KEY : numbers_the_rows(name, values, nr) ? SERIAL : USUAL;
	if (fit && fit == choice->fit) {
		choice->rival = choice->rival ?: place;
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

void choice_settle(struct choice *choice)
{
	size_t *places = choice->http.places;

	/* Values that do not look like paths are taken for paths only beside a method. */
	if (choice->http.ranks[HTTP_TARGET] > HTTP_POOR_FIT &&
	    (!places[HTTP_METHOD] || choice->rival || (choice->fit >= USUAL && choice->key != places[HTTP_TARGET])))
		places[HTTP_TARGET] = 0;
	if (!places[HTTP_TARGET] && choice->is_path && !choice->rival && (places[HTTP_HOST] || places[HTTP_QUERY]))
		places[HTTP_TARGET] = choice->key;
	if (places[HTTP_TARGET] && (choice->fit < USUAL || choice->key == places[HTTP_TARGET])) {
		choice->key = places[HTTP_TARGET];
		choice->rival = 0;
		choice->nr_volumes = 0;
		places[HTTP_HOST] = places[HTTP_HOST] ?: choice->bucket;
		if (places[HTTP_HOST])
			choice->http.doubtful_host = 0;
		return;
	}
	if (places[HTTP_TARGET] && choice->fit == USUAL && (choice->target_rivals || choice->is_id))
		choice->rival = places[HTTP_TARGET];
	if (!choice->is_offset) {
		choice->volumes[0] = choice->bucket;
		choice->nr_volumes = choice->bucket != 0;
	}
	choice_forget_target(choice);
}
