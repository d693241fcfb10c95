// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The trace readers. The first byte has a bit for each option that is given, a
 * byte for each of those chooses its value, and the rest is the file.
 */
#include "format.h"
#include "open.h"
#include "fuzz.h"

/* One short line can stand for millions of requests. */
#define BLOCKS_MAX	3

struct reading {
	struct trace_settings settings;
	const char *path;
};

static void take_options(struct bytes *in, struct trace_settings *settings)
{
	static const char *const columns[] = {
		"1", "2", "3", "5", "0", "1025", "key", "size", "", "1,2", "a.b,key",
	};
	static const char *const formats[] = {
		"text", "csv", "arc", "twitter", "meta", "msr", "oracle", "vscsi",
		"be32", "be64", "x", "jsonl", "w3c", "access", "squid", "redis",
		"memcached", "meta-block", "lcs",
	};
	static const char *const delimiters[] = { ",", ";", "|", "tab", "space", "\"", "ab", "" };
	static const char *const answers[] = { "yes", "no", "x" };
	static const char *const encodings[] = {
		"UTF-8", "UTF-16", "UTF-16LE", "UTF-16BE", "UTF-32",
		"CP1252", "IBM037", "SJIS", "x",
	};
	const uint8_t given = take_byte(in);
	const char **option = settings->option;

	if (given & 1)
		option[TRACE_FORMAT] = TAKE_ONE_OF(in, formats);
	if (given & 2)
		option[TRACE_KEY_COLUMN] = TAKE_ONE_OF(in, columns);
	if (given & 4)
		option[TRACE_SIZE_COLUMN] = TAKE_ONE_OF(in, columns);
	if (given & 8)
		option[TRACE_SCAN_COLUMN] = TAKE_ONE_OF(in, columns);
	if (given & 16)
		option[TRACE_DELIMITER] = TAKE_ONE_OF(in, delimiters);
	if (given & 32)
		option[TRACE_HEADER] = TAKE_ONE_OF(in, answers);
	if (given & 64)
		option[TRACE_ENCODING] = TAKE_ONE_OF(in, encodings);
	settings->weighed = given & 128;
	settings->timed = in->left % 2;
}

static void check_block(const struct block *block)
{
	REQUIRE(block->nr <= BLOCK_REQUESTS && block->key_bytes <= BLOCK_KEY_BYTES);
	for (size_t i = 0; i < block->nr; i++) {
		const struct request *request = &block->requests[i];

		REQUIRE(request->key_len >= 1 && request->key_len <= MFU_KEY_MAX);
		REQUIRE((size_t)request->key + request->key_len <= block->key_bytes);
		REQUIRE(request->op < REQUEST_OPS);
	}
}

static void read_trace(void *context)
{
	static struct block block;
	const struct reading *reading = context;
	struct source *source = &trace_open(&reading->settings, reading->path, 0)->source;

	for (int i = 0; i < BLOCKS_MAX; i++) {
		block.nr = 0;
		block.key_bytes = 0;
		source->fill(source, &block);
		check_block(&block);
		REQUIRE(source->progress(source) <= 1);
		if (!block.nr)
			break;
	}
	REQUIRE(source->what[0] && memchr(source->what, 0, sizeof(source->what)));
	source->close(source);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct bytes in = { data, size };
	struct reading reading = {};

	take_options(&in, &reading.settings);
	reading.path = fuzz_file(&in);
	fuzz_try(read_trace, &reading);
	return 0;
}
