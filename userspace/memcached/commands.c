// SPDX-License-Identifier: GPL-2.0 OR MIT
/* See commands.h. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "commands.h"

/* Clients choose what to send by it, so it is that of the memcached whose behaviour this has. */
#define SERVER_VERSION	"1.6.18-mfu"

#define NS		1000000000LL
/* A greater expiry is a Unix time. */
#define RELATIVE_MAX	2592000

/* The keys in one batch, and the room for each value. A longer one gets a call of its own. */
#define BATCH		64
#define BATCH_ROOM	4096

#define TOO_LARGE	"SERVER_ERROR object too large for cache\r\n"

void reply(struct buffer *out, const struct request *request, const char *line)
{
	if (!request->noreply)
		buffer_add(out, line, strlen(line));
}

static const char *failure(int err)
{
	if (err == -EFBIG || err == -EMSGSIZE || err == -ERANGE)
		return TOO_LARGE;
	return err == -ENOMEM ? "SERVER_ERROR out of memory storing object\r\n" :
				"SERVER_ERROR the cache cannot be used\r\n";
}

/* An expiry that has passed gives the shortest lifetime, which is over before the next command. */
static uint64_t lifetime(int64_t expiry)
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

static int delete_key(struct store *store, struct text key)
{
	struct mfu_op_ext op = op_on(MFU_DELETE, key, NULL, 0);

	return store_run(store, &op);
}

static int touch_key(struct store *store, struct text key, int64_t expiry)
{
	struct mfu_op_ext op = op_on(MFU_TOUCH, key, NULL, 0);

	op.op.ttl_ns = lifetime(expiry);
	return store_run(store, &op);
}

/* A space and the number. With printf() this would be a tenth of a get. */
static char *add_number(char *to, uint64_t number)
{
	char digits[21], *at = digits + sizeof(digits);

	do
		*--at = (char)('0' + number % 10);
	while (number /= 10);
	*--at = ' ';
	return mempcpy(to, at, digits + sizeof(digits) - at);
}

static void add_value(struct buffer *out, const struct mfu_op_ext *got, bool with_cas)
{
	const struct mfu_op *op = &got->op;
	char *at = buffer_room(out, op->key_len + op->value_len + 80);

	if (!at)
		return;
	at = mempcpy(mempcpy(at, "VALUE ", 6), op->key, op->key_len);
	at = add_number(add_number(at, got->tag), op->value_len);
	if (with_cas)
		at = add_number(at, op->version);
	at = mempcpy(mempcpy(mempcpy(at, "\r\n", 2), op->buf, op->value_len), "\r\n", 2);
	out->end = at - out->memory;
}

bool run_get(struct store *store, struct request *request, struct buffer *out)
{
	const char *end = request->key.at + request->key.len;
	struct text rest = request->key, key;
	struct mfu_op_ext ops[BATCH];
	size_t nr = 0;
	int err = 0;

	for (; nr < BATCH && (key = next_word(&rest)).len; nr++)
		ops[nr] = op_on(MFU_GET, key, store->scratch + nr * BATCH_ROOM, BATCH_ROOM);
	if (nr > 1)
		err = store_batch(store, ops, nr);
	for (size_t i = 0; !err && i < nr; i++) {
		struct mfu_op *op = &ops[i].op;

		key = (struct text){ op->key, op->key_len };
		if (nr == 1 || op->result == -ERANGE || op->result == -EIDRM) {
			if (i && buffer_len(out) >= OUTPUT_MAX) {
				request->key = (struct text){ key.at, end - key.at };
				return false;
			}
			ops[i] = op_on(MFU_GET, key, store->scratch + BATCH * BATCH_ROOM, MFU_VALUE_MAX);
			store_run(store, &ops[i]);
		}
		if (op->result) {
			err = op->result == -ENOENT ? 0 : op->result;
			continue;
		}
		add_value(out, &ops[i], request->command == GETS || request->command == GATS);
		if (request->command >= GAT)
			touch_key(store, key, request->expiry);
	}
	request->key = rest;
	if (!err && nr == BATCH)
		return false;
	reply(out, request, err ? failure(err) : "END\r\n");
	return true;
}

/* Turn a peek into a put of a new value, which holds if nobody has changed the key meanwhile. */
static int put_back(struct store *store, struct mfu_op_ext *peek, const char *value, size_t len)
{
	peek->op.code = MFU_PUT;
	peek->op.flags = MFU_IF_VERSION | MFU_KEEP_TTL;
	peek->op.value = value;
	peek->op.value_len = len;
	peek->op.ttl_ns = 0;
	return store_run(store, peek);
}

/* The result of the put. */
static int concatenate(struct store *store, const struct request *request, const char *data)
{
	const bool before = request->command == PREPEND;
	int ret;

	do {
		struct mfu_op_ext op = op_on(MFU_PEEK, request->key, store->scratch + (before ? request->size : 0),
					     MFU_VALUE_MAX);

		ret = store_run(store, &op);
		if (ret)
			return ret;
		if (op.op.value_len + request->size > store->server->item_max)
			return MFU_NOT_STORED;
		memcpy(store->scratch + (before ? 0 : op.op.value_len), data, request->size);
		ret = put_back(store, &op, store->scratch, op.op.value_len + request->size);
	} while (ret == -ESTALE);
	return ret;
}

static int put_item(struct store *store, const struct request *request, const char *data)
{
	static const uint32_t conditions[] = {
		[ADD] = MFU_IF_ABSENT, [REPLACE] = MFU_IF_PRESENT, [CAS] = MFU_IF_VERSION,
	};
	struct mfu_op_ext op = op_on(MFU_PUT, request->key, NULL, 0);

	op.op.flags = conditions[request->command];
	op.op.value = data;
	op.op.value_len = request->size;
	op.op.version = request->number;
	op.op.ttl_ns = lifetime(request->expiry);
	op.tag = request->flags;
	return store_run(store, &op);
}

void run_storage(struct store *store, const struct request *request, const char *data, struct buffer *out)
{
	const enum command command = request->command;
	int ret = -EFBIG;

	if (data)
		ret = command == APPEND || command == PREPEND ? concatenate(store, request, data) :
								put_item(store, request, data);
	if (ret < 0 && command == SET)
		delete_key(store, request->key);

	/* A set that the cache does not keep is as good as one that it evicts at once. */
	if (ret == MFU_INSERTED || ret == MFU_UPDATED || (ret == MFU_NOT_STORED && command == SET))
		reply(out, request, "STORED\r\n");
	else if (command == CAS && (ret == -ESTALE || ret == -ENOENT))
		reply(out, request, ret == -ESTALE ? "EXISTS\r\n" : "NOT_FOUND\r\n");
	else if (ret == MFU_NOT_STORED || ret == -EEXIST || ret == -ENOENT)
		reply(out, request, "NOT_STORED\r\n");
	else
		reply(out, request, failure(ret));
}

static const char *found_or_not(int err, const char *found)
{
	if (err >= 0)
		return found;
	return err == -ENOENT ? "NOT_FOUND\r\n" : failure(err);
}

/* Returns the answer, which may be in the scratch. Spaces may follow the digits, as memcached leaves them. */
static const char *add_or_subtract(struct store *store, const struct request *request)
{
	int ret;

	do {
		struct mfu_op_ext op = op_on(MFU_PEEK, request->key, store->scratch, BATCH_ROOM);
		struct text value;
		uint64_t number;

		ret = store_run(store, &op);
		if (ret && ret != -ERANGE)
			break;
		value = (struct text){ store->scratch, ret ? 0 : op.op.value_len };
		if (!parse_unsigned(next_word(&value), UINT64_MAX, &number) || next_word(&value).len)
			return "CLIENT_ERROR cannot increment or decrement non-numeric value\r\n";
		if (request->command == INCR)
			number += request->number;
		else
			number -= number < request->number ? number : request->number;
		ret = put_back(store, &op, store->scratch, sprintf(store->scratch, "%" PRIu64 "\r\n", number) - 2);
	} while (ret == -ESTALE);
	return found_or_not(ret, store->scratch);
}

/* Each flush takes the place of one that is still to come. */
static int flush_all(struct store *store, int64_t expiry)
{
	const uint64_t delay = expiry > 0 ? lifetime(expiry) : 0;
	struct itimerspec when = {};

	if (delay > 1)
		when.it_value = (struct timespec){ delay / NS < INT32_MAX ? delay / NS : INT32_MAX, delay % NS };
	if (timerfd_settime(store->server->flush_timer, 0, &when, NULL))
		return -errno;
	return delay > 1 ? 0 : store_clear(store);
}

static const char *format_stats(char *text, const struct server *server, const struct mfu_stats *stats)
{
	const time_t now = time(NULL);
	const struct {
		const char *name;
		uint64_t value;
	} rows[] = {
		{ "pid", getpid() }, { "uptime", now - server->started }, { "time", now },
		{ "pointer_size", 8 * sizeof(void *) }, { "threads", server->threads },
		{ "max_connections", server->max_connections }, { "curr_connections", server->connections },
		{ "total_connections", server->total_connections },
		{ "rejected_connections", server->rejected_connections },
		{ "cmd_get", stats->hits + stats->misses },
		{ "cmd_set", stats->inserts + stats->updates + stats->not_stored },
		{ "get_hits", stats->hits }, { "get_misses", stats->misses }, { "delete_hits", stats->deleted },
		{ "limit_maxbytes", stats->max_bytes }, { "bytes", stats->bytes }, { "curr_items", stats->entries },
		{ "total_items", stats->inserts + stats->updates }, { "evictions", stats->evictions },
		{ "reclaimed", stats->expired },
	};
	char *at = stpcpy(text, "STAT version " SERVER_VERSION "\r\n");

	for (size_t i = 0; i < sizeof(rows) / sizeof(*rows); i++)
		at += sprintf(at, "STAT %s %" PRIu64 "\r\n", rows[i].name, rows[i].value);
	stpcpy(at, "END\r\n");
	return text;
}

static const char *report_stats(struct store *store, struct text which)
{
	struct mfu_stats stats;
	const int err = store_stats(store, &stats);

	if (err)
		return failure(err);
	if (!which.len)
		return format_stats(store->scratch, store->server, &stats);
	if (text_is(which, "settings")) {
		sprintf(store->scratch, "STAT maxbytes %" PRIu64 "\r\nSTAT maxconns %u\r\nSTAT item_size_max %zu\r\nEND\r\n",
			stats.max_bytes, store->server->max_connections, store->server->item_max);
		return store->scratch;
	}
	/* Monitors ask for these, and there are no slabs to report on. */
	return text_is(which, "items") || text_is(which, "slabs") ? "END\r\n" : "ERROR\r\n";
}

static const char *answer(struct store *store, const struct request *request)
{
	switch (request->command) {
	case DELETE:
		return found_or_not(delete_key(store, request->key), "DELETED\r\n");
	case TOUCH:
		return found_or_not(touch_key(store, request->key, request->expiry), "TOUCHED\r\n");
	case INCR:
	case DECR:
		return add_or_subtract(store, request);
	case FLUSH_ALL:
		return found_or_not(flush_all(store, request->expiry), "OK\r\n");
	case STATS:
		return report_stats(store, request->key);
	case VERSION:
		return "VERSION " SERVER_VERSION "\r\n";
	default:
		return "OK\r\n";
	}
}

void run_command(struct store *store, const struct request *request, struct buffer *out)
{
	reply(out, request, answer(store, request));
}
