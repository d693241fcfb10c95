/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The command that someone probably meant. */
#ifndef SUGGEST_H
#define SUGGEST_H

#include <stdbool.h>

/* Whether @typed is a slip of the fingers for @command, or the word that other tools use. */
bool may_mean(const char *typed, const char *command);

#endif
