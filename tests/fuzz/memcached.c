// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The server's parser and commands, over a cache that answers at random. The input comes in
 * pieces, and whatever it is, memory must stay bounded.
 */
#include <errno.h>
#include <string.h>

#include "../../userspace/memcached/session.h"
#include "fuzz.h"
#include "mfu_mix.h"

#define ITEM_MAX	200
#define LARGE		70000

static uint64_t dice;

static uint64_t roll(uint64_t sides)
{
	return mfu_mix(++dice) % sides;
}

int store_run(struct store *store, struct mfu_op_ext *ext)
{
	static const int results[] = { 0, 0, 0, 0, 0, -ENOENT, -ENOENT, -ESTALE, -EEXIST, -ENOMEM };
	struct mfu_op *op = &ext->op;

	REQUIRE(op->key_len >= 1 && op->key_len <= KEY_MAX && !memchr(op->key, ' ', op->key_len));
	REQUIRE(op->code != MFU_PUT || op->value_len <= ITEM_MAX);
	op->result = results[roll(10)];
	if (op->result || !op->buf || op->code == MFU_PUT)
		return op->result;
	op->value_len = roll(20) ? roll(22) : LARGE;
	if (op->value_len > op->buf_len)
		op->result = -ERANGE;
	else
		memset(op->buf, '7', op->value_len);
	return op->result;
}

int store_batch(struct store *store, struct mfu_op_ext *ops, size_t nr)
{
	while (nr--)
		if (store_run(store, &ops[nr]) && ops[nr].op.result != -ERANGE)
			ops[nr].op.result = -ENOENT;
	return 0;
}

int store_clear(struct store *store)
{
	return 0;
}

int store_stats(struct store *store, struct mfu_stats *stats)
{
	memset(stats, 0xff, sizeof(*stats));
	return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct server server = { .item_max = ITEM_MAX, .flush_timer = -1 };
	static char scratch[SCRATCH_SIZE];
	struct store store = { &server, NULL, scratch };
	struct bytes in = { data, size };
	const size_t piece = 1 + take_byte(&in);
	struct session session = {};

	dice = size;
	while (in.left && !session.ended) {
		const size_t len = piece < in.left ? piece : in.left;
		bool more;

		buffer_add(&session.in, in.at, len);
		in = (struct bytes){ in.at + len, in.left - len };
		do {
			more = session_run(&session, &store);
			REQUIRE(buffer_len(&session.out) < 2 * OUTPUT_MAX + LARGE);
			buffer_take(&session.out, buffer_len(&session.out));
		} while (more);
	}
	session_free(&session);
	return 0;
}
