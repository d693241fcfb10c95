/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What memcached's commands do to the cache, in whichever protocol they came. */
#ifndef COMMANDS_H
#define COMMANDS_H

#include "store.h"
#include "tokens.h"

#define KEY_MAX		250
/* The most keys for get_batch(). */
#define BATCH		64
#define NS		1000000000LL

enum command { GET, SET, ADD, REPLACE, APPEND, PREPEND, DELETE, INCR, DECR };

/* The statuses from NOT_A_NUMBER on are errors. */
enum status {
	DONE,
	NOT_FOUND,
	OTHER_CAS,
	NOT_STORED,	/* the command's own condition does not hold */
	DECLINED,	/* the cache's policy does not keep the item */
	NOT_A_NUMBER,
	TOO_LARGE,
	NO_MEMORY,
	UNUSABLE,
};

/**
 * struct request - a command on one key
 * @command: what to do
 * @key: the key
 * @value: the data of a storage command. If it is over the size of an item, it need not have come.
 * @flags: the client's flags, for set, add and replace
 * @expiry: as the client sent it, for set, add and replace, or with @touches
 * @cas: with @has_cas, the version that the item must have
 * @delta: what to add or subtract
 * @initial: with @creates, the value of a number that is absent
 * @initial_expiry: with @creates, the expiry of that number
 * @has_cas: the command runs only on an item whose version is @cas
 * @creates: an incr or decr creates a number that is absent
 * @touches: a get, incr or decr also gives the item @expiry
 * @peeks: a get does not count as an access
 * @omits_value: the caller of a get needs only the value's length
 */
struct request {
	enum command command;
	struct text key, value;
	uint32_t flags;
	int64_t expiry;
	uint64_t cas, delta, initial;
	int64_t initial_expiry;
	bool has_cas, creates, touches, peeks, omits_value;
};

/**
 * struct item - what a command found or stored
 * @value: from a get, incr or decr. It is good until the store's next command.
 * @flags: from a get
 * @cas: the version after the command
 * @ttl_ns: what is left of the lifetime, or 0 for no limit: before a get's
 *	touch, or after an incr or decr
 * @number: the result of incr or decr
 */
struct item {
	struct text value;
	uint32_t flags;
	uint64_t cas, ttl_ns, number;
};

/**
 * run_request() - run a command on one key
 * @store: the calling thread's store
 * @request: the command
 * @item: zeroed, and then set to what the command found or stored
 *
 * Return: what became of the command.
 */
enum status run_request(struct store *store, const struct request *request,
			struct item *item);

/**
 * get_batch() - get many keys in one call
 * @store: the calling thread's store
 * @keys: the keys
 * @nr: their number, at most BATCH
 * @items: set to the item of each key
 * @statuses: set to the status of each key
 *
 * A key with any status but DONE and NOT_FOUND needs run_request(), which does
 * not overwrite the values in @items.
 */
void get_batch(struct store *store, const struct text *keys, size_t nr,
	       struct item *items, enum status *statuses);

/**
 * flush_all() - empty the cache, now or later
 * @store: the calling thread's store
 * @expiry: when, as the client sent it
 *
 * A flush cancels any delayed flush that is still to come.
 *
 * Return: DONE, or an error.
 */
enum status flush_all(struct store *store, int64_t expiry);

/* A protocol's way to send one field of the statistics. */
typedef void stat_writer(void *arg, const char *name, const char *value);

/**
 * run_stats() - run the stats command
 * @store: the calling thread's store
 * @group: the command's argument, which may be empty or "reset"
 * @write: called for each of memcached's fields that has a true figure here
 * @arg: passed to @write
 *
 * Return: DONE, NOT_FOUND if there is no such group, or UNUSABLE.
 */
enum status run_stats(struct store *store, struct text group,
		      stat_writer *write, void *arg);

/* The nanoseconds until an expiry of memcached's, or 0 for no limit. */
uint64_t lifetime(int64_t expiry);

#endif
