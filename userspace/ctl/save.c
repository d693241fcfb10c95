// SPDX-License-Identifier: GPL-2.0 OR MIT
/* mfuctl save: it lists the keys in eviction order, and then copies one value at a time. */
#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include <linux/mfu.h>

#include "commands.h"
#include "draft.h"
#include "image.h"
#include "snapshot.h"
#include "value.h"

/* Reclaim cannot take dirty pages at once, and would take entries in their place. */
#define DIRTY_MAX	(4 << 20)

/* An entry that has left since it was listed is passed over. */
static void save_entry(const struct args *args, struct mfu *cache,
		       struct mfu_item item, struct image *image)
{
	struct mfu_op_ext peek = {
		.op.code = MFU_PEEK,
		.op.key = item.key,
		.op.key_len = item.key_len,
	};
	const int err = fetch_value(cache, &peek);

	if (err == -ENOENT)
		return;
	if (err)
		die_cache(cache_name(args), "finish saving", err);
	item.value = peek.op.buf;
	item.value_len = peek.op.value_len;
	item.ttl_ns = peek.op.ttl_ns;
	image_write_entry(image, &item, peek.tag);
}

/* @draft is NULL for standard output. Returns how many entries reclaim took meanwhile. */
static uint64_t write_image(const struct args *args, struct mfu *cache, const struct draft *draft)
{
	/* The time is taken before any lifetime is read, so that none is lengthened. */
	struct image image = {
		.settings = read_stats(args, cache),
		.saved_at = wall_clock_ns(),
		.file = draft ? draft->file : stdout,
	};
	const struct snapshot keys = take_snapshot(args, cache);
	uint64_t flushed = 0;

	/* An older module reports neither max_value nor shards_chosen. */
	if (!image.settings.max_value) {
		image.settings.max_value = MFU_VALUE_MAX;
		image.settings.shards_chosen = SHARDS_CHOSEN_UNKNOWN;
	}
	image_write_head(&image);
	for (size_t i = 0; i < keys.nr && !ferror(image.file); i++) {
		save_entry(args, cache, keys.entries[i].item, &image);
		if (image.offset - flushed < DIRTY_MAX)
			continue;
		flushed = image.offset;
		/*
		 * Standard output may be a file too. If it is not, the sync
		 * fails, which does no harm.
		 */
		if (draft)
			draft_flush(draft);
		else if (!fflush(stdout))
			fdatasync(STDOUT_FILENO);
	}
	image_write_end(&image);
	free_snapshot(&keys);
	return read_stats(args, cache).evicted_reclaim - image.settings.evicted_reclaim;
}

int save_cache(const struct args *args)
{
	const bool to_stdout = !strcmp(args->word[0], "-");
	struct mfu *cache = open_cache(args, O_RDONLY);
	struct draft draft = {};
	uint64_t lost;

	if (read_stats(args, cache).stream)
		die("cannot save '%s': it is a stream, which lasts only while it is in use; %s",
		    cache_name(args), "'mfuctl recv' can write its next items to a file");
	if (to_stdout) {
		if (isatty(STDOUT_FILENO))
			die("a saved cache is binary; name a file, or redirect the output");
		lost = write_image(args, cache, NULL);
	} else {
		draft = draft_open(args->word[0]);
		lost = write_image(args, cache, &draft);
		draft_close(&draft, !lost || !draft.replaces);
	}
	if (lost)
		note("memory ran short, and up to %" PRIu64 " entries left '%s' %s%s; %s",
		     lost, cache_name(args), "before they were saved",
		     draft.replaces ? ", so the file is left as it was" : "",
		     "stop its writers or free some memory, and save again");
	mfu_close(cache);
	return !!lost;
}
