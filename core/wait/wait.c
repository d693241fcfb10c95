// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Waiting for a key, and leases. On a miss, a lease lets one caller produce the value while the
 * others wait.
 *
 * All waiters for an absent key share one struct mfu_wait, which also records the holder of the
 * lease. A put of the key removes that struct from the shard, and stores a view of the new entry in
 * it. So the put's work does not depend on the number of waiters, and the waiters get the value
 * even if the entry is evicted at once.
 *
 * The caller does the sleeping. It calls mfu_wait_begin(), then mfu_wait_claim() each time that
 * mfu_wait_ready() is true, and finally mfu_wait_end().
 */
#include <linux/errno.h>
#include <linux/kernel.h>
#include <trace/events/mfu.h>

#include "mfu_host.h"
#include "../staging/owed.h"
#include "../sample.h"
#include "wait.h"

/* Guarded by the shard's lock. mfu_wait_ready() also reads a few fields without the lock. */
struct mfu_wait {
	struct rb_node link;		/* in the shard, until it is delivered or unused */
	struct mfu_shard *shard;
	wait_queue_head_t queue;	/* woken by a put of the key, or the end of its lease */
	unsigned long users;		/* waiters, holders of a lease (even a cancelled one), and wakers */
	unsigned long waiters;		/* the users that still want the value */
	const struct mfu_waiter *holder;
	unsigned long clears;		/* shard->clears when the holder took the lease */
	bool delivered;
	struct mfu_view view;		/* from the delivery until the last waiter ends */
	struct mfu_key key;
	u8 key_data[];
};

#define mfu_wait_of(node)	rb_entry(node, struct mfu_wait, link)

static int mfu_key_order(const struct mfu_key *a, const struct mfu_key *b)
{
	if (a->hash != b->hash)
		return a->hash < b->hash ? -1 : 1;
	return a->len != b->len ? (int)(a->len - b->len) : memcmp(a->data, b->data, a->len);
}

static int mfu_wait_compare(const void *key, const struct rb_node *node)
{
	return mfu_key_order(key, &mfu_wait_of(node)->key);
}

static bool mfu_wait_before(struct rb_node *a, const struct rb_node *b)
{
	return mfu_wait_compare(&mfu_wait_of(a)->key, b) < 0;
}

static struct mfu_wait *mfu_wait_find(struct mfu_shard *shard, const struct mfu_key *key)
{
	struct rb_node *node = rb_find(key, &shard->waits.rb_root, mfu_wait_compare);

	lockdep_assert_held(&shard->lock);
	return node ? mfu_wait_of(node) : NULL;
}

static struct mfu_wait *mfu_wait_alloc(struct mfu_shard *shard, const struct mfu_key *key)
{
	struct mfu_wait *wait = mfu_alloc_needed(sizeof(*wait) + key->len);

	if (wait) {
		memset(wait, 0, sizeof(*wait));
		wait->shard = shard;
		init_waitqueue_head(&wait->queue);
		wait->key = (struct mfu_key){ wait->key_data, key->len, key->hash };
		memcpy(wait->key_data, key->data, key->len);
	}
	return wait;
}

static void mfu_wait_free(struct mfu_wait *wait)
{
	mfu_free(wait, sizeof(*wait) + wait->key.len);
}

/* Drop a reference. The last one frees @wait. */
static void mfu_wait_put(struct mfu_wait *wait)
{
	struct mfu_shard *shard = wait->shard;
	bool last;

	mfu_shard_lock(shard);
	last = !--wait->users;
	if (last && !wait->delivered)
		rb_erase_cached(&wait->link, &shard->waits);
	mfu_shard_unlock(shard);
	if (last)
		mfu_wait_free(wait);
}

/* Wake the waiters for a key, and drop the caller's reference. Context: no spinlock is held. */
void mfu_wait_wake(struct mfu_wait *wait)
{
	wake_up_all(&wait->queue);
	mfu_wait_put(wait);
}

/*
 * The first half of a get that may wait. It counts no miss.
 *
 * Return: 0 with @view filled in as by mfu_cache_get(); -EAGAIN if @waiter now waits, and
 * must be passed to mfu_wait_end(); or -ENOMEM.
 */
int mfu_wait_begin(struct mfu_cache *cache, const struct mfu_key *key, struct mfu_waiter *waiter,
		   struct mfu_view *view)
{
	struct mfu_shard *shard = mfu_shard_of(cache, key->hash);
	struct mfu_wait *spare = NULL;
	struct mfu_entry *entry;
	ktime_t now = 0;

	for (;;) {
		mfu_shard_lock(shard);
		entry = mfu_shard_find(shard, key, &now);
		waiter->wait = entry ? NULL : mfu_wait_find(shard, key);
		if (entry || waiter->wait || spare)
			break;
		mfu_shard_unlock(shard);
		spare = mfu_wait_alloc(shard, key);
		if (!spare)
			return -ENOMEM;
	}
	if (entry) {
		mfu_view_init(view, entry, now);
		view->entry = NULL;
	} else {
		if (!waiter->wait) {
			swap(waiter->wait, spare);
			rb_add_cached(&waiter->wait->link, &shard->waits, mfu_wait_before);
		}
		waiter->wait->users++;
		waiter->wait->waiters++;
	}
	mfu_shard_unlock(shard);
	if (spare)
		mfu_wait_free(spare);
	return entry ? 0 : -EAGAIN;
}

static bool mfu_lease_held(const struct mfu_wait *wait)
{
	return READ_ONCE(wait->holder) && READ_ONCE(wait->clears) == READ_ONCE(wait->shard->clears);
}

/* Whether a reader of a staging cache would wait in vain, because all writers are gone. */
static bool mfu_wait_hopeless(const struct mfu_waiter *waiter)
{
	return waiter->reader && READ_ONCE(waiter->wait->shard->cache->staging->ended);
}

/* The two queues that are woken when mfu_wait_ready() may have become true. */
void mfu_wait_queues(const struct mfu_waiter *waiter, wait_queue_head_t *queues[MFU_WAIT_QUEUES])
{
	queues[0] = &waiter->wait->queue;
	queues[1] = &waiter->wait->shard->cache->all_waiters;
}

/* Wake every waiter of a cache, so that each checks whether the cache was destroyed. */
void mfu_cache_wake_all(struct mfu_cache *cache)
{
	wake_up_all(&cache->all_waiters);
}

/* Whether mfu_wait_claim() may now succeed or fail for good. Context: any; it takes no lock. */
bool mfu_wait_ready(const struct mfu_waiter *waiter)
{
	const struct mfu_wait *wait = waiter->wait;

	return READ_ONCE(wait->delivered) || (waiter->wants_lease && !mfu_lease_held(wait)) ||
	       mfu_wait_hopeless(waiter);
}

/*
 * Take the value if it has come, or else the lease if @waiter wants it and it is free.
 *
 * Return: 0 with a view for mfu_cache_hit(), which lasts until mfu_wait_end(); MFU_GET_LEASED
 * if @waiter now holds the lease; -EPIPE for a reader whose writers are gone; or -EAGAIN.
 */
int mfu_wait_claim(struct mfu_waiter *waiter, const struct mfu_view **view)
{
	struct mfu_wait *wait = waiter->wait;
	int ret = -EAGAIN;

	mfu_shard_lock(wait->shard);
	if (wait->delivered) {
		*view = &wait->view;
		ret = 0;
	} else if (waiter->wants_lease && !mfu_lease_held(wait)) {
		WRITE_ONCE(wait->holder, waiter);
		WRITE_ONCE(wait->clears, wait->shard->clears);
		WRITE_ONCE(waiter->leased, true);
		wait->waiters--;
		ret = MFU_GET_LEASED;
	} else if (mfu_wait_hopeless(waiter)) {
		ret = -EPIPE;
	}
	mfu_shard_unlock(wait->shard);
	return ret;
}

/* Count the miss of a waiter that has timed out, or was given the lease. */
void mfu_wait_missed(const struct mfu_waiter *waiter)
{
	struct mfu_shard *shard = waiter->wait->shard;

	mfu_shard_lock(shard);
	shard->misses++;
	mfu_shard_unlock(shard);
	trace_mfu_miss(shard->cache->name, waiter->wait->key.hash, 0);
	mfu_sample(shard->cache, waiter->wait->key.hash, MFU_SAW_MISS);
}

/* Release the lease if @waiter holds it, and wake the other waiters. */
void mfu_lease_end(const struct mfu_waiter *waiter)
{
	struct mfu_wait *wait = waiter->wait;
	bool held;

	mfu_shard_lock(wait->shard);
	held = wait->holder == waiter;
	if (held)
		WRITE_ONCE(wait->holder, NULL);
	mfu_shard_unlock(wait->shard);
	if (held)
		wake_up_all(&wait->queue);
}

/* Stop waiting, and end any lease. */
void mfu_wait_end(struct mfu_waiter *waiter)
{
	struct mfu_wait *wait = waiter->wait;
	struct mfu_shard *shard = wait->shard;
	struct mfu_entry *pinned = NULL;

	mfu_lease_end(waiter);
	mfu_shard_lock(shard);
	/* A lease may stay open for a long time, and must not pin a value that has left the cache. */
	if (!waiter->leased && !--wait->waiters)
		swap(pinned, wait->view.pinned);
	mfu_shard_unlock(shard);
	if (pinned)
		mfu_entry_release(pinned);
	mfu_wait_put(wait);
	waiter->wait = NULL;
}

/* Whether @waiter still holds the lease of this key. @waiter may belong to another cache. */
bool mfu_lease_valid(struct mfu_shard *shard, const struct mfu_key *key,
		     const struct mfu_waiter *waiter)
{
	const struct mfu_wait *wait = mfu_wait_find(shard, key);

	return wait && wait->holder == waiter && mfu_lease_held(wait);
}

/* Deliver a new entry to the waiters for its key. The entry must not have expired by @now. */
struct mfu_wait *mfu_wait_deliver(struct mfu_shard *shard, struct mfu_entry *entry, ktime_t now)
{
	const struct mfu_key key = mfu_entry_key(entry);
	struct mfu_wait *wait = mfu_wait_find(shard, &key);

	if (wait) {
		rb_erase_cached(&wait->link, &shard->waits);
		/* An entry that is not stored has no version yet. */
		if (!entry->version)
			mfu_shard_new_version(shard, entry);
		if (wait->waiters)
			mfu_view_init(&wait->view, entry, now);
		WRITE_ONCE(wait->holder, NULL);
		WRITE_ONCE(wait->delivered, true);
		wait->users++;
	}
	return wait;
}

/* Cancel a key's lease, so that a waiter can take it. */
struct mfu_wait *mfu_lease_cancel(struct mfu_shard *shard, const struct mfu_key *key)
{
	struct mfu_wait *wait = mfu_wait_find(shard, key);

	if (!wait || !wait->holder)
		return NULL;
	WRITE_ONCE(wait->holder, NULL);
	wait->users++;
	return wait;
}
