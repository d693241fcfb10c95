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
#define VERSION		2
#define START_LEN	(MAGIC_LEN + 4)
#define CHECKSUM_LEN	4
#define ENTRY_MIN	37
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
	put_number(&out, entries->nr, 8);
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
	}
	put_number(&out, out.crc, CHECKSUM_LEN);
}

struct reader {
	const char *path;
	const unsigned char *start, *at, *end;
	uint32_t version;
};

static _Noreturn void reject(const struct reader *in, const char *what)
{
	die("%s is malformed before offset %zu: %s; use another copy", in->path,
	    (size_t)(in->at - in->start), what);
}

static const unsigned char *take_bytes(struct reader *in, size_t len)
{
	if (len > (size_t)(in->end - in->at))
		reject(in, "it ends too early");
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

static void take_text(struct reader *in, char *text, size_t size)
{
	const size_t len = take_within(in, 4, 1, size - 1);

	memcpy(text, take_bytes(in, len), len);
	if (strlen(text) != len)
		reject(in, "a name has a NUL in it");
}

static void take_entry(struct reader *in, struct mfu_item *item, uint32_t *tag)
{
	item->key_len = take_within(in, 4, 1, MFU_KEY_MAX);
	item->value_len = take_within(in, 4, 0, MFU_VALUE_MAX);
	item->flags = take_within(in, 4, 0, IN_SCAN_REGION) ? MFU_AS_SCAN : 0;
	item->ttl_ns = take_number(in, 8);
	item->count = take_within(in, 8, 1, COUNT_MAX);
	item->rank = (int64_t)take_number(in, 8);
	*tag = in->version >= 2 ? take_number(in, 4) : 0;
	item->key = take_bytes(in, item->key_len);
	item->value = take_bytes(in, item->value_len);
}

static void take_image(struct reader *in, struct image *image)
{
	struct mfu_stats *settings = &image->settings;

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
	image->entries.nr = take_within(in, 8, 0, (in->end - in->at) / ENTRY_MIN);
	image->entries.items = xcalloc(image->entries.nr, sizeof(struct mfu_item));
	image->entries.tags = xcalloc(image->entries.nr, sizeof(uint32_t));
	for (size_t i = 0; i < image->entries.nr; i++)
		take_entry(in, &image->entries.items[i], &image->entries.tags[i]);
	if (in->at != in->end)
		reject(in, "there is more after the last entry");
}

/* Checks the magic and the version, so that a large file of another kind is not read in full. */
static void check_start(const char *path, const unsigned char *bytes, size_t len)
{
	struct reader in = { path, bytes, bytes + MAGIC_LEN, bytes + len, 0 };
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
	in.at = in.end - CHECKSUM_LEN;
	if (take_number(&in, CHECKSUM_LEN) != crc32_z(0, in.start, len - CHECKSUM_LEN))
		die("%s is cut short or damaged: its checksum does not match; use another copy", path);
	in.at = in.start + MAGIC_LEN;
	in.end -= CHECKSUM_LEN;
	take_image(&in, &image);
	return image;
}

void image_free(const struct image *image)
{
	free(image->entries.items);
	free(image->entries.tags);
	free(image->bytes);
}
