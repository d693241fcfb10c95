// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * See decompress.h. libarchive would serve for all three, but the libraries
 * that it loads make every call of mfuctl several times dearer.
 */
#define ZLIB_CONST
#include <lzma.h>
#include <stdlib.h>
#include <zlib.h>
#include <zstd.h>

#include "decompress.h"

struct decompressor {
	const struct compression *compression;
	z_stream gzip;
	lzma_stream xz;
	ZSTD_DStream *zstd;
};

struct compression {
	bool (*start)(struct decompressor *decompressor);
	const char *(*step)(struct decompressor *decompressor,
			    struct transfer *transfer);
};

static void advance(struct transfer *transfer, size_t in_left, size_t out_left,
		    bool whole)
{
	transfer->in += transfer->in_len - in_left;
	transfer->in_len = in_left;
	transfer->out += transfer->out_len - out_left;
	transfer->out_len = out_left;
	transfer->whole = whole;
}

static bool gzip_start(struct decompressor *decompressor)
{
	/* With 16 added, zlib expects gzip's header and trailer. */
	return inflateInit2(&decompressor->gzip, 16 + MAX_WBITS) == Z_OK;
}

static const char *gzip_step(struct decompressor *decompressor,
			     struct transfer *transfer)
{
	z_stream *gzip = &decompressor->gzip;
	int status;

	gzip->next_in = transfer->in;
	gzip->avail_in = transfer->in_len;
	gzip->next_out = transfer->out;
	gzip->avail_out = transfer->out_len;
	status = inflate(gzip, Z_NO_FLUSH);
	advance(transfer, gzip->avail_in, gzip->avail_out,
		status == Z_STREAM_END);
	if (status == Z_STREAM_END)
		status = inflateReset(gzip);
	if (status == Z_OK || status == Z_BUF_ERROR)
		return NULL;
	if (gzip->msg)
		return gzip->msg;
	return zError(status);
}

static bool xz_start(struct decompressor *decompressor)
{
	lzma_stream *xz = &decompressor->xz;

	return lzma_stream_decoder(xz, UINT64_MAX, LZMA_CONCATENATED) == LZMA_OK;
}

static const char *xz_step(struct decompressor *decompressor,
			   struct transfer *transfer)
{
	lzma_stream *xz = &decompressor->xz;
	lzma_ret status;

	xz->next_in = transfer->in;
	xz->avail_in = transfer->in_len;
	xz->next_out = transfer->out;
	xz->avail_out = transfer->out_len;
	status = lzma_code(xz, transfer->in_len ? LZMA_RUN : LZMA_FINISH);
	advance(transfer, xz->avail_in, xz->avail_out,
		status == LZMA_STREAM_END);
	if (status == LZMA_OK || status == LZMA_STREAM_END)
		return NULL;
	if (status == LZMA_MEM_ERROR)
		return "it needs too much memory";
	return "liblzma cannot decode it";
}

static bool zstd_start(struct decompressor *decompressor)
{
	decompressor->zstd = ZSTD_createDStream();
	return decompressor->zstd;
}

static const char *zstd_step(struct decompressor *decompressor,
			     struct transfer *transfer)
{
	ZSTD_inBuffer in = { transfer->in, transfer->in_len, 0 };
	ZSTD_outBuffer out = { transfer->out, transfer->out_len, 0 };
	const size_t wanted = ZSTD_decompressStream(decompressor->zstd, &out, &in);

	advance(transfer, in.size - in.pos, out.size - out.pos, !wanted);
	if (ZSTD_isError(wanted))
		return ZSTD_getErrorName(wanted);
	return NULL;
}

const struct compression gzip_compression = { gzip_start, gzip_step };
const struct compression xz_compression = { xz_start, xz_step };
const struct compression zstd_compression = { zstd_start, zstd_step };

/**
 * decompressor_new() - start to decompress a file
 * @compression: the file's compression
 *
 * Return: the decompressor, or NULL if memory ran out.
 */
struct decompressor *decompressor_new(const struct compression *compression)
{
	struct decompressor *decompressor = calloc(1, sizeof(*decompressor));

	if (!decompressor)
		return NULL;
	if (!compression->start(decompressor)) {
		decompressor_free(decompressor);
		return NULL;
	}
	decompressor->compression = compression;
	return decompressor;
}

/**
 * decompress() - advance a transfer as far as it goes
 * @decompressor: from decompressor_new()
 * @transfer: the input and the room for output. The input may be empty only at
 *	the end of the file.
 *
 * Return: what is wrong with the stream, or NULL.
 */
const char *decompress(struct decompressor *decompressor,
		       struct transfer *transfer)
{
	return decompressor->compression->step(decompressor, transfer);
}

/**
 * decompressor_free() - free a decompressor
 * @decompressor: from decompressor_new(), or NULL
 */
void decompressor_free(struct decompressor *decompressor)
{
	if (!decompressor)
		return;
	/* Each library takes a state that was never started. */
	inflateEnd(&decompressor->gzip);
	lzma_end(&decompressor->xz);
	ZSTD_freeDStream(decompressor->zstd);
	free(decompressor);
}
