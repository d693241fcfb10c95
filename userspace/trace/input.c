// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Reads and decompresses; see input.h. */
#include <archive.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "input.h"
#include "util.h"

/**
 * struct input_file - the compressed side of an input
 * @fd: the file
 * @size: its length, or 0 if it has none
 * @done: how much of it is read
 * @at_end: read() has returned 0; a terminal would not do so twice
 * @read: gives its plain bytes; fewer than were asked for only at the end
 * @archive: what decompresses xz and zstd
 * @gzip: what decompresses gzip, whose checksums libarchive would ignore
 * @waiting: how many bytes of @packed those have yet to get
 * @packed: the buffer that they read
 */
struct input_file {
	int fd;
	uint64_t size, done;
	bool at_end;
	size_t (*read)(const struct input *input, unsigned char *buffer, size_t len);
	struct archive *archive;
	z_stream gzip;
	size_t waiting;
	unsigned char packed[INPUT_HEAD];
};

#define MAGIC(bytes)	.magic = (bytes), .len = sizeof(bytes) - 1

/* Those that neither zlib nor a filter reads are here to be refused by name. */
static const struct wrapper {
	const char *name;
	const char *magic;
	size_t len, offset;
	bool zlib;
	int (*filter)(struct archive *archive);
} wrappers[] = {
	{ "gzip", MAGIC("\x1f\x8b\x08"), .zlib = true },
	{ "xz", MAGIC("\xfd\x37zXZ"), .filter = archive_read_support_filter_xz },
	{ "zstd", MAGIC("\x28\xb5\x2f\xfd"), .filter = archive_read_support_filter_zstd },
	{ "zstd", MAGIC("\x50\x2a\x4d\x18"), .filter = archive_read_support_filter_zstd },
	{ "bzip2", MAGIC("1AY&SY"), .offset = 4 },
	{ "lz4", MAGIC("\x04\x22\x4d\x18") },
	{ "zip", MAGIC("PK\3\4") },
	{ "7z", MAGIC("7z\xbc\xaf\x27\x1c") },
	{ "tar", MAGIC("ustar\0"), .offset = 257 },
	{ "tar", MAGIC("ustar  \0"), .offset = 257 },
};

static const struct wrapper *find_wrapper(const struct input *input)
{
	for (const struct wrapper *at = wrappers; at < wrappers + COUNT_OF(wrappers); at++)
		if (input->head_len >= at->offset + at->len &&
		    !memcmp(input->head + at->offset, at->magic, at->len))
			return at;
	return NULL;
}

static size_t read_file(const struct input *input, unsigned char *buffer, size_t len)
{
	struct input_file *file = input->file;
	size_t done = 0;

	while (done < len && !file->at_end) {
		const ssize_t got = read(file->fd, buffer + done, len - done);

		if (got < 0 && errno != EINTR)
			die("cannot read %s: %s", input->name, strerror(errno));
		file->at_end = !got;
		done += MAX(got, 0);
	}
	file->done += done;
	return done;
}

/* Return: how many more bytes there are in &input_file.packed. */
static size_t read_packed(const struct input *input)
{
	struct input_file *file = input->file;
	const size_t len = file->waiting ?: read_file(input, file->packed, sizeof(file->packed));

	file->waiting = 0;
	return len;
}

static _Noreturn void die_damaged(const struct input *input, const char *cause)
{
	die("%s: the %s stream is cut short or corrupt before byte %s (%s); get a whole copy",
	    input->name, input->compression, with_commas(input->file->done).text,
	    cause ?: "it ends too soon");
}

static size_t read_gzip(const struct input *input, unsigned char *buffer, size_t len)
{
	z_stream *gzip = &input->file->gzip;

	gzip->next_out = buffer;
	gzip->avail_out = len;
	while (gzip->avail_out) {
		int status;

		if (!gzip->avail_in) {
			gzip->next_in = input->file->packed;
			gzip->avail_in = read_packed(input);
		}
		/* A file is any number of members, and may end only between them. */
		if (!gzip->avail_in && !gzip->total_in)
			break;
		status = inflate(gzip, Z_NO_FLUSH);
		if (status == Z_STREAM_END)
			inflateReset(gzip);
		else if (status != Z_OK)
			die_damaged(input, gzip->msg);
	}
	return len - gzip->avail_out;
}

static void open_gzip(struct input *input)
{
	/* With 16 added, zlib expects gzip's header and trailer. */
	if (inflateInit2(&input->file->gzip, 16 + MAX_WBITS) != Z_OK)
		die("%s: zlib cannot start; decompress the trace into a pipe", input->name);
	input->file->read = read_gzip;
	input->head_len = read_gzip(input, input->head, INPUT_HEAD);
}

static la_ssize_t feed_archive(struct archive *archive, void *data, const void **buffer)
{
	const struct input *input = data;

	*buffer = input->file->packed;
	return (la_ssize_t)read_packed(input);
}

/* libarchive stops without a word at whatever does not start another stream. */
static void check_end(const struct input *input)
{
	const struct input_file *file = input->file;

	if (!file->at_end || (uint64_t)archive_filter_bytes(file->archive, -1) != file->done)
		die_damaged(input, "something else follows it");
}

static size_t read_archive(const struct input *input, unsigned char *buffer, size_t len)
{
	const struct input_file *file = input->file;
	size_t done = 0;
	la_ssize_t got;

	do {
		got = archive_read_data(file->archive, buffer + done, len - done);
		if (got < 0)
			die_damaged(input, archive_error_string(file->archive));
		done += got;
	} while (got && done < len);
	if (!got)
		check_end(input);
	return done;
}

static void open_archive(struct input *input, const struct wrapper *wrapper)
{
	struct input_file *file = input->file;
	struct archive_entry *entry;
	int status;

	file->read = read_archive;
	file->archive = need(archive_read_new());
	/* A mere warning means that it would run an external program. */
	if (wrapper->filter(file->archive) != ARCHIVE_OK)
		die("%s: this libarchive cannot read %s; decompress the trace into a pipe",
		    input->name, wrapper->name);
	archive_read_support_format_raw(file->archive);
	archive_read_support_format_empty(file->archive);
	if (archive_read_open(file->archive, input, NULL, feed_archive, NULL) != ARCHIVE_OK ||
	    archive_filter_count(file->archive) < 2)
		die_damaged(input, archive_error_string(file->archive));
	if (archive_filter_count(file->archive) > 2)
		die("%s is compressed twice; decompress it into a pipe", input->name);
	status = archive_read_next_header(file->archive, &entry);
	if (status != ARCHIVE_OK && status != ARCHIVE_EOF)
		die_damaged(input, archive_error_string(file->archive));
	input->head_len = status == ARCHIVE_OK ? read_archive(input, input->head, INPUT_HEAD) : 0;
}

void input_open(struct input *input, const char *path)
{
	struct input_file *file = xcalloc(1, sizeof(*file));
	const bool named = strcmp(path, "-") != 0;
	const struct wrapper *wrapper;
	struct stat status;

	input->file = file;
	input->name = named ? path : "standard input";
	file->fd = named ? open(path, O_RDONLY | O_CLOEXEC) : STDIN_FILENO;
	if (file->fd < 0 || fstat(file->fd, &status))
		die("cannot open %s: %s", input->name, strerror(errno));
	file->size = S_ISREG(status.st_mode) ? status.st_size : 0;
	file->read = read_file;
	input->head_len = read_file(input, input->head, INPUT_HEAD);
	wrapper = find_wrapper(input);
	if (wrapper && (wrapper->zlib || wrapper->filter)) {
		input->compression = wrapper->name;
		memcpy(file->packed, input->head, input->head_len);
		file->waiting = input->head_len;
		if (wrapper->zlib)
			open_gzip(input);
		else
			open_archive(input, wrapper);
		wrapper = find_wrapper(input);
	}
	if (wrapper)
		die("%s holds %s data; unpack the trace into a file, or into a pipe and give -",
		    input->name, wrapper->name);
}

size_t input_read(struct input *input, void *buffer, size_t len)
{
	unsigned char *to = buffer;
	size_t done = 0;

	if (input->offset < input->head_len) {
		done = MIN(len, input->head_len - input->offset);
		memcpy(to, input->head + input->offset, done);
	}
	if (done < len && input->head_len == INPUT_HEAD)
		done += input->file->read(input, to + done, len - done);
	input->offset += done;
	return done;
}

double input_progress(const struct input *input)
{
	const struct input_file *file = input->file;

	return file->size ? (double)MIN(file->done, file->size) / (double)file->size : -1;
}

void input_close(const struct input *input)
{
	struct input_file *file = input->file;

	archive_read_free(file->archive);
	inflateEnd(&file->gzip);
	if (file->fd != STDIN_FILENO)
		close(file->fd);
	free(file);
}
