/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* One client's stream of bytes, cut into commands. It knows nothing of sockets. */
#ifndef SESSION_H
#define SESSION_H

#include "protocol.h"

/* The longest line; and the longest get, which takes 20,000 keys of any length. */
#define LINE_LEN_MAX	8192
#define GET_LEN_MAX	(20480 * (KEY_MAX + 1))

/* Zero it to start. */
struct session {
	struct buffer in, out;
	size_t searched;	/* so much of the input has no line end */
	uint64_t to_skip;	/* the rest of the last request, which is not read */
	struct long_answer left;	/* it points into the input */
	size_t left_len;	/* the length of the line that is partly answered, or 0 */
	bool begun, binary;	/* the first byte decides the protocol */
	bool ended;		/* only the output is left to send */
};

/*
 * Run the commands that have come in whole, until other clients should have a
 * turn. Returns true if it stopped for that. Then the input must not change
 * until it has been called again.
 */
bool session_run(struct session *session, struct store *store);
void session_free(struct session *session);

#endif
