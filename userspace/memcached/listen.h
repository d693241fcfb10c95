/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The listening sockets. These end the program, with the reason, if they cannot listen. */
#ifndef LISTEN_H
#define LISTEN_H

#include <sys/types.h>

#define LISTENERS_MAX	16

struct listeners {
	int fds[LISTENERS_MAX];
	int nr;
};

/* On all addresses of a host; or with NULL, on those of the loopback that this machine has. */
void listen_tcp(struct listeners *listeners, const char *host, const char *port);
/* Only the user may connect, and with @mode others too. -1 is the caller's own user or group. */
void listen_unix(struct listeners *listeners, const char *path, mode_t mode, uid_t uid, gid_t gid);

#endif
