// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Runs code of mfuctl that ends the program on bad input. The linker sends
 * die(), and each call that acquires or releases something, to its wrapper here;
 * the Makefile lists them in WRAPPED.
 */
#include <csv.h>
#include <fcntl.h>
#include <iconv.h>
#include <locale.h>
#include <setjmp.h>
#include <stdarg.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "decompress.h"
#include "fuzz.h"
#include "util.h"

__typeof__(malloc) __real_malloc, __wrap_malloc;
__typeof__(calloc) __real_calloc, __wrap_calloc;
__typeof__(realloc) __real_realloc, __wrap_realloc;
__typeof__(reallocarray) __real_reallocarray, __wrap_reallocarray;
__typeof__(strdup) __real_strdup, __wrap_strdup;
__typeof__(strndup) __real_strndup, __wrap_strndup;
__typeof__(free) __real_free, __wrap_free;
__typeof__(open64) __real_open64, __wrap_open64;
__typeof__(close) __real_close, __wrap_close;
__typeof__(fopen64) __real_fopen64, __wrap_fopen64;
__typeof__(fclose) __real_fclose, __wrap_fclose;
__typeof__(iconv_open) __real_iconv_open, __wrap_iconv_open;
__typeof__(iconv_close) __real_iconv_close, __wrap_iconv_close;
__typeof__(decompressor_new) __real_decompressor_new, __wrap_decompressor_new;
__typeof__(decompressor_free) __real_decompressor_free, __wrap_decompressor_free;
__typeof__(csv_init) __real_csv_init, __wrap_csv_init;
__typeof__(die) __real_die, __wrap_die;

enum kind { MEMORY, DESCRIPTOR, STREAM, CONVERTER, DECOMPRESSOR };

static struct holding {
	enum kind kind;
	void *what;
} held[1 << 16];
static size_t nr_held;
static jmp_buf died;
/* libFuzzer's own calls come through the wrappers too. */
static __thread bool trying;

static void *hold(enum kind kind, void *what)
{
	if (trying && what) {
		REQUIRE(nr_held < COUNT_OF(held));
		held[nr_held++] = (struct holding){ kind, what };
	}
	return what;
}

static void forget(enum kind kind, const void *what)
{
	if (!trying)
		return;
	for (size_t i = nr_held; i--;) {
		if (held[i].kind == kind && held[i].what == what) {
			nr_held--;
			memmove(&held[i], &held[i + 1], (nr_held - i) * sizeof(*held));
			return;
		}
	}
}

static void *moved(const void *from, void *to)
{
	if (to)
		forget(MEMORY, from);
	return hold(MEMORY, to);
}

void *__wrap_malloc(size_t size)
{
	return hold(MEMORY, __real_malloc(size));
}

void *__wrap_calloc(size_t nr, size_t size)
{
	return hold(MEMORY, __real_calloc(nr, size));
}

void *__wrap_realloc(void *old, size_t size)
{
	return moved(old, __real_realloc(old, size));
}

void *__wrap_reallocarray(void *old, size_t nr, size_t size)
{
	return moved(old, __real_reallocarray(old, nr, size));
}

char *__wrap_strdup(const char *text)
{
	return hold(MEMORY, __real_strdup(text));
}

char *__wrap_strndup(const char *text, size_t len)
{
	return hold(MEMORY, __real_strndup(text, len));
}

void __wrap_free(void *memory)
{
	forget(MEMORY, memory);
	__real_free(memory);
}

int __wrap_open64(const char *path, int flags, ...)
{
	const int fd = __real_open64(path, flags, 0600);

	if (fd >= 0)
		hold(DESCRIPTOR, (void *)(intptr_t)fd);
	return fd;
}

int __wrap_close(int fd)
{
	forget(DESCRIPTOR, (void *)(intptr_t)fd);
	return __real_close(fd);
}

FILE *__wrap_fopen64(const char *path, const char *mode)
{
	return hold(STREAM, __real_fopen64(path, mode));
}

int __wrap_fclose(FILE *stream)
{
	forget(STREAM, stream);
	return __real_fclose(stream);
}

iconv_t __wrap_iconv_open(const char *to, const char *from)
{
	iconv_t converter = __real_iconv_open(to, from);

	if (converter != (iconv_t)-1)
		hold(CONVERTER, converter);
	return converter;
}

int __wrap_iconv_close(iconv_t converter)
{
	forget(CONVERTER, converter);
	return __real_iconv_close(converter);
}

/* Its own memory goes with it, and so is not held apart. */
struct decompressor *__wrap_decompressor_new(const struct compression *compression)
{
	struct decompressor *decompressor = __real_decompressor_new(compression);

	forget(MEMORY, decompressor);
	return hold(DECOMPRESSOR, decompressor);
}

void __wrap_decompressor_free(struct decompressor *decompressor)
{
	forget(DECOMPRESSOR, decompressor);
	__real_decompressor_free(decompressor);
}

/* A shared library's calls are not wrapped, but this one can be given an allocator. */
int __wrap_csv_init(struct csv_parser *parser, unsigned char options)
{
	const int err = __real_csv_init(parser, options);

	csv_set_realloc_func(parser, __wrap_realloc);
	csv_set_free_func(parser, __wrap_free);
	return err;
}

/* The message is made, so that the sanitizers see its arguments. */
void __wrap_die(const char *format, ...)
{
	char text[1024];
	va_list args;

	va_start(args, format);
	REQUIRE(vsnprintf(text, sizeof(text), format, args) > 0);
	va_end(args);
	REQUIRE(trying);
	longjmp(died, 1);
}

static void release(const struct holding *holding)
{
	switch (holding->kind) {
	case MEMORY:
		free(holding->what);
		break;
	case DESCRIPTOR:
		close((int)(intptr_t)holding->what);
		break;
	case STREAM:
		fclose(holding->what);
		break;
	case CONVERTER:
		iconv_close(holding->what);
		break;
	case DECOMPRESSOR:
		decompressor_free(holding->what);
		break;
	}
}

bool fuzz_try(void (*run)(void *context), void *context)
{
	if (setjmp(died)) {
		trying = false;
		while (nr_held)
			release(&held[--nr_held]);
		return false;
	}
	trying = true;
	run(context);
	trying = false;
	REQUIRE(!nr_held);
	return true;
}

const char *fuzz_file(const struct bytes *in)
{
	static char path[32];
	static int fd = -1;

	if (fd < 0) {
		fd = memfd_create("input", MFD_CLOEXEC);
		REQUIRE(fd >= 0);
		snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	}
	REQUIRE(!ftruncate(fd, 0));
	REQUIRE(pwrite(fd, in->at, in->left, 0) == (ssize_t)in->left);
	return path;
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	REQUIRE(setlocale(LC_CTYPE, "C.UTF-8"));
	return 0;
}
