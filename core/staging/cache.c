// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Creating a staging cache, resizing it, and its statistics. */
#include <linux/bitops.h>
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/stringify.h>

#include "../shard.h"
#include "stream.h"

/* Returns why a staging cache cannot have these settings, or NULL. */
static const char *mfu_staging_fault(const struct mfu_settings *settings)
{
	if (settings->reader_slots > MFU_PLACES_MAX)
		return "a staging cache has from 1 to " __stringify(MFU_PLACES_MAX) " readers";
	if (settings->shards > 1)
		return "a staging cache keeps one exact order, so it has one shard";
	if (settings->table)
		return "a staging cache records each read at once, so it has no mapped table";
	return NULL;
}

/*
 * Turn a parsed SPEC into the policy of staging, if the settings ask for that.
 * Returns 0, or -EINVAL with @why set.
 */
int mfu_staging_set_policy(struct mfu_spec *spec,
			   const struct mfu_settings *settings, char *why)
{
	const char *fault;

	if (!settings->reader_slots)
		return 0;
	fault = mfu_staging_fault(settings);
	if (fault) {
		strscpy(why, fault, MFU_WHY_SIZE);
		return -EINVAL;
	}
	spec->reader_slots = settings->reader_slots;
	return mfu_spec_for_staging(spec, why);
}

/* Create the state of staging, if the settings ask. Returns 0 or -ENOMEM. */
int mfu_staging_create(struct mfu_cache *cache,
		       const struct mfu_settings *settings)
{
	struct mfu_staging *staging;

	if (!settings->reader_slots)
		return 0;
	staging = mfu_zalloc(sizeof(*staging));
	if (!staging)
		return -ENOMEM;
	staging->reader_slots = settings->reader_slots;
	staging->untaken = U64_MAX >> (64 - settings->reader_slots);
	mfu_put_queue_init(&staging->put_queue, &cache->limits[MFU_MAIN]);
	cache->staging = staging;
	cache->format.blob_min = MFU_STAGED_BLOB_MIN;
	if (settings->stream)
		return mfu_stream_create(cache, settings->stream);
	return 0;
}

void mfu_staging_destroy(struct mfu_cache *cache)
{
	if (!cache->staging)
		return;
	mfu_free(cache->staging->stream, sizeof(struct mfu_stream));
	mfu_free(cache->staging, sizeof(*cache->staging));
}

/* The limits have changed, so wake the puts that now fit, or never will. */
void mfu_staging_resized(struct mfu_cache *cache)
{
	if (!cache->staging)
		return;
	mfu_shard_lock(cache->shards[0]);
	mfu_put_queue_advance(&cache->staging->put_queue);
	mfu_shard_unlock(cache->shards[0]);
}

void mfu_staging_stats(const struct mfu_cache *cache,
		       struct mfu_ioc_stats *stats)
{
	const struct mfu_staging *staging = cache->staging;

	if (!staging)
		return;
	stats->places = staging->reader_slots;
	stats->readers = hweight64(staging->present);
	stats->writers = staging->writers;
	stats->owed = staging->put_queue.owed.entries;
	stats->owed_bytes = staging->put_queue.owed.bytes;
	stats->puts_waited = staging->put_queue.puts_waited;
	if (staging->stream) {
		stats->readers = staging->stream->receivers;
		stats->max_bytes = staging->put_queue.window;
	}
}
