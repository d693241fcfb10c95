/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Replay through the core, in this process. */
#ifndef NATIVE_H
#define NATIVE_H

#include "run.h"

extern const struct engine native_engine;

/* Ends the program, with the reason, unless this is a policy SPEC. */
void check_policy(const char *policy);

struct names {
	char text[128];
};

struct names policy_names(const char *separator);

#endif
