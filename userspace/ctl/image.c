// SPDX-License-Identifier: GPL-2.0 OR MIT
/* See image.h. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include <linux/mfu.h>

#include "image.h"

#define MAGIC		"MFUSAVE\n"
#define MAGIC_LEN	8
#define VERSION		3
#define CHECKSUM_LEN	4
#define COUNT_MAX	(1ULL << 55)
#define IN_SCAN_REGION	1
#define PIECE		(1 << 20)

static void put_bytes(struct image *out, const void *bytes, size_t len)
{
	out->crc = crc32_z(out->crc, bytes, len);
	out->offset += fwrite(bytes, 1, len, out->file);
}

static void put_number(struct image *out, uint64_t number, int len)
{
	unsigned char bytes[8];

	for (int i = 0; i < len; i++)
		bytes[i] = number >> 8 * i;
	put_bytes(out, bytes, len);
}

/* A checksum leaves out the earlier ones. Taking one in would reset the CRC to a constant. */
static void put_checksum(struct image *out)
{
	const uint32_t crc = out->crc;

	put_number(out, crc, CHECKSUM_LEN);
	out->crc = crc;
}

static void put_text(struct image *out, const char *text)
{
	put_number(out, strlen(text), 4);
	put_bytes(out, text, strlen(text));
}

void image_write_head(struct image *out)
{
	const struct mfu_stats *settings = &out->settings;

	put_bytes(out, MAGIC, MAGIC_LEN);
	put_number(out, VERSION, 4);
	put_text(out, settings->name);
	put_text(out, settings->policy);
	put_number(out, settings->capacity, 8);
	put_number(out, settings->max_bytes, 8);
	put_number(out, settings->shards, 4);
	put_number(out, settings->mode, 4);
	put_number(out, settings->uid, 4);
	put_number(out, settings->gid, 4);
	put_number(out, out->saved_at, 8);
	put_number(out, settings->mapped, 8);
	put_number(out, settings->max_value, 4);
	put_number(out, settings->places, 4);
	put_number(out, settings->shards_chosen, 4);
	put_checksum(out);
}

void image_write_entry(struct image *out, const struct mfu_item *item, uint32_t tag)
{
	put_number(out, item->key_len, 4);
	put_number(out, item->value_len, 4);
	put_number(out, item->flags & MFU_AS_SCAN ? IN_SCAN_REGION : 0, 4);
	put_number(out, item->ttl_ns, 8);
	put_number(out, item->count < COUNT_MAX ? item->count : COUNT_MAX, 8);
	put_number(out, item->rank, 8);
	put_number(out, tag, 4);
	put_bytes(out, item->key, item->key_len);
	put_bytes(out, item->value, item->value_len);
	put_checksum(out);
}

void image_write_end(struct image *out)
{
	put_number(out, 0, 4);
	put_checksum(out);
}

static _Noreturn void reject(const struct image *in, const char *what)
{
	die("%s is damaged before offset %" PRIu64 ": %s; use another copy", in->path, in->offset, what);
}

/* Returns how many bytes there were, up to @len. */
static size_t take_some(struct image *in, void *bytes, size_t len)
{
	len = fread(bytes, 1, len, in->file);
	if (ferror(in->file))
		die("cannot read %s: %s", in->path, strerror(errno));
	if (in->copy && fwrite(bytes, 1, len, in->copy) != len)
		die("cannot keep a copy of %s while it is checked: %s; set TMPDIR to a folder with room", in->path,
		    strerror(errno));
	in->crc = crc32_z(in->crc, bytes, len);
	in->offset += len;
	return len;
}

static void take_bytes(struct image *in, void *bytes, size_t len)
{
	if (take_some(in, bytes, len) != len)
		die("%s is cut short or damaged: it ends too early; use another copy", in->path);
}

static uint64_t take_number(struct image *in, int len)
{
	unsigned char bytes[8];
	uint64_t number = 0;

	take_bytes(in, bytes, len);
	while (len--)
		number = number << 8 | bytes[len];
	return number;
}

static uint64_t take_within(struct image *in, int len, uint64_t min, uint64_t max)
{
	const uint64_t number = take_number(in, len);

	if (number < min || number > max)
		reject(in, "a number is out of range");
	return number;
}

static void take_checksum(struct image *in)
{
	const uint32_t crc = in->crc;

	if (take_number(in, CHECKSUM_LEN) != crc)
		die("%s is cut short or damaged: its checksum at offset %" PRIu64 " does not match; use another copy",
		    in->path, in->offset - CHECKSUM_LEN);
	in->crc = crc;
}

static void take_text(struct image *in, char *text, size_t size)
{
	const size_t len = take_within(in, 4, 1, size - 1);

	take_bytes(in, text, len);
	if (strlen(text) != len)
		reject(in, "a name has a NUL in it");
}

void image_read_head(struct image *in)
{
	struct mfu_stats *settings = &in->settings;
	char magic[MAGIC_LEN];
	const size_t len = take_some(in, magic, MAGIC_LEN);

	if (!len || memcmp(magic, MAGIC, len) != 0)
		die("%s is not a saved cache; 'mfuctl save' writes those", in->path);
	in->version = take_within(in, 4, 1, UINT32_MAX);
	if (in->version > VERSION)
		die("%s has format version %u, and this mfuctl reads up to %d; use a newer one", in->path,
		    in->version, VERSION);
	take_text(in, settings->name, sizeof(settings->name));
	take_text(in, settings->policy, sizeof(settings->policy));
	settings->capacity = take_number(in, 8);
	settings->max_bytes = take_number(in, 8);
	settings->shards = take_within(in, 4, 1, MFU_SHARDS_MAX);
	settings->mode = take_within(in, 4, 0, 0666);
	settings->uid = take_number(in, 4);
	settings->gid = take_number(in, 4);
	in->saved_at = in->version >= 2 ? take_number(in, 8) : 0;
	settings->mapped = in->version >= 2 ? take_within(in, 8, 0, MFU_MAPPED_MAX) : 0;
	settings->max_value = in->version >= 3 ? take_within(in, 4, 1, MFU_VALUE_LIMIT) : MFU_VALUE_MAX;
	settings->places = in->version >= 3 ? take_within(in, 4, 0, MFU_PLACES_MAX) : 0;
	settings->shards_chosen = in->version >= 3 ? take_within(in, 4, 0, SHARDS_CHOSEN_UNKNOWN) :
						     SHARDS_CHOSEN_UNKNOWN;
	if (in->version >= 3)
		take_checksum(in);
	in->left = in->version >= 3 ? UINT64_MAX : take_number(in, 8);
}

/* The buffer grows as the bytes arrive, so that a damaged length costs no memory. */
static void take_key_and_value(struct image *in, struct mfu_item *item)
{
	const size_t len = item->key_len + item->value_len;

	for (size_t at = 0; at < len; at += PIECE) {
		const size_t piece = len - at < PIECE ? len - at : PIECE;

		in->bytes = grow(in->bytes, &in->room, at + piece, 1);
		take_bytes(in, in->bytes + at, piece);
	}
	item->key = in->bytes;
	item->value = in->bytes + item->key_len;
}

static void take_end(struct image *in)
{
	char more;

	take_checksum(in);
	if (take_some(in, &more, 1))
		reject(in, "there is more after the last entry");
	free(in->bytes);
	in->bytes = NULL;
}

bool image_read_entry(struct image *in, struct mfu_item *item, uint32_t *tag)
{
	*item = (struct mfu_item){ .key_len = in->left ? take_within(in, 4, in->version < 3, MFU_KEY_MAX) : 0 };
	if (!item->key_len) {
		take_end(in);
		return false;
	}
	in->left--;
	item->value_len = take_within(in, 4, 0, in->settings.max_value);
	item->flags = take_within(in, 4, 0, IN_SCAN_REGION) ? MFU_AS_SCAN : 0;
	item->ttl_ns = take_number(in, 8);
	item->count = take_within(in, 8, 1, COUNT_MAX);
	item->rank = (int64_t)take_number(in, 8);
	*tag = in->version >= 2 ? take_number(in, 4) : 0;
	take_key_and_value(in, item);
	if (in->version >= 3)
		take_checksum(in);
	return true;
}
