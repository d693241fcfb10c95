// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The formats of fixed-size records: oracle, lcs, vscsi, be32 and be64. */
#include <endian.h>
#include <sys/param.h>

#include "format.h"

/* Fewer records than this are no evidence. */
#define PROBE_RECORDS	8
#define PROBE_KEYS	64
#define LCS_HEAD	8192
#define LCS_MAGIC	0x123456789abcdef0
#define RECORD_MAX	100
#define BATCH_RECORDS	4096

/**
 * struct shape - a kind of record
 * @len: its length
 * @key_at: the offset of its little-endian key; 0 if it is a bare big-endian
 *	key
 * @size_at: the offset of its size; 0 if it has none
 * @version_at: the offset of the byte that holds @version
 * @version: 0 if it has none
 * @microseconds_at: the offset of its time; 0 if it starts with 32 bits of
 *	seconds
 * @ttl_at: the offset of its lifetime in seconds; 0 if it has none
 * @wide_size: its size has 64 bits
 * @skips_empty: a record of size 0 is no request
 */
struct shape {
	size_t len, key_at, size_at, version_at;
	unsigned char version;
	size_t microseconds_at, ttl_at;
	bool wide_size, skips_empty;
};

struct records {
	struct shape shape;
	unsigned char bytes[BATCH_RECORDS * RECORD_MAX];
};

static const struct shape be32 = { .len = 4 };
static const struct shape be64 = { .len = 8 };

static const struct shape oracle = {
	.len = 24,
	.key_at = 4,
	.size_at = 12,
	.skips_empty = true,
};

static const struct shape vscsi[] = {
	{
		.len = 32,
		.key_at = 16,
		.size_at = 4,
		.version_at = 15,
		.version = 1,
		.microseconds_at = 24,
	}, {
		.len = 40,
		.key_at = 16,
		.size_at = 8,
		.version_at = 3,
		.version = 2,
		.microseconds_at = 24,
	},
};

static uint32_t le32_at(const unsigned char *at)
{
	uint32_t value;

	memcpy(&value, at, sizeof(value));
	return le32toh(value);
}

static uint64_t le64_at(const unsigned char *at)
{
	return le32_at(at) | (uint64_t)le32_at(at + 4) << 32;
}

static uint64_t key_of(const struct shape *shape, const unsigned char *record)
{
	if (shape->key_at)
		return le64_at(record + shape->key_at);
	if (shape->len == 4)
		return __builtin_bswap32(le32_at(record));
	return __builtin_bswap64(le64_at(record));
}

/*
 * Version 1 first: its serial number may look like the mark of 2, but not the
 * reverse.
 */
static const struct shape *vscsi_shape(const struct input *input)
{
	for (size_t i = 0; i < COUNT_OF(vscsi); i++) {
		const struct shape *shape = &vscsi[i];

		if (input->head_len > shape->version_at &&
		    input->head[shape->version_at] == shape->version)
			return shape;
	}
	return NULL;
}

/* Every record has the version, and a SCSI command of one byte before it. */
static bool vscsi_probe(struct trace *trace, const struct format *format)
{
	const struct input *input = &trace->input;
	const struct shape *shape = vscsi_shape(input);
	size_t sectors = 0;
	size_t nr;

	if (!shape)
		return false;
	nr = input->head_len / shape->len;
	for (size_t i = 0; i < nr; i++) {
		const unsigned char *record = input->head + i * shape->len;
		const uint32_t size = le32_at(record + shape->size_at);
		const unsigned char *command = record + shape->version_at - 3;

		if (record[shape->version_at] != shape->version || command[1])
			return false;
		if (command[0] && size && size % 512 == 0 && size < 1 << 24)
			sectors++;
	}
	return nr >= PROBE_RECORDS && sectors > nr / 2;
}

/*
 * Time never goes back, and each next access is ahead, or is the mark for
 * never.
 */
static bool oracle_probe(struct trace *trace, const struct format *format)
{
	const size_t nr = trace->input.head_len / oracle.len;
	uint32_t time = 0;
	bool sized = false;

	for (size_t i = 0; i < nr; i++) {
		const unsigned char *record = trace->input.head + i * oracle.len;
		const uint64_t next = le64_at(record + 16);
		const bool never = next == UINT64_MAX || next == INT64_MAX;

		if (le32_at(record) < time)
			return false;
		if (!never && (next <= i || next >> 40))
			return false;
		time = le32_at(record);
		sized |= le32_at(record + oracle.size_at) != 0;
	}
	return nr >= PROBE_RECORDS && sized;
}

/*
 * How many values the byte at @offset, and at every @stride from there, takes.
 */
static size_t count_values(const struct input *input, size_t offset,
			   size_t stride)
{
	bool seen[256] = {};
	size_t count = 0;

	for (; offset < input->head_len; offset += stride) {
		count += !seen[input->head[offset]];
		seen[input->head[offset]] = true;
	}
	return count;
}

/*
 * If every @lanes'th number differs in kind from its neighbours, they are
 * fields of records.
 */
static bool lanes_alike(const struct input *input, size_t len, size_t lanes)
{
	for (size_t byte = 0; byte < len; byte++) {
		size_t least = SIZE_MAX;
		size_t most = 0;

		for (size_t lane = 0; lane < lanes; lane++) {
			const size_t offset = lane * len + byte;
			const size_t count = count_values(input, offset, lanes * len);

			least = MIN(least, count);
			most = MAX(most, count);
		}
		if (most > 2 * least + 2)
			return false;
	}
	return true;
}

/*
 * Small big-endian numbers start with zeros, and vary most in their last byte.
 * Hashes fill every byte, so nothing shows how wide they are.
 */
static bool keys_probe(struct trace *trace, const struct format *format)
{
	const struct input *input = &trace->input;
	const size_t len = ((const struct shape *)format->detail)->len;
	const size_t leading_zeros = len == 4 ? 1 : 4;
	size_t before = 1;

	if (input->head_len < PROBE_KEYS * len)
		return false;
	for (size_t byte = 0; byte < len; byte++) {
		const size_t count = count_values(input, byte, len);

		if (byte < leading_zeros) {
			if (count > 1 || input->head[byte])
				return false;
		} else if (count * 2 < before) {
			return false;
		}
		before = count;
	}
	for (size_t lanes = 2; lanes <= 5; lanes++)
		if (!lanes_alike(input, len, lanes))
			return false;
	return before >= 16;
}

static void start_records(struct trace *trace, struct shape shape)
{
	struct records *records = xcalloc(1, sizeof(*records));

	records->shape = shape;
	trace->state = records;
}

static bool lcs_probe(struct trace *trace, const struct format *format)
{
	if (trace->input.head_len < sizeof(uint64_t))
		return false;
	return le64_at(trace->input.head) == LCS_MAGIC;
}

/* The later versions add to oracleGeneral's records, which start the same. */
static void lcs_start(struct trace *trace)
{
	static const size_t lengths[] = { 24, 28, 36, 40, 44, 52, 68, 100 };
	unsigned char head[LCS_HEAD];
	struct shape shape = oracle;
	uint64_t version;
	size_t got;

	got = input_read(&trace->input, head, LCS_HEAD);
	if (got < LCS_HEAD || le64_at(head) != LCS_MAGIC ||
	    le64_at(head + LCS_HEAD - 8) != LCS_MAGIC)
		die("%s has no whole lcs header; get a sound copy, or give the right --format",
		    trace->input.name);
	version = le64_at(head + 8);
	if (version - 1 >= COUNT_OF(lengths))
		die("%s has lcs version %s, and only 1 to 8 are known; convert it to oracleGeneral",
		    trace->input.name, with_commas(version).text);
	describe(trace, ", version %d", (int)version);
	shape.len = lengths[version - 1];
	shape.skips_empty = version == 1;
	if (version >= 3) {
		shape.wide_size = true;
		shape.ttl_at = 24;
	}
	start_records(trace, shape);
}

static void binary_start(struct trace *trace)
{
	const struct input *input = &trace->input;
	const struct shape *shape = trace->format->detail;

	if (!shape)
		shape = vscsi_shape(input);
	if (input->head_len >= 16 && starts_like_ascii(input))
		die("%s is text, and %s is binary; give the right --format",
		    input->name, trace->format->name);
	if (!shape)
		die("%s: offset 0: no vscsi record of version 1 or 2; give the right --format",
		    input->name);
	if (shape->version)
		describe(trace, ", version %d", shape->version);
	start_records(trace, *shape);
}

static uint64_t time_of(const struct shape *shape, const unsigned char *record)
{
	uint64_t microseconds;

	if (!shape->microseconds_at)
		return le32_at(record) * 1000000000ULL;
	microseconds = le64_at(record + shape->microseconds_at);
	return MIN(microseconds, INT64_MAX / 1000) * 1000;
}

static uint32_t size_of(const struct shape *shape, const unsigned char *record)
{
	if (shape->wide_size)
		return MIN(le64_at(record + shape->size_at), UINT32_MAX);
	return le32_at(record + shape->size_at);
}

/*
 * The field is read as signed, and a value that is not above 0 is no lifetime.
 */
static uint32_t ttl_ms_of(const struct shape *shape,
			  const unsigned char *record)
{
	const uint64_t seconds = le32_at(record + shape->ttl_at);

	if (seconds > INT32_MAX)
		return 0;
	return MIN(seconds * 1000, UINT32_MAX);
}

static bool read_batch(struct trace *trace, struct block *block)
{
	struct records *records = trace->state;
	/* A copy, which the compiler need not read again after each store. */
	const struct shape copy = records->shape;
	const struct shape *shape = &copy;
	const bool timed = trace->settings->timed;
	const uint64_t offset = trace->input.offset;
	const size_t room = BLOCK_REQUESTS - block->nr;
	const size_t wanted = MIN(BATCH_RECORDS, room) * shape->len;
	const size_t got = input_read(&trace->input, records->bytes, wanted);

	for (size_t at = 0; at < got; at += shape->len) {
		const unsigned char *record = records->bytes + at;
		struct request *request;

		if (got - at < shape->len)
			die("%s: offset %s: cut short, with %zu of the %zu bytes of a record; %s%s",
			    trace->input.name, with_commas(offset + at).text,
			    got - at, shape->len,
			    "get a whole copy, or give --format if it is not ",
			    trace->format->name);
		if (shape->version && record[shape->version_at] != shape->version)
			die("%s: offset %s: no vscsi record of version %d; get a sound copy",
			    trace->input.name, with_commas(offset + at).text,
			    shape->version);
		if (shape->skips_empty && !size_of(shape, record)) {
			skip(trace, SKIP_EMPTY);
			continue;
		}
		request = block_add_number(block, key_of(shape, record));
		if (timed)
			request->time = time_of(shape, record);
		if (shape->size_at)
			request->size = size_of(shape, record);
		if (shape->ttl_at) {
			request->ttl_ms = ttl_ms_of(shape, record);
			trace->has_ttls |= request->ttl_ms != 0;
		}
	}
	return got == wanted;
}

static void binary_fill(struct trace *trace, struct block *block)
{
	_Static_assert(BLOCK_REQUESTS * 20 <= BLOCK_KEY_BYTES - MFU_KEY_MAX,
		       "a block of numbers fills up by their count alone");

	while (!block_full(block))
		if (!read_batch(trace, block))
			return;
}

const struct format oracle_format = {
	.name = "oracle",
	.suffixes = { ".oracleGeneral", ".oracleGeneral.bin" },
	.binary = true,
	.sizes = true,
	.times = true,
	.detail = &oracle,
	.probe = oracle_probe,
	.start = binary_start,
	.fill = binary_fill,
};

const struct format lcs_format = {
	.name = "lcs",
	.suffixes = { ".lcs" },
	.binary = true,
	.sizes = true,
	.times = true,
	.probe = lcs_probe,
	.start = lcs_start,
	.fill = binary_fill,
};

const struct format vscsi_format = {
	.name = "vscsi",
	.suffixes = { ".vscsi", ".vscsitrace" },
	.binary = true,
	.sizes = true,
	.times = true,
	.probe = vscsi_probe,
	.start = binary_start,
	.fill = binary_fill,
};

const struct format be32_format = {
	.name = "be32",
	.suffixes = { ".be32" },
	.binary = true,
	.detail = &be32,
	.probe = keys_probe,
	.start = binary_start,
	.fill = binary_fill,
};

const struct format be64_format = {
	.name = "be64",
	.suffixes = { ".be64" },
	.binary = true,
	.detail = &be64,
	.probe = keys_probe,
	.start = binary_start,
	.fill = binary_fill,
};
