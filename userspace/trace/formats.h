/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The formats that the files here define. open.c has the table of them. */
#ifndef FORMATS_H
#define FORMATS_H

#include "format.h"

extern const struct format text_format, arc_format;
extern const struct format csv_format, twitter_format, meta_format, meta_block_format, msr_format;
extern const struct format access_format, squid_format, w3c_format, jsonl_format, redis_format, memcached_format;
extern const struct format oracle_format, lcs_format, vscsi_format, be32_format, be64_format;

#endif
