/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The command line. */
#ifndef OPTIONS_H
#define OPTIONS_H

#include <stdbool.h>

#include "server.h"

struct options {
	char *addresses;	/* with commas between them, or NULL */
	const char *port;	/* NULL for no TCP */
	const char *socket;
	mode_t socket_mode;
	const char *user;
	bool limit_given;
};

/* Sets the server's settings too. It ends the program for a bad option, and after --help. */
struct options read_options(int argc, char **argv, struct server *server);

#endif
