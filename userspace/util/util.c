// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Errors, memory and text; see util.h. */
#include <ctype.h>
#include <inttypes.h>
#include <json-c/json.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>
#include <wchar.h>
#include <wctype.h>

#include "util.h"

static const char escaped_bytes[] = "\\\t\n\r", escape_letters[] = "\\tnr";

/* The length of the character at @text if it can be shown as it is, else 0. */
static size_t printable(const char *text, size_t len)
{
	mbstate_t state = {};
	wchar_t c = 0;
	const size_t used = mbrtowc(&c, text, len, &state);

	/* These are invisible, or turn the rest of the line around. */
	if ((c >= 0x200b && c <= 0x200f) || (c >= 0x2028 && c <= 0x202e) ||
	    (c >= 0x2060 && c <= 0x2069) || c == 0xfeff)
		return 0;
	return used <= len && iswprint(c) ? used : 0;
}

static char *escape_except(const char *text, size_t len, char spared)
{
	char *result = xcalloc(len + 1, 4), *to = result;

	while (len) {
		const char *named = *text && *text != spared ? strchr(escaped_bytes, *text) : NULL;
		size_t used = named ? 0 : printable(text, len);

		if (used)
			to = mempcpy(to, text, used);
		else if (named)
			to += sprintf(to, "\\%c", escape_letters[named - escaped_bytes]);
		else
			to += sprintf(to, "\\x%02x", (unsigned char)*text);
		used += !used;
		text += used;
		len -= used;
	}
	return result;
}

char *escape(const void *bytes, size_t len)
{
	return escape_except(bytes, len, 0);
}

long unescape(char *text)
{
	const char *from = text;
	char *to = text;

	while (*from) {
		const char *named;

		if (*from != '\\') {
			*to++ = *from++;
			continue;
		}
		named = from[1] ? strchr(escape_letters, from[1]) : NULL;
		if (named) {
			*to++ = escaped_bytes[named - escape_letters];
			from += 2;
		} else if (from[1] == 'x' && isxdigit((unsigned char)from[2]) &&
			   isxdigit((unsigned char)from[3])) {
			*to++ = (char)strtoul((char[]){ from[2], from[3], 0 }, NULL, 16);
			from += 4;
		} else {
			return -1;
		}
	}
	return to - text;
}

const char *message_context;

static PRINTF_LIKE(1, 0) void report(const char *format, va_list args)
{
	char text[1024], *safe;
	const int used = message_context ? snprintf(text, sizeof(text), "%.500s: ", message_context) : 0;

	vsnprintf(text + used, sizeof(text) - used, format, args);
	safe = escape_except(text, strlen(text), '\\');
	fflush(stdout);
	/* On a terminal, a progress line may be in the way. */
	fprintf(stderr, "%smfuctl: %s\n", isatty(STDERR_FILENO) ? "\r\033[K" : "", safe);
	free(safe);
}

void note(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	report(format, args);
	va_end(args);
}

void die(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	report(format, args);
	va_end(args);
	exit(EXIT_ERROR);
}

const char *out_of_memory_cure = "free some, or raise the limit on this process";

void *need(void *allocated)
{
	if (allocated)
		return allocated;
	fprintf(stderr, "mfuctl: out of memory; %s\n", out_of_memory_cure);
	exit(EXIT_ERROR);
}

void *xcalloc(size_t nr, size_t size)
{
	return need(calloc(nr ?: 1, size));
}

void *grow(void *array, size_t *room, size_t nr, size_t size)
{
	if (nr <= *room)
		return array;
	*room = nr + nr / 2;
	return need(reallocarray(array, *room, size));
}

struct label with_commas(uint64_t number)
{
	struct label label = {};
	char digits[24], *to = label.text;
	const int len = sprintf(digits, "%" PRIu64, number);

	for (int i = 0; i < len; i++) {
		if (i && (len - i) % 3 == 0)
			*to++ = ',';
		*to++ = digits[i];
	}
	return label;
}

struct label as_size(uint64_t bytes)
{
	static const char units[] = "BKMGTPE";
	double value = (double)bytes;
	struct label label;
	int unit = 0;

	for (; value >= 1024; unit++)
		value /= 1024;
	snprintf(label.text, sizeof(label.text), "%.*f%c", value != (int)value, value, units[unit]);
	return label;
}

char *formatted(const char *format, ...)
{
	va_list args;
	char *text;

	va_start(args, format);
	if (vasprintf(&text, format, args) < 0)
		text = NULL;
	va_end(args);
	return need(text);
}

uint64_t wall_clock_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	return now.tv_sec * 1000000000ULL + now.tv_nsec;
}

uint64_t monotonic_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000ULL + now.tv_nsec;
}

static volatile sig_atomic_t asked_to_stop;

static void on_interrupt(int number)
{
	asked_to_stop = 1;
}

void catch_interrupts(void)
{
	static const int signals[] = { SIGINT, SIGTERM, SIGHUP, SIGPIPE };

	for (size_t i = 0; i < COUNT_OF(signals); i++)
		signal(signals[i], on_interrupt);
}

bool interrupted(void)
{
	return asked_to_stop;
}

int output_columns(void)
{
	struct winsize size;

	return !ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) && size.ws_col ? size.ws_col : 80;
}

void json_add_number(struct json_object *object, const char *name, uint64_t number)
{
	json_object_object_add(object, name, need(json_object_new_uint64(number)));
}

void json_add_text(struct json_object *object, const char *name, const void *bytes, size_t len)
{
	char *text = escape(bytes, len);

	json_object_object_add(object, name, need(json_object_new_string(text)));
	free(text);
}

void json_print(struct json_object *object)
{
	puts(json_object_to_json_string_ext(object, JSON_C_TO_STRING_PRETTY |
					    JSON_C_TO_STRING_SPACED |
					    JSON_C_TO_STRING_NOSLASHESCAPE));
	json_object_put(object);
}
