// SPDX-License-Identifier: GPL-2.0 OR MIT
/* See image.h. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include <linux/mfu.h>

#include "image.h"

#define MAGIC		"MFUSAVE\n"
#define MAGIC_LEN	8
#define VERSION		3
#define START_LEN	(MAGIC_LEN + 4)
#define CHECKSUM_LEN	4
#define COUNT_MAX	(1ULL << 55)
#define IN_SCAN_REGION	1

struct writer {
	FILE *file;
	uint32_t crc;
};

static void put_bytes(struct writer *out, const void *bytes, size_t len)
{
	out->crc = crc32_z(out->crc, bytes, len);
	fwrite(bytes, 1, len, out->file);
}

static void put_number(struct writer *out, uint64_t number, int len)
{
	unsigned char bytes[8];

	for (int i = 0; i < len; i++)
		bytes[i] = number >> 8 * i;
	put_bytes(out, bytes, len);
}

/* A checksum leaves out the earlier ones. Taking one in would reset the CRC to a constant. */
static void put_checksum(struct writer *out)
{
	const uint32_t crc = out->crc;

	put_number(out, crc, CHECKSUM_LEN);
	out->crc = crc;
}

static void put_text(struct writer *out, const char *text)
{
	put_number(out, strlen(text), 4);
	put_bytes(out, text, strlen(text));
}

void image_write(FILE *file, const struct image *image)
{
	const struct mfu_stats *settings = &image->settings;
	const struct snapshot *entries = &image->entries;
	struct writer out = { file, 0 };

	put_bytes(&out, MAGIC, MAGIC_LEN);
	put_number(&out, VERSION, 4);
	put_text(&out, settings->name);
	put_text(&out, settings->policy);
	put_number(&out, settings->capacity, 8);
	put_number(&out, settings->max_bytes, 8);
	put_number(&out, settings->shards, 4);
	put_number(&out, settings->mode, 4);
	put_number(&out, settings->uid, 4);
	put_number(&out, settings->gid, 4);
	put_number(&out, image->saved_at, 8);
	put_number(&out, settings->mapped, 8);
	put_number(&out, settings->max_value, 4);
	put_number(&out, settings->places, 4);
	put_number(&out, settings->shards_chosen, 4);
	put_checksum(&out);
	for (size_t i = 0; i < entries->nr; i++) {
		const struct mfu_item *item = &entries->items[i];

		put_number(&out, item->key_len, 4);
		put_number(&out, item->value_len, 4);
		put_number(&out, item->flags & MFU_AS_SCAN ? IN_SCAN_REGION : 0, 4);
		put_number(&out, item->ttl_ns, 8);
		put_number(&out, item->count < COUNT_MAX ? item->count : COUNT_MAX, 8);
		put_number(&out, item->rank, 8);
		put_number(&out, entries->tags[i], 4);
		put_bytes(&out, item->key, item->key_len);
		put_bytes(&out, item->value, item->value_len);
		put_checksum(&out);
	}
	put_number(&out, 0, 4);
	put_checksum(&out);
}

struct reader {
	const char *path;
	const unsigned char *start, *at, *end;
	uint32_t version;
	uint32_t crc;	/* of all before @at, but for the checksums */
};

static _Noreturn void reject(const struct reader *in, const char *what)
{
	die("%s is damaged before offset %zu: %s; use another copy", in->path,
	    (size_t)(in->at - in->start), what);
}

static const unsigned char *take_bytes(struct reader *in, size_t len)
{
	if (len > (size_t)(in->end - in->at))
		die("%s is cut short or damaged: it ends too early; use another copy", in->path);
	in->crc = crc32_z(in->crc, in->at, len);
	in->at += len;
	return in->at - len;
}

static uint64_t take_number(struct reader *in, int len)
{
	const unsigned char *bytes = take_bytes(in, len);
	uint64_t number = 0;

	while (len--)
		number = number << 8 | bytes[len];
	return number;
}

static uint64_t take_within(struct reader *in, int len, uint64_t min, uint64_t max)
{
	const uint64_t number = take_number(in, len);

	if (number < min || number > max)
		reject(in, "a number is out of range");
	return number;
}

static void take_checksum(struct reader *in)
{
	const uint32_t crc = in->crc;

	if (take_number(in, CHECKSUM_LEN) != crc)
		die("%s is cut short or damaged: its checksum at offset %zu does not match; use another copy",
		    in->path, (size_t)(in->at - in->start) - CHECKSUM_LEN);
	in->crc = crc;
}

static void take_text(struct reader *in, char *text, size_t size)
{
	const size_t len = take_within(in, 4, 1, size - 1);

	memcpy(text, take_bytes(in, len), len);
	if (strlen(text) != len)
		reject(in, "a name has a NUL in it");
}

/* Returns false at the mark that follows the last entry. */
static bool take_entry(struct reader *in, uint64_t max_value, struct mfu_item *item, uint32_t *tag)
{
	*item = (struct mfu_item){ .key_len = take_within(in, 4, in->version < 3, MFU_KEY_MAX) };
	if (!item->key_len)
		return false;
	item->value_len = take_within(in, 4, 0, max_value);
	item->flags = take_within(in, 4, 0, IN_SCAN_REGION) ? MFU_AS_SCAN : 0;
	item->ttl_ns = take_number(in, 8);
	item->count = take_within(in, 8, 1, COUNT_MAX);
	item->rank = (int64_t)take_number(in, 8);
	*tag = in->version >= 2 ? take_number(in, 4) : 0;
	item->key = take_bytes(in, item->key_len);
	item->value = take_bytes(in, item->value_len);
	if (in->version >= 3)
		take_checksum(in);
	return true;
}

static void take_head(struct reader *in, struct image *image)
{
	struct mfu_stats *settings = &image->settings;

	take_bytes(in, MAGIC_LEN);
	in->version = take_number(in, 4);
	take_text(in, settings->name, sizeof(settings->name));
	take_text(in, settings->policy, sizeof(settings->policy));
	settings->capacity = take_number(in, 8);
	settings->max_bytes = take_number(in, 8);
	settings->shards = take_within(in, 4, 1, MFU_SHARDS_MAX);
	settings->mode = take_within(in, 4, 0, 0666);
	settings->uid = take_number(in, 4);
	settings->gid = take_number(in, 4);
	image->saved_at = in->version >= 2 ? take_number(in, 8) : 0;
	settings->mapped = in->version >= 2 ? take_within(in, 8, 0, MFU_MAPPED_MAX) : 0;
	settings->max_value = in->version >= 3 ? take_within(in, 4, 1, MFU_VALUE_LIMIT) : MFU_VALUE_MAX;
	settings->places = in->version >= 3 ? take_within(in, 4, 0, MFU_PLACES_MAX) : 0;
	settings->shards_chosen = in->version >= 3 ? take_within(in, 4, 0, SHARDS_CHOSEN_UNKNOWN) :
						     SHARDS_CHOSEN_UNKNOWN;
	if (in->version >= 3)
		take_checksum(in);
}

static void take_image(struct reader *in, struct image *image)
{
	struct snapshot *entries = &image->entries;
	size_t item_room = 0, tag_room = 0;
	struct mfu_item item;
	uint64_t nr;
	uint32_t tag;

	take_head(in, image);
	nr = in->version >= 3 ? UINT64_MAX : take_number(in, 8);
	while (entries->nr < nr && take_entry(in, image->settings.max_value, &item, &tag)) {
		entries->items = grow(entries->items, &item_room, entries->nr + 1, sizeof(item));
		entries->tags = grow(entries->tags, &tag_room, entries->nr + 1, sizeof(tag));
		entries->items[entries->nr] = item;
		entries->tags[entries->nr++] = tag;
	}
	take_checksum(in);
	if (in->at != in->end)
		reject(in, "there is more after the last entry");
}

/* Checks the magic and the version, so that a large file of another kind is not read in full. */
static void check_start(const char *path, const unsigned char *bytes, size_t len)
{
	struct reader in = { .path = path, .start = bytes, .at = bytes + MAGIC_LEN, .end = bytes + len };
	uint64_t version;

	if (!len || memcmp(bytes, MAGIC, len < MAGIC_LEN ? len : MAGIC_LEN) != 0)
		die("%s is not a saved cache; 'mfuctl save' writes those", path);
	if (len < START_LEN + CHECKSUM_LEN)
		die("%s is cut short; use another copy", path);
	version = take_within(&in, 4, 1, UINT32_MAX);
	if (version > VERSION)
		die("%s has format version %u, and this mfuctl reads up to %d; use a newer one", path,
		    (unsigned int)version, VERSION);
}

static unsigned char *read_all(const char *path, size_t *len)
{
	FILE *file = strcmp(path, "-") != 0 ? fopen(path, "rb") : stdin;
	unsigned char *bytes = NULL;
	size_t room = 0;

	if (!file)
		die("cannot open %s: %s", path, strerror(errno));
	for (*len = 0; *len == room;) {
		bytes = grow(bytes, &room, room + 4096, 1);
		*len += fread(bytes + *len, 1, room - *len, file);
		if (ferror(file))
			die("cannot read %s: %s", path, strerror(errno));
		check_start(path, bytes, *len);
	}
	fclose(file);
	return bytes;
}

struct image image_read(const char *path)
{
	struct image image = {};
	struct reader in = { .path = path };
	size_t len;

	image.bytes = read_all(path, &len);
	in.start = image.bytes;
	in.end = in.start + len;
	in.at = in.start;
	take_image(&in, &image);
	return image;
}

void image_free(const struct image *image)
{
	free(image->entries.items);
	free(image->entries.tags);
	free(image->bytes);
}
