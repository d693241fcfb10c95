/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Errors, memory and text, for all of mfuctl. */
#ifndef UTIL_H
#define UTIL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PRINTF_LIKE(text, args)	__attribute__((__format__(__printf__, text, args)))
#define COUNT_OF(array)		(sizeof(array) / sizeof(*(array)))

enum { EXIT_ERROR = 2 };

struct json_object;

/* Both print to standard error, with whatever is not text escaped. die() exits with 2. */
PRINTF_LIKE(1, 2) void note(const char *format, ...);
PRINTF_LIKE(1, 2) _Noreturn void die(const char *format, ...);

/* If it is not NULL, such as "FILE, line 3", it goes before each of those messages. */
extern const char *message_context;

/* These end the program when memory runs out, and say this. */
extern const char *out_of_memory_cure;
void *need(void *allocated);
void *xcalloc(size_t nr, size_t size);
PRINTF_LIKE(1, 2) char *formatted(const char *format, ...);
/* @array with room for at least @nr elements; @room is the room that it has. */
void *grow(void *array, size_t *room, size_t nr, size_t size);

/* Bytes as printable UTF-8, with \\, \t, \n, \r and \xNN for the rest. The caller frees it. */
char *escape(const void *bytes, size_t len);
/* The reverse, in place. Returns the length, or -1 for an escape that means nothing. */
long unescape(char *text);

/* Short forms for people: "1,234,567", and "1.2M" in powers of 1024. */
struct label {
	char text[32];
};

struct label with_commas(uint64_t number);
struct label as_size(uint64_t bytes);

uint64_t monotonic_ns(void);
uint64_t wall_clock_ns(void);

/* From then on, the signals that ask a program to stop only make interrupted() true. */
void catch_interrupts(void);
bool interrupted(void);

/* The width of standard output: 80 if it is no terminal. */
int output_columns(void);

void json_add_number(struct json_object *object, const char *name, uint64_t number);
void json_add_text(struct json_object *object, const char *name, const void *bytes, size_t len);
/* Prints it, and frees it. */
void json_print(struct json_object *object);

#endif
