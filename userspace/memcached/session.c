// SPDX-License-Identifier: GPL-2.0 OR MIT
/* See session.h. */
#include <string.h>

#include "session.h"

#define BINARY_REQUEST		0x80
#define BINARY_RESPONSE		0x81
#define BINARY_HEAD		24
#define BINARY_UNSUPPORTED	0x83

static void take_input(struct session *session, size_t len)
{
	buffer_take(&session->in, len);
	session->searched = 0;
}

/* The answer is in the client's own protocol, so that it reports an error and does not wait. */
static void refuse_binary(struct session *session)
{
	static const char why[] = "mfu-memcached speaks only the text protocol";
	unsigned char head[BINARY_HEAD] = { BINARY_RESPONSE, [7] = BINARY_UNSUPPORTED, [11] = sizeof(why) - 1 };
	const char *request = buffer_data(&session->in);

	if (buffer_len(&session->in) >= BINARY_HEAD) {
		/* The opcode, and what the client has asked to be given back. */
		head[1] = request[1];
		memcpy(head + 12, request + 12, 4);
	}
	buffer_add(&session->out, head, sizeof(head));
	buffer_add(&session->out, why, sizeof(why) - 1);
	session->ended = true;
}

/* The first line without its end; @len is set to its length with that. Returns false if there is none yet. */
static bool find_line(struct session *session, struct text *line, size_t *len)
{
	const struct text in = { buffer_data(&session->in), buffer_len(&session->in) };
	const char *end = memchr(in.at + session->searched, '\n', in.len - session->searched);

	session->searched = end ? (size_t)(end - in.at) : in.len;
	*line = (struct text){ in.at, session->searched };
	*len = line->len + 1;
	if (line->len > LINE_LEN_MAX && (line->len > GET_LEN_MAX || !may_be_long(*line))) {
		reply(&session->out, &(struct request){}, "CLIENT_ERROR line too long\r\n");
		session->ended = true;
		return false;
	}
	line->len -= line->len && in.at[line->len - 1] == '\r';
	return end;
}

/* Returns false if the data has not all come yet. */
static bool store_item(struct session *session, struct store *store, const struct request *request, size_t len)
{
	const char *data = buffer_data(&session->in) + len;

	if (request->size > store->server->item_max) {
		run_storage(store, request, NULL, &session->out);
		session->to_skip = request->size + 2;
		take_input(session, len);
		return true;
	}
	if (buffer_len(&session->in) < len + request->size + 2)
		return false;
	if (memcmp(data + request->size, "\r\n", 2) != 0)
		reply(&session->out, request, "CLIENT_ERROR bad data chunk\r\n");
	else
		run_storage(store, request, data, &session->out);
	take_input(session, len + request->size + 2);
	return true;
}

/* Returns false if it needs more input. */
static bool next_command(struct session *session, struct store *store)
{
	struct request request;
	struct text line;
	size_t len;

	if (!session->begun && (unsigned char)*buffer_data(&session->in) == BINARY_REQUEST) {
		refuse_binary(session);
		return false;
	}
	session->begun = true;
	if (!find_line(session, &line, &len))
		return false;
	request = parse_request(line);
	if (request.error) {
		reply(&session->out, &request, request.error);
		session->ended = request.hang_up;
	} else if (request.command <= GATS) {
		session->get = request;
		session->get_len = len;
		return true;
	} else if (request.command <= CAS) {
		return store_item(session, store, &request, len);
	} else if (request.command == QUIT) {
		session->ended = true;
	} else {
		run_command(store, &request, &session->out);
	}
	take_input(session, len);
	return true;
}

bool session_run(struct session *session, struct store *store)
{
	while (!session->ended && buffer_len(&session->in)) {
		const size_t have = buffer_len(&session->in);

		if (buffer_len(&session->out) >= OUTPUT_MAX)
			return true;
		if (session->to_skip) {
			const size_t len = session->to_skip < have ? session->to_skip : have;

			session->to_skip -= len;
			take_input(session, len);
		} else if (session->get_len) {
			if (run_get(store, &session->get, &session->out)) {
				take_input(session, session->get_len);
				session->get_len = 0;
			}
		} else if (!next_command(session, store)) {
			break;
		}
	}
	return false;
}

void session_free(struct session *session)
{
	buffer_free(&session->in);
	buffer_free(&session->out);
}
