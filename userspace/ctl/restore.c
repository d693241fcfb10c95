// SPDX-License-Identifier: GPL-2.0 OR MIT
/* mfuctl restore: it reads the file once to check it, and again to put its entries. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include <linux/mfu.h>

#include "commands.h"
#include "image.h"

/* How much a file holds. */
struct contents {
	uint64_t entries, bytes;
};

struct tally {
	uint64_t inserted, lost;
};

/* Returns a file without a name, on a disk if any usual folder is writable. */
static FILE *temporary_file(void)
{
	const char *const folders[] = { getenv("TMPDIR") ?: "", "/var/tmp", "/tmp" };
	int fd = -1;

	for (size_t i = 0; i < COUNT_OF(folders) && fd < 0; i++)
		fd = open(folders[i], O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
	if (fd < 0)
		fd = memfd_create("mfuctl", MFD_CLOEXEC);
	return need(fdopen(fd, "w+b"));
}

/*
 * Checks all of @path, which may be "-", and returns it with its head read. A
 * pipe is copied on the way.
 */
static struct image open_checked(const char *path, struct contents *contents)
{
	struct image image = { .path = path, .file = stdin };
	struct mfu_item item;
	uint32_t tag;
	off_t start;

	if (strcmp(path, "-") != 0)
		image.file = fopen(path, "rb");
	if (!image.file)
		die("cannot open %s: %s", path, strerror(errno));
	start = ftello(image.file);
	if (start < 0) {
		image.copy = temporary_file();
		start = 0;
	}
	image_read_head(&image);
	while (image_read_entry(&image, &item, &tag)) {
		contents->entries++;
		contents->bytes += item.key_len + item.value_len;
	}
	if (image.copy) {
		fclose(image.file);
		image.file = image.copy;
	}
	image = (struct image){ .path = path, .file = image.file };
	if (fseeko(image.file, start, SEEK_SET))
		die("cannot read %s a second time: %s", path, strerror(errno));
	image_read_head(&image);
	return image;
}

static bool is_in_group(gid_t gid)
{
	return gid == getegid() || group_member(gid);
}

/*
 * If the file does not say, the number of shards counts as chosen unless the
 * module would pick the same number by itself.
 */
static bool shards_were_chosen(const struct mfu_stats *saved)
{
	struct mfu_config config = MFU_CONFIG_INIT;
	struct mfu *probe = NULL;
	struct mfu_stats stats;
	int err;

	if (saved->shards_chosen != SHARDS_CHOSEN_UNKNOWN)
		return saved->shards_chosen;
	config.capacity = saved->capacity;
	err = mfu_create(NULL, &config, &probe);
	if (!err)
		err = mfu_stats(probe, &stats);
	mfu_close(probe);
	return err || stats.shards != saved->shards;
}

static struct mfu_config config_for(const char *name, const struct mfu_stats *saved)
{
	struct mfu_config config = {
		.capacity = saved->capacity,
		.max_bytes = saved->max_bytes,
		.policy = saved->policy,
		.mode = saved->mode,
		.uid = saved->uid,
		.gid = saved->gid,
	};

	if (shards_were_chosen(saved))
		config.shards = saved->shards;
	if (!strcmp(name, "default")) {
		config.mode = 0666;
		config.uid = 0;
		config.gid = 0;
	} else if (geteuid()) {
		config.uid = geteuid();
		if (!is_in_group(config.gid)) {
			/* Do not give the saved group's permissions to another group. */
			config.mode &= 0606;
			config.gid = getegid();
		}
	}
	return config;
}

static bool can_be_reused(const struct mfu_stats *now,
			  const struct mfu_stats *saved,
			  const struct mfu_config *config)
{
	/* A cache with sketches cannot be reused: they have a fixed size and remember old keys. */
	if (now->policy_bytes)
		return false;
	/* Only a new staging cache has all of its reader slots free. */
	if (now->places || saved->places)
		return false;
	if (saved->shards_chosen != SHARDS_CHOSEN_UNKNOWN &&
	    now->shards_chosen != saved->shards_chosen)
		return false;
	return !strcmp(now->policy, saved->policy) && now->shards == saved->shards &&
	       now->max_value == saved->max_value &&
	       now->mode == config->mode && now->uid == config->uid && now->gid == config->gid;
}

/*
 * Returns an empty cache with the settings in @ext. An existing cache is reused if possible, so
 * that its open handles stay valid.
 */
static struct mfu *prepare_cache(const struct args *args,
				 const struct mfu_stats *saved,
				 struct mfu_config_ext *ext)
{
	struct mfu_config *config = &ext->config;
	const char *doing = "create";
	const char *name = cache_name(args);
	struct mfu *cache = NULL;
	int err = mfu_open(name, O_RDWR, &cache);

	if (!err) {
		const struct mfu_stats now = read_stats(args, cache);

		if (now.entries)
			die("'%s' is not empty; "
			    "run 'mfuctl -c %s clear', or restore under another name with -c",
			    name, name);
		/* Keep a mapped table that the cache was given after the save. */
		if (!ext->mapped && !ext->readers)
			ext->mapped = now.mapped;
		if (can_be_reused(&now, saved, config) && now.mapped == ext->mapped) {
			if (now.capacity != config->capacity ||
			    now.max_bytes != config->max_bytes)
				err = mfu_resize(cache, &config->capacity, &config->max_bytes);
			if (err)
				die_cache(name, "resize", err);
			return cache;
		}
		mfu_close(cache);
		config->flags = MFU_REPLACE;
		doing = "give the saved settings to";
	} else if (err != -ENOENT) {
		die_cache(name, "open", err);
	}
	err = mfu_create_ext(name, ext, sizeof(*ext), &cache);
	if (err == -EINVAL)
		die("cannot create '%s': %s", name, config->why);
	if (err)
		die_cache(name, doing, err);
	return cache;
}

static void set_limits(const char *name, struct mfu *cache, uint64_t capacity, uint64_t max_bytes)
{
	const int err = mfu_resize(cache, &capacity, &max_bytes);

	if (err)
		die_cache(name, "resize", err);
}

/* Returns the nanoseconds since the save, or 0 if its time is not known. */
static uint64_t time_since_save(const struct image *image)
{
	const uint64_t now = wall_clock_ns();

	if (!image->saved_at || now <= image->saved_at)
		return 0;
	return now - image->saved_at;
}

/*
 * Returns the count to restore into a cache that has @places for readers. A staging cache takes an
 * entry for done if its count is above the cache's own places, which may not be the saved ones.
 */
static uint64_t count_to_restore(const struct image *image, uint64_t count, uint64_t places)
{
	const uint64_t saved_places = image->settings.places;

	if (!places)
		return count;
	if (saved_places && count > saved_places)
		return places + 1;
	return 1;
}

/*
 * An entry that has expired since the save is left out. A key that was put
 * meanwhile is newer, and stays.
 */
static struct tally put_entries(const char *name, struct mfu *cache, uint64_t places,
				struct image *image)
{
	struct tally tally = {};
	struct mfu_item item;
	uint32_t tag;

	while (image_read_entry(image, &item, &tag)) {
		const uint64_t passed = time_since_save(image);
		struct mfu_op_ext put = {
			.op = {
				.code = MFU_PUT,
				.flags = MFU_AS_RESTORED | item.flags,
				.key = item.key,
				.key_len = item.key_len,
				.value = item.value,
				.value_len = item.value_len,
				.count = count_to_restore(image, item.count, places),
				.rank = item.rank,
			},
			.tag = tag,
		};
		int result;

		if (item.ttl_ns) {
			if (item.ttl_ns <= passed)
				continue;
			put.op.ttl_ns = item.ttl_ns - passed;
		}
		result = mfu_run_ext(cache, &put, sizeof(put));
		if (result == MFU_NOT_STORED || result == -EFBIG || result == -EMSGSIZE)
			tally.lost++;
		else if (result < 0 && result != -EEXIST)
			die_cache(name, "finish restoring", result);
		else if (result == MFU_INSERTED)
			tally.inserted++;
		tally.lost += put.op.evicted;
	}
	return tally;
}

static uint64_t accesses(const struct mfu_stats *stats)
{
	return stats->inserts + stats->updates + stats->hits;
}

static uint64_t larger(uint64_t a, uint64_t b)
{
	return a > b ? a : b;
}

/* Returns the exit status. */
static int fill_cache(const struct args *args, struct mfu *cache,
		      struct image *image, struct contents contents)
{
	const struct mfu_stats before = read_stats(args, cache);
	const char *name = cache_name(args);
	struct mfu_stats after;
	struct tally tally;
	uint64_t reclaimed;

	/*
	 * After a resize, a staging cache may have more unread entries than its
	 * limits allow. Raise the limits meanwhile, so that no entry is refused.
	 */
	if (before.places)
		set_limits(name, cache, larger(before.capacity, before.entries + contents.entries),
			   larger(before.max_bytes, before.bytes + contents.bytes));
	tally = put_entries(name, cache, before.places, image);
	if (before.places)
		set_limits(name, cache, before.capacity, before.max_bytes);
	after = read_stats(args, cache);
	reclaimed = after.evicted_reclaim - before.evicted_reclaim;

	if (tally.lost)
		note("%" PRIu64 " entries did not fit in '%s': %s", tally.lost, name,
		     "it is smaller than the saved cache, or was in use meanwhile");
	if (reclaimed)
		note("memory ran short, and %" PRIu64 " entries left the cache again; "
		     "restoring needs as much free memory as the cache held", reclaimed);
	if (accesses(&after) - accesses(&before) > tally.inserted)
		note("others used '%s' meanwhile, so %s", name,
		     "counts and order may differ from the saved ones");
	return tally.lost || reclaimed;
}

int restore_cache(const struct args *args)
{
	struct contents contents = {};
	struct image image = open_checked(args->word[0], &contents);
	const struct mfu_stats *saved = &image.settings;
	const char *name = args->option[OPT_CACHE] ?: saved->name;
	struct args named = *args;
	struct mfu *cache = NULL;
	int status;

	named.option[OPT_CACHE] = name;
	if (!args->option[OPT_MERGE] || mfu_open(name, O_RDWR, &cache)) {
		struct mfu_config_ext ext = {
			.config = config_for(name, saved),
			.mapped = saved->mapped,
			.max_value = saved->max_value,
			.readers = saved->places,
		};

		cache = prepare_cache(&named, saved, &ext);
	}
	status = fill_cache(&named, cache, &image, contents);
	mfu_close(cache);
	fclose(image.file);
	return status;
}
