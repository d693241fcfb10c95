/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The command line. */
#ifndef OPTIONS_H
#define OPTIONS_H

#include <stdbool.h>

#include "server.h"

struct options {
	char *addresses;	/* with commas between them, or NULL */
	mode_t socket_mode;
	const char *user, *pid_file;
	bool limit_given, detach, lock_memory, core_dumps;
};

/*
 * Sets the settings in @server too, which must be zeroed. It ends the program
 * for a bad option, and after --help.
 */
struct options read_options(int argc, char **argv, struct server *server);

#endif
