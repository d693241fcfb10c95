/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Whole numbers in options and settings. */
#ifndef NUMBER_H
#define NUMBER_H

#include <stdint.h>

/* Ends the program, with a message that starts with @what, unless @text is such a number. */
uint64_t parse_number(const char *what, const char *text, uint64_t min, uint64_t max);

#endif
