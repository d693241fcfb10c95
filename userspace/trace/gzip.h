/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The check of a gzip stream against its trailers, which libarchive leaves out. */
#ifndef GZIP_H
#define GZIP_H

#include <stdbool.h>
#include <stddef.h>

struct gzip_check;

/* The caller frees it. */
struct gzip_check *gzip_check_new(void);
/* Show it all compressed bytes, and all that they expand to, in order. */
void gzip_check_packed(struct gzip_check *check, const unsigned char *bytes, size_t len);
void gzip_check_plain(struct gzip_check *check, const unsigned char *bytes, size_t len);
bool gzip_check_passed(const struct gzip_check *check);

#endif
