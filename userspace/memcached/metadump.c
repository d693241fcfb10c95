// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The answer to "lru_crawler metadump": a line for each key. */
#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "protocol.h"

/* The most that a line takes, apart from its key. */
#define FIELDS_LEN_MAX	(32 + 3 * NUMBER_LEN_MAX)

/* The key is encoded as in a URI. The expiry is a Unix time, or -1 for none. */
static void add_line(struct buffer *out, const struct mfu_item *item, time_t now)
{
	char *at = buffer_room(out, 3 * item->key_len + FIELDS_LEN_MAX);
	const unsigned char *key = item->key;
	int64_t expiry = -1;

	if (!at)
		return;
	at = stpcpy(at, "key=");
	for (size_t i = 0; i < item->key_len; i++) {
		if (isalnum(key[i]) || (key[i] && strchr("-._~", key[i])))
			*at++ = (char)key[i];
		else
			at += sprintf(at, "%%%02X", key[i]);
	}
	if (item->ttl_ns)
		expiry = now + (int64_t)seconds_of(item->ttl_ns);
	at += sprintf(at, " exp=%" PRId64 " cas=%" PRIu64 " size=%zu\n",
		      expiry, item->version, item->key_len + item->value_len);
	buffer_end_at(out, at);
}

enum progress dump_keys(struct exchange *exchange, struct listing **listing)
{
	const time_t now = time(NULL);
	struct mfu_item item;
	int more;

	for (;;) {
		more = listing_next(*listing, &item);
		if (more <= 0)
			break;
		add_line(exchange->out, &item, now);
		if (buffer_len(exchange->out) >= OUTPUT_MAX)
			return PARTLY_ANSWERED;
	}
	listing_close(*listing);
	*listing = NULL;
	if (more)
		refuse(exchange, error_line(UNUSABLE));
	else
		reply(exchange, "END\r\n");
	/* Tools read until END, and would wait for ever after an error. */
	exchange->hang_up = more;
	return ANSWERED;
}
