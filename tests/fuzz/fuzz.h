/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What the fuzz targets share. */
#ifndef FUZZ_H
#define FUZZ_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define REQUIRE(condition)	fuzz_require(condition, __FILE__, __LINE__, #condition)

static inline void fuzz_require(bool holds, const char *file, int line, const char *text)
{
	if (holds)
		return;
	fprintf(stderr, "%s:%d: not true: %s\n", file, line, text);
	abort();
}

/* What is left of an input. Past its end, it reads as zeros. */
struct bytes {
	const uint8_t *at;
	size_t left;
};

static inline uint8_t take_byte(struct bytes *in)
{
	if (!in->left)
		return 0;
	in->left--;
	return *in->at++;
}

/* Any number, from as few as one byte; small ones and those next to a power of two are likely. */
static inline uint64_t take_number(struct bytes *in)
{
	const uint8_t kind = take_byte(in);
	uint64_t number = 0;

	if (kind < 192)
		return kind % 32;
	if (kind < 240)
		return (1ULL << take_byte(in) % 64) + kind % 3 - 1;
	if (kind < 248)
		return UINT64_MAX - kind % 8;
	for (int i = 0; i <= kind % 8; i++)
		number = number << 8 | take_byte(in);
	return number;
}

#define TAKE_ONE_OF(in, array)	((array)[take_byte(in) % (sizeof(array) / sizeof(*(array)))])

/* try.c */

/*
 * Calls @run, and returns false if that ended in die(). What it then held is
 * released: memory, files, decompressors and handles of iconv. To return while
 * holding any is a leak, and aborts.
 */
bool fuzz_try(void (*run)(void *context), void *context);

/* The path of a file in memory that holds the rest of @in, until the next call. */
const char *fuzz_file(const struct bytes *in);

#endif
