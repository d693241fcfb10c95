// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * A group is one reader of a stream with several members, who share its items.
 *
 * A member that asks for an item claims the group's next entry. The entry stays
 * owed to the group until that member asks again, or finishes. If the member
 * leaves in any other way, its claim is returned to the group, and the next
 * member to ask takes it over. So the group is at the end of the stream only
 * when no member has a claim.
 *
 * Only a member that asks gets an entry, so a busy member never has one waiting
 * for it. The calls that found nothing wait in a FIFO, and each new entry wakes
 * the first of them.
 *
 * Context: the caller holds the lock of the cache's one shard, unless a
 * function says otherwise.
 */
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/sched.h>

#include "readers.h"
#include "stream.h"

/**
 * struct mfu_claim - a member's hold on an entry
 * @link: in the group's list, once the claim is returned
 * @nr: the number of the entry
 * @deliveries: how many members that have since left had the entry
 */
struct mfu_claim {
	struct list_head link;
	u64 nr;
	u32 deliveries;
};

/**
 * struct mfu_group - a group
 * @ref: one for each end that is or was a member
 * @link: in the stream's list, while the group has members
 * @reader: the group's reader slot
 * @members: how many members it has now
 * @next: the number of the first entry that was never claimed
 * @claims: how many members have a claim
 * @returned: the claims of members that have left, oldest first
 * @nr_returned: the length of @returned
 * @idle: the calls that wait for an entry, and have not been woken
 * @name: the group's name
 *
 * mfu_group_ready() reads @next, @claims and @nr_returned with no lock.
 */
struct mfu_group {
	refcount_t ref;
	struct list_head link;
	struct mfu_member reader;
	u32 members;
	atomic64_t next;
	u32 claims;
	struct list_head returned;
	unsigned long nr_returned;
	struct list_head idle;
	char name[MFU_NAME_SIZE];
};

/*
 * Allocate what a member needs, so that neither joining nor leaving has to.
 * That includes a group, in case the member is the first.
 *
 * Context: may sleep. Returns 0 or -ENOMEM; either way, call mfu_member_free().
 */
int mfu_member_alloc(struct mfu_end *end, const char *name)
{
	struct mfu_group *group;

	end->claim = mfu_alloc_needed(sizeof(*end->claim));
	if (!end->claim)
		return -ENOMEM;
	group = mfu_alloc_needed(sizeof(*group));
	if (!group)
		return -ENOMEM;
	memset(group, 0, sizeof(*group));
	refcount_set(&group->ref, 1);
	INIT_LIST_HEAD(&group->returned);
	INIT_LIST_HEAD(&group->idle);
	strscpy(group->name, name, sizeof(group->name));
	end->group = group;
	return 0;
}

/* @group may be NULL. Context: no spinlock is held. */
static void mfu_group_put(struct mfu_group *group)
{
	struct mfu_claim *claim, *next;

	if (!group || !refcount_dec_and_test(&group->ref))
		return;
	list_for_each_entry_safe(claim, next, &group->returned, link)
		mfu_free(claim, sizeof(*claim));
	mfu_free(group, sizeof(*group));
}

/* Context: no spinlock is held. */
void mfu_member_free(struct mfu_end *end)
{
	mfu_free(end->claim, sizeof(*end->claim));
	mfu_group_put(end->unused_group);
	mfu_group_put(end->group);
}

/* The stream has no more groups than reader slots, which bounds the search. */
static struct mfu_group *mfu_group_find(struct mfu_stream *stream,
					const char *name)
{
	struct mfu_group *group;

	list_for_each_entry(group, &stream->groups, link)
		if (!strcmp(group->name, name))
			return group;
	return NULL;
}

/* Join the group that has the name of @end->group. Returns 0 or -EBUSY. */
int mfu_group_join(struct mfu_staging *staging, struct mfu_end *end)
{
	struct mfu_stream *stream = staging->stream;
	struct mfu_group *group;
	int err;

	group = mfu_group_find(stream, end->group->name);
	if (group) {
		refcount_inc(&group->ref);
		end->unused_group = end->group;
		end->group = group;
	} else {
		group = end->group;
		err = mfu_take_reader_slot(staging, &group->reader);
		if (err)
			return err;
		atomic64_set(&group->next, atomic64_read(&stream->length));
		list_add_tail(&group->link, &stream->groups);
	}
	group->members++;
	return 0;
}

/* Whether the group has an entry that no member has a claim on. */
static bool mfu_group_has_entry(const struct mfu_stream *stream,
				const struct mfu_group *group)
{
	return READ_ONCE(group->nr_returned) ||
	       atomic64_read(&group->next) != atomic64_read(&stream->length);
}

/* Wake the call that has waited longest, of a member that has not left. */
static void mfu_group_wake_one(struct mfu_group *group)
{
	struct mfu_receive *call;

	while (!list_empty(&group->idle)) {
		call = list_entry(group->idle.next, typeof(*call), link);
		list_del_init(&call->link);
		if (call->end->present) {
			WRITE_ONCE(call->woken, true);
			wake_up_all(&call->wait_queue);
			return;
		}
	}
}

/* An entry was sent, so wake one member of each group. */
void mfu_groups_wake(struct mfu_stream *stream)
{
	struct mfu_group *group;

	list_for_each_entry(group, &stream->groups, link)
		mfu_group_wake_one(group);
}

/*
 * A call has tried to receive. Queue it if it is @waiting, and else unqueue it.
 */
void mfu_group_update(struct mfu_receive *call, bool waiting)
{
	WRITE_ONCE(call->woken, false);
	if (!waiting)
		list_del_init(&call->link);
	else if (list_empty(&call->link))
		list_add_tail(&call->link, &call->end->group->idle);
}

/*
 * A call has ended. If it was woken for an entry that it has not taken, wake
 * another.
 */
void mfu_group_cancel(struct mfu_stream *stream, struct mfu_receive *call)
{
	const bool woken = call->woken;
	struct mfu_group *group = call->end->group;

	mfu_group_update(call, false);
	if (woken && mfu_group_has_entry(stream, group))
		mfu_group_wake_one(group);
}

static void mfu_claim_end(struct mfu_end *end)
{
	WRITE_ONCE(end->claimed, false);
	WRITE_ONCE(end->group->claims, end->group->claims - 1);
}

/* The member is done with the entry that it was given. */
static void mfu_claim_finish(struct mfu_shard *shard, struct mfu_end *end)
{
	struct mfu_entry *entry = mfu_stream_find(shard, end->claim->nr);
	struct mfu_stream *stream = mfu_stream_of(shard->cache);

	if (entry)
		mfu_mark_entry_read(shard, entry, &end->group->reader);
	mfu_claim_end(end);
	/*
	 * The other members may have been waiting for this to learn of the end.
	 */
	if (!end->group->claims && stream->state > MFU_STREAM_RUNNING)
		mfu_cache_wake_all(shard->cache);
}

/* Give a member a claim. Sets @to_free if that replaces the member's own. */
static void mfu_claim_take(struct mfu_end *end, struct mfu_claim **to_free)
{
	struct mfu_group *group = end->group;

	if (group->nr_returned) {
		*to_free = end->claim;
		end->claim = list_entry(group->returned.next, struct mfu_claim,
					link);
		list_del(&end->claim->link);
		WRITE_ONCE(group->nr_returned, group->nr_returned - 1);
	} else {
		end->claim->nr = atomic64_read(&group->next);
		end->claim->deliveries = 0;
		atomic64_set(&group->next, end->claim->nr + 1);
	}
	WRITE_ONCE(end->claimed, true);
	WRITE_ONCE(group->claims, group->claims + 1);
}

/*
 * Free what mfu_group_next() has left over, if anything. Context: no spinlock.
 */
void mfu_claim_free(struct mfu_claim *to_free)
{
	mfu_free(to_free, sizeof(*to_free));
}

/*
 * Finish a member's last entry, and fill in @view with its next. The caller
 * must pass @to_free to mfu_claim_free() after unlocking. Returns as
 * mfu_stream_next().
 */
int mfu_group_next(struct mfu_shard *shard, struct mfu_end *end,
		   struct mfu_view *view, struct mfu_claim **to_free)
{
	struct mfu_stream *stream = mfu_stream_of(shard->cache);
	int err;

	/* A member that is not working on its claim has failed to copy it. */
	if (end->claimed && end->working)
		mfu_claim_finish(shard, end);
	if (!end->claimed) {
		if (mfu_group_has_entry(stream, end->group))
			mfu_claim_take(end, to_free);
		else if (end->group->claims)
			return -EAGAIN;
		else
			return mfu_stream_outcome(stream);
	}
	err = mfu_stream_view(shard, end->claim->nr, view);
	view->rank = end->claim->deliveries;
	return err;
}

/*
 * Whether mfu_group_next() may have a result. Context: any; it takes no lock.
 */
bool mfu_group_ready(const struct mfu_stream *stream, const struct mfu_end *end)
{
	if (mfu_group_has_entry(stream, end->group))
		return true;
	/* The member has failed to copy its entry, and may ask for it again. */
	if (READ_ONCE(end->claimed) && !READ_ONCE(end->working))
		return true;
	if (READ_ONCE(end->group->claims))
		return false;
	return mfu_stream_outcome(stream) != -EAGAIN;
}

/*
 * Take a member out of its group, and free the group's reader slot if that was
 * the last member. This may drop the lock. The caller must then wake the
 * cache's waiters, one of which takes any returned claim.
 */
void mfu_group_leave(struct mfu_shard *shard, struct mfu_end *end,
		     bool finished)
	__must_hold(&shard->lock)
{
	struct mfu_group *group = end->group;

	if (end->claimed && end->working && finished) {
		mfu_claim_finish(shard, end);
	} else if (end->claimed) {
		end->claim->deliveries += end->working;
		list_add_tail(&end->claim->link, &group->returned);
		WRITE_ONCE(group->nr_returned, group->nr_returned + 1);
		end->claim = NULL;
		mfu_claim_end(end);
	}
	group->members--;
	if (group->members)
		return;
	list_del(&group->link);
	mfu_free_reader_slot(shard, &group->reader);
}

const struct mfu_member *mfu_group_reader(const struct mfu_group *group)
{
	return &group->reader;
}

const char *mfu_group_name(const struct mfu_group *group)
{
	return group->name;
}
