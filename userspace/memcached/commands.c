// SPDX-License-Identifier: GPL-2.0 OR MIT
/* See commands.h. A command that reads and then writes repeats if the item's version changes in between. */
#include <errno.h>
#include <string.h>
#include <sys/timerfd.h>

#include "commands.h"

/* A greater expiry is a Unix time. */
#define RELATIVE_MAX	2592000

/* The room for each value of a batch, and for a number with spaces after it. */
#define BATCH_ROOM	4096

static enum status status_of(int result)
{
	switch (result) {
	case MFU_INSERTED:
	case MFU_UPDATED:
		return DONE;
	case MFU_NOT_STORED:
		return DECLINED;
	case -EEXIST:
		return NOT_STORED;
	case -ENOENT:
		return NOT_FOUND;
	case -ESTALE:
		return OTHER_CAS;
	case -EFBIG:
	case -EMSGSIZE:
	case -ERANGE:
		return TOO_LARGE;
	default:
		return result == -ENOMEM ? NO_MEMORY : UNUSABLE;
	}
}

/* An expiry that has passed gives the shortest lifetime, which is over before the next command. */
uint64_t lifetime(int64_t expiry)
{
	struct timespec now;

	if (expiry <= RELATIVE_MAX)
		return expiry < 0 ? 1 : expiry * NS;
	clock_gettime(CLOCK_REALTIME, &now);
	if (expiry <= now.tv_sec)
		return 1;
	return expiry - now.tv_sec < INT64_MAX / NS ? (expiry - now.tv_sec) * NS - now.tv_nsec : INT64_MAX;
}

static struct mfu_op_ext op_on(enum mfu_code code, struct text key, char *buf, size_t buf_len)
{
	return (struct mfu_op_ext){
		.op = { .code = code, .key = key.at, .key_len = key.len, .buf = buf, .buf_len = buf_len },
	};
}

static struct item item_of(const struct mfu_op_ext *got)
{
	return (struct item){ { got->op.buf, got->op.value_len }, got->tag, got->op.version, got->op.ttl_ns, 0 };
}

static void count_hit_or_miss(struct store *store, enum counter hits, enum status status)
{
	if (status == DONE || status == NOT_FOUND)
		count(store->counters, hits + (status == NOT_FOUND), 1);
}

static enum status get_item(struct store *store, const struct request *request, struct item *item)
{
	enum mfu_code code = !request->peeks ? MFU_GET : request->omits_value ? MFU_FREQ : MFU_PEEK;
	struct mfu_op_ext op;
	int ret;

	do {
		op = op_on(code, request->key, NULL, 0);
		if (code != MFU_FREQ) {
			op.op.buf = store->scratch + BATCH * BATCH_ROOM;
			op.op.buf_len = MFU_VALUE_MAX;
		}
		ret = store_run(store, &op);
		if (ret)
			break;
		*item = item_of(&op);
		if (!request->touches)
			break;
		op.op.code = MFU_TOUCH;
		op.op.flags = store->touch_checks_version ? MFU_IF_VERSION : 0;
		op.op.ttl_ns = lifetime(request->expiry);
		ret = store_run(store, &op);
		/* The access has been counted. */
		if (code == MFU_GET)
			code = MFU_PEEK;
	} while (ret == -ESTALE);
	if (request->touches)
		count_hit_or_miss(store, TOUCH_HITS, status_of(ret));
	return status_of(ret);
}

void get_batch(struct store *store, const struct text *keys, size_t nr, struct item *items, enum status *statuses)
{
	struct mfu_op_ext ops[BATCH];
	size_t ran;

	for (size_t i = 0; i < nr; i++)
		ops[i] = op_on(MFU_GET, keys[i], store->scratch + i * BATCH_ROOM, BATCH_ROOM);
	ran = store_batch(store, ops, nr);
	for (size_t i = 0; i < nr; i++) {
		items[i] = item_of(&ops[i]);
		statuses[i] = i < ran ? status_of(ops[i].op.result) : UNUSABLE;
	}
}

static int delete_key(struct store *store, const struct request *request)
{
	struct mfu_op_ext op = op_on(MFU_DELETE, request->key, NULL, 0);

	op.op.flags = request->has_cas ? MFU_IF_VERSION : 0;
	op.op.version = request->cas;
	return store_run(store, &op);
}

/* Make @op a put of @value, with the lifetime that @op has. On success, @item gets the new version. */
static int put(struct store *store, struct mfu_op_ext *op, uint32_t flags, struct text value, struct item *item)
{
	op->op.code = MFU_PUT;
	op->op.flags = flags;
	op->op.value = value.at;
	op->op.value_len = value.len;
	if (flags & MFU_KEEP_TTL)
		op->op.ttl_ns = 0;
	if (store_run(store, op) >= 0)
		item->cas = op->op.version;
	return op->op.result;
}

static bool has_other_cas(const struct request *request, const struct mfu_op_ext *peek)
{
	return request->has_cas && request->cas != peek->op.version;
}

static int concatenate(struct store *store, const struct request *request, struct item *item)
{
	const bool before = request->command == PREPEND;
	const struct text more = request->value;
	int ret;

	do {
		struct mfu_op_ext op = op_on(MFU_PEEK, request->key, store->scratch + (before ? more.len : 0),
					     MFU_VALUE_MAX);

		ret = store_run(store, &op);
		if (ret)
			return ret;
		if (has_other_cas(request, &op))
			return -ESTALE;
		/* memcached answers this as it does an add of a key that exists. */
		if (op.op.value_len + more.len > store->server->item_max)
			return -EEXIST;
		memcpy(store->scratch + (before ? 0 : op.op.value_len), more.at, more.len);
		ret = put(store, &op, MFU_IF_VERSION | MFU_KEEP_TTL,
			  (struct text){ store->scratch, op.op.value_len + more.len }, item);
	} while (ret == -ESTALE);
	return ret;
}

static int put_whole(struct store *store, const struct request *request, struct item *item)
{
	static const uint32_t conditions[] = { [ADD] = MFU_IF_ABSENT, [REPLACE] = MFU_IF_PRESENT };
	struct mfu_op_ext op = op_on(MFU_PUT, request->key, NULL, 0);

	op.op.version = request->cas;
	op.op.ttl_ns = lifetime(request->expiry);
	op.tag = request->flags;
	return put(store, &op, request->has_cas ? MFU_IF_VERSION : conditions[request->command], request->value, item);
}

static enum status store_item(struct store *store, const struct request *request, struct item *item)
{
	const bool whole = request->command <= REPLACE, is_cas = whole && request->has_cas;
	const int ret = request->value.len > store->server->item_max ? -EFBIG :
			whole ? put_whole(store, request, item) : concatenate(store, request, item);
	const enum status status = status_of(ret);

	if (status == TOO_LARGE || status == NO_MEMORY)
		count(store->counters, status == TOO_LARGE ? STORE_TOO_LARGE : STORE_NO_MEMORY, 1);
	else if (ret < 0)
		count(store->counters, SETS_REFUSED, 1);
	if (is_cas) {
		count_hit_or_miss(store, CAS_HITS, status);
		count(store->counters, CAS_BADVAL, status == OTHER_CAS);
		return status;
	}
	if (request->command != SET)
		return status == NOT_FOUND ? NOT_STORED : status;
	/* A set that fails must not leave the old value to be read. */
	if (ret < 0)
		delete_key(store, request);
	/* A set that the cache does not keep is as good as one that it evicts at once. */
	return status == DECLINED ? DONE : status;
}

/* Put @item->number, with the lifetime that @op has. */
static int put_number(struct store *store, struct mfu_op_ext *op, uint32_t flags, struct item *item)
{
	int ret;

	item->value = (struct text){ store->scratch, add_number(store->scratch, item->number) - store->scratch };
	ret = put(store, op, flags, item->value, item);
	count(store->counters, NUMBERS_PUT, ret >= 0);
	return ret;
}

/* Spaces may follow the digits, as memcached leaves them. */
static bool read_number(const struct mfu_op *peek, uint64_t *number)
{
	struct text value = { peek->buf, peek->result ? 0 : peek->value_len };

	return parse_unsigned(next_word(&value), UINT64_MAX, number) && !next_word(&value).len;
}

static enum status add_or_subtract(struct store *store, const struct request *request, struct item *item)
{
	bool absent;
	int ret;

	do {
		struct mfu_op_ext op = op_on(MFU_PEEK, request->key, store->scratch, BATCH_ROOM);

		ret = store_run(store, &op);
		absent = ret == -ENOENT;
		if (absent && request->creates) {
			op = op_on(MFU_PUT, request->key, NULL, 0);
			op.op.ttl_ns = lifetime(request->initial_expiry);
			*item = (struct item){ .ttl_ns = op.op.ttl_ns, .number = request->initial };
			ret = put_number(store, &op, MFU_IF_ABSENT, item);
		} else if (!ret || ret == -ERANGE) {
			if (!ret && has_other_cas(request, &op))
				return OTHER_CAS;
			if (!read_number(&op.op, &item->number))
				return NOT_A_NUMBER;
			if (request->command == INCR)
				item->number += request->delta;
			else
				item->number -= item->number < request->delta ? item->number : request->delta;
			if (request->touches)
				op.op.ttl_ns = lifetime(request->expiry);
			item->ttl_ns = op.op.ttl_ns;
			ret = put_number(store, &op, MFU_IF_VERSION | (request->touches ? 0 : MFU_KEEP_TTL), item);
		}
	} while (ret == -ESTALE || ret == -EEXIST || (ret == -ENOENT && !absent));
	if (!absent || !request->creates)
		count_hit_or_miss(store, request->command == INCR ? INCR_HITS : DECR_HITS, status_of(ret));
	return ret == MFU_NOT_STORED && !absent ? DONE : status_of(ret);
}

enum status run_request(struct store *store, const struct request *request, struct item *item)
{
	enum status status;

	*item = (struct item){};
	switch (request->command) {
	case GET:
		return get_item(store, request, item);
	case DELETE:
		status = status_of(delete_key(store, request));
		count(store->counters, DELETE_MISSES, status == NOT_FOUND);
		return status;
	case INCR:
	case DECR:
		return add_or_subtract(store, request, item);
	default:
		return store_item(store, request, item);
	}
}

enum status flush_all(struct store *store, int64_t expiry)
{
	const uint64_t delay = expiry > 0 ? lifetime(expiry) : 0;
	struct itimerspec when = {};

	count(store->counters, CMD_FLUSH, 1);
	if (delay > 1)
		when.it_value = (struct timespec){ delay / NS < INT32_MAX ? delay / NS : INT32_MAX, delay % NS };
	if (timerfd_settime(store->server->flush_timer, 0, &when, NULL))
		return UNUSABLE;
	return delay > 1 ? DONE : status_of(store_clear(store));
}
