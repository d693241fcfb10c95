// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The listening sockets, for TCP and Unix. */
#include <err.h>
#include <errno.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <stdbool.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "listen.h"

#define STREAM	(SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC)

/* Returns false, with errno set, if it cannot. */
static bool listen_on(struct listeners *listeners, const struct sockaddr *address, socklen_t len)
{
	const int fd = socket(address->sa_family, STREAM, 0);
	const int on = 1;
	int fault, cause;

	if (listeners->nr == LISTENERS_MAX)
		errx(2, "it listens on at most %d addresses; give fewer", LISTENERS_MAX);
	if (fd < 0)
		return false;
	if (address->sa_family != AF_UNIX) {
		setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
		/* The connections inherit TCP_NODELAY. */
		setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
	}
	if (address->sa_family == AF_INET6)
		setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &on, sizeof(on));
	fault = bind(fd, address, len);
	if (!fault)
		fault = listen(fd, SOMAXCONN);
	if (!fault) {
		listeners->fds[listeners->nr++] = fd;
		return true;
	}
	cause = errno;
	close(fd);
	errno = cause;
	return false;
}

void listen_tcp(struct listeners *listeners, const char *host, const char *port)
{
	const struct addrinfo hints = { .ai_socktype = SOCK_STREAM };
	const int before = listeners->nr;
	struct addrinfo *all;
	const int fault = getaddrinfo(host, port, &hints, &all);

	if (fault)
		errx(2, "-l %s: %s; give an address of this host",
		     host ?: "localhost", gai_strerror(fault));
	for (const struct addrinfo *at = all; at; at = at->ai_next) {
		if (listen_on(listeners, at->ai_addr, at->ai_addrlen))
			continue;
		if (errno != EAFNOSUPPORT && errno != EADDRNOTAVAIL)
			err(2, "cannot listen on port %s; give another with -p", port);
	}
	if (listeners->nr == before)
		errx(2, "this host has no address %s; give another with -l",
		     host ?: "on the loopback");
	freeaddrinfo(all);
}

/* Removes a socket that a server has left behind, and nothing else. */
static void remove_stale(const struct sockaddr_un *address)
{
	struct stat status;
	int fd, fault;

	if (lstat(address->sun_path, &status) || !S_ISSOCK(status.st_mode))
		return;
	fd = socket(AF_UNIX, STREAM, 0);
	if (fd < 0)
		return;
	fault = connect(fd, (const struct sockaddr *)address, sizeof(*address));
	if (fault && errno == ECONNREFUSED)
		unlink(address->sun_path);
	close(fd);
}

void listen_unix(struct listeners *listeners, const char *path, mode_t mode, uid_t uid, gid_t gid)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	const mode_t mask = umask(~mode & 0777);

	if (!*path || strlen(path) >= sizeof(address.sun_path))
		errx(2, "-s: the path of a socket has 1 to %zu bytes",
		     sizeof(address.sun_path) - 1);
	memcpy(address.sun_path, path, strlen(path));
	remove_stale(&address);
	if (!listen_on(listeners, (const struct sockaddr *)&address, sizeof(address)))
		err(2, "cannot listen on %s; give another path with -s", path);
	if (lchown(path, uid, gid))
		err(2, "cannot listen on %s; give another path with -s", path);
	umask(mask);
}
