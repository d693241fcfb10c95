// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Writing and reading a saved cache. docs/save-format.md defines the format. */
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

static void write_bytes(struct image *out, const void *bytes, size_t len)
{
	out->crc = crc32_z(out->crc, bytes, len);
	out->offset += fwrite(bytes, 1, len, out->file);
}

static void write_number(struct image *out, uint64_t number, int len)
{
	unsigned char bytes[8];

	for (int i = 0; i < len; i++)
		bytes[i] = number >> 8 * i;
	write_bytes(out, bytes, len);
}

/*
 * A checksum does not cover the earlier checksums, because including one would
 * reset the CRC to a constant.
 */
static void write_checksum(struct image *out)
{
	const uint32_t crc = out->crc;

	write_number(out, crc, CHECKSUM_LEN);
	out->crc = crc;
}

static void write_text(struct image *out, const char *text)
{
	write_number(out, strlen(text), 4);
	write_bytes(out, text, strlen(text));
}

void image_write_head(struct image *out)
{
	const struct mfu_stats *settings = &out->settings;

	write_bytes(out, MAGIC, MAGIC_LEN);
	write_number(out, VERSION, 4);
	write_text(out, settings->name);
	write_text(out, settings->policy);
	write_number(out, settings->capacity, 8);
	write_number(out, settings->max_bytes, 8);
	write_number(out, settings->shards, 4);
	write_number(out, settings->mode, 4);
	write_number(out, settings->uid, 4);
	write_number(out, settings->gid, 4);
	write_number(out, out->saved_at, 8);
	write_number(out, settings->mapped, 8);
	write_number(out, settings->max_value, 4);
	write_number(out, settings->places, 4);
	write_number(out, settings->shards_chosen, 4);
	write_checksum(out);
}

void image_write_entry(struct image *out, const struct mfu_item *item, uint32_t tag)
{
	uint64_t count = item->count;
	uint32_t flags = 0;

	if (count > COUNT_MAX)
		count = COUNT_MAX;
	if (item->flags & MFU_AS_SCAN)
		flags = IN_SCAN_REGION;
	write_number(out, item->key_len, 4);
	write_number(out, item->value_len, 4);
	write_number(out, flags, 4);
	write_number(out, item->ttl_ns, 8);
	write_number(out, count, 8);
	write_number(out, item->rank, 8);
	write_number(out, tag, 4);
	write_bytes(out, item->key, item->key_len);
	write_bytes(out, item->value, item->value_len);
	write_checksum(out);
}

void image_write_end(struct image *out)
{
	write_number(out, 0, 4);
	write_checksum(out);
}

static _Noreturn void die_damaged(const struct image *in, const char *what)
{
	die("%s is damaged before offset %" PRIu64 ": %s; use another copy",
	    in->path, in->offset, what);
}

/* Returns how many bytes there were, up to @len. */
static size_t read_up_to(struct image *in, void *bytes, size_t len)
{
	len = fread(bytes, 1, len, in->file);
	if (ferror(in->file))
		die("cannot read %s: %s", in->path, strerror(errno));
	if (in->copy && fwrite(bytes, 1, len, in->copy) != len)
		die("cannot keep a copy of %s while it is checked: %s; "
		    "set TMPDIR to a folder with room", in->path, strerror(errno));
	in->crc = crc32_z(in->crc, bytes, len);
	in->offset += len;
	return len;
}

static void read_bytes(struct image *in, void *bytes, size_t len)
{
	if (read_up_to(in, bytes, len) != len)
		die("%s is cut short or damaged: it ends too early; use another copy", in->path);
}

static uint64_t read_number(struct image *in, int len)
{
	unsigned char bytes[8];
	uint64_t number = 0;

	read_bytes(in, bytes, len);
	while (len--)
		number = number << 8 | bytes[len];
	return number;
}

static uint64_t read_in_range(struct image *in, int len, uint64_t min, uint64_t max)
{
	const uint64_t number = read_number(in, len);

	if (number < min || number > max)
		die_damaged(in, "a number is out of range");
	return number;
}

static void read_checksum(struct image *in)
{
	const uint32_t crc = in->crc;

	if (read_number(in, CHECKSUM_LEN) != crc)
		die("%s is cut short or damaged: its checksum at offset %" PRIu64 " %s",
		    in->path, in->offset - CHECKSUM_LEN,
		    "does not match; use another copy");
	in->crc = crc;
}

static void read_text(struct image *in, char *text, size_t size)
{
	const size_t len = read_in_range(in, 4, 1, size - 1);

	read_bytes(in, text, len);
	if (strlen(text) != len)
		die_damaged(in, "a name has a NUL in it");
}

/* Reads the end of the head, which depends on the version of the format. */
static void read_head_end(struct image *in)
{
	struct mfu_stats *settings = &in->settings;

	if (in->version >= 2) {
		in->saved_at = read_number(in, 8);
		settings->mapped = read_in_range(in, 8, 0, MFU_MAPPED_MAX);
	} else {
		in->saved_at = 0;
		settings->mapped = 0;
	}
	if (in->version >= 3) {
		settings->max_value = read_in_range(in, 4, 1, MFU_VALUE_LIMIT);
		settings->places = read_in_range(in, 4, 0, MFU_PLACES_MAX);
		settings->shards_chosen = read_in_range(in, 4, 0, SHARDS_CHOSEN_UNKNOWN);
		read_checksum(in);
		in->left = UINT64_MAX;
	} else {
		settings->max_value = MFU_VALUE_MAX;
		settings->places = 0;
		settings->shards_chosen = SHARDS_CHOSEN_UNKNOWN;
		in->left = read_number(in, 8);
	}
}

void image_read_head(struct image *in)
{
	struct mfu_stats *settings = &in->settings;
	char magic[MAGIC_LEN];
	const size_t len = read_up_to(in, magic, MAGIC_LEN);

	if (!len || memcmp(magic, MAGIC, len) != 0)
		die("%s is not a saved cache; 'mfuctl save' writes those", in->path);
	in->version = read_in_range(in, 4, 1, UINT32_MAX);
	if (in->version > VERSION)
		die("%s has format version %u, and this mfuctl reads up to %d; use a newer one",
		    in->path, in->version, VERSION);
	read_text(in, settings->name, sizeof(settings->name));
	read_text(in, settings->policy, sizeof(settings->policy));
	settings->capacity = read_number(in, 8);
	settings->max_bytes = read_number(in, 8);
	settings->shards = read_in_range(in, 4, 1, MFU_SHARDS_MAX);
	settings->mode = read_in_range(in, 4, 0, 0666);
	settings->uid = read_number(in, 4);
	settings->gid = read_number(in, 4);
	read_head_end(in);
}

/* The buffer grows as the bytes arrive, so that a damaged length costs no memory. */
static void read_key_and_value(struct image *in, struct mfu_item *item)
{
	const size_t len = item->key_len + item->value_len;

	for (size_t at = 0; at < len; at += PIECE) {
		size_t piece = len - at;

		if (piece > PIECE)
			piece = PIECE;
		in->bytes = grow(in->bytes, &in->room, at + piece, 1);
		read_bytes(in, in->bytes + at, piece);
	}
	item->key = in->bytes;
	item->value = in->bytes + item->key_len;
}

static void read_end(struct image *in)
{
	char more;

	read_checksum(in);
	if (read_up_to(in, &more, 1))
		die_damaged(in, "there is more after the last entry");
	free(in->bytes);
	in->bytes = NULL;
}

bool image_read_entry(struct image *in, struct mfu_item *item, uint32_t *tag)
{
	/* From version 3 on, a key length of 0 marks the end. */
	const uint64_t key_len_min = in->version < 3;

	*item = (struct mfu_item){};
	if (in->left)
		item->key_len = read_in_range(in, 4, key_len_min, MFU_KEY_MAX);
	if (!item->key_len) {
		read_end(in);
		return false;
	}
	in->left--;
	item->value_len = read_in_range(in, 4, 0, in->settings.max_value);
	if (read_in_range(in, 4, 0, IN_SCAN_REGION))
		item->flags = MFU_AS_SCAN;
	item->ttl_ns = read_number(in, 8);
	item->count = read_in_range(in, 8, 1, COUNT_MAX);
	item->rank = (int64_t)read_number(in, 8);
	*tag = 0;
	if (in->version >= 2)
		*tag = read_number(in, 4);
	read_key_and_value(in, item);
	if (in->version >= 3)
		read_checksum(in);
	return true;
}
