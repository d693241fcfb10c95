/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Why a line or a record of a trace is left out. */
#ifndef SKIP_H
#define SKIP_H

enum skip {
	SKIP_BROKEN,
	SKIP_METHOD,
	SKIP_COMMAND,
	SKIP_LONG_KEY,
	SKIP_EMPTY,
	SKIP_LOST,
	SKIP_SUMMARY,
	SKIPS
};

#endif
