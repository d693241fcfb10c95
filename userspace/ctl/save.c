// SPDX-License-Identifier: GPL-2.0 OR MIT
/* mfuctl save and restore: a cache carried over an unload. */
#include <errno.h>
#include <inttypes.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include <linux/mfu.h>

#include "commands.h"
#include "image.h"

#define BATCH	128

static uint64_t wall_clock_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	return now.tv_sec * 1000000000ULL + now.tv_nsec;
}

/*
 * Returns @path with symbolic links resolved. Ends the program if it exists and is not a regular
 * file.
 */
static char *file_to_replace(const char *path)
{
	struct stat status;

	if (stat(path, &status))
		return need(strdup(path));
	if (!S_ISREG(status.st_mode))
		die("%s is not a regular file; name one, or '-' for standard output", path);
	return need(realpath(path, NULL));
}

static void replace_file(const char *path, const struct image *image)
{
	char *target = file_to_replace(path), *draft = xcalloc(strlen(target) + 8, 1);
	FILE *file;
	int fd;

	sprintf(draft, "%s.XXXXXX", target);
	fd = mkstemp(draft);
	if (fd < 0)
		die("cannot create a file beside %s: %s", path, strerror(errno));
	file = need(fdopen(fd, "wb"));
	image_write(file, image);
	if (fflush(file) || ferror(file) || fsync(fd) || fclose(file) || rename(draft, target)) {
		const int err = errno;

		unlink(draft);
		die("cannot write %s, which is left as it was: %s", path, strerror(err));
	}
	/*
	 * Make the rename survive a crash. Errors are ignored: not every directory can be synced.
	 */
	fd = open(dirname(target), O_RDONLY | O_DIRECTORY);
	if (fd >= 0) {
		fsync(fd);
		close(fd);
	}
	free(draft);
	free(target);
}

int cmd_save(const struct args *args)
{
	const bool to_stdout = !strcmp(args->word[0], "-");
	struct mfu *cache = open_cache(args, O_RDONLY);
	/* The time is taken before any lifetime is read, so that none is lengthened. */
	struct image image = { .settings = read_stats(args, cache), .saved_at = wall_clock_ns() };
	uint64_t lost;

	if (to_stdout && isatty(STDOUT_FILENO))
		die("a saved cache is binary; name a file, or redirect the output");
	/* The module of an earlier release reports neither. */
	if (!image.settings.max_value) {
		image.settings.max_value = MFU_VALUE_MAX;
		image.settings.shards_chosen = SHARDS_CHOSEN_UNKNOWN;
	}
	image.entries = take_snapshot(args, cache, MFU_WITH_VALUES);
	lost = read_stats(args, cache).evicted_reclaim - image.settings.evicted_reclaim;
	if (to_stdout)
		image_write(stdout, &image);
	else
		replace_file(args->word[0], &image);
	if (lost)
		note("memory ran short, and up to %" PRIu64 " entries left the cache before they were saved; "
		     "saving needs as much free memory as the cache holds", lost);
	free_snapshot(&image.entries);
	mfu_close(cache);
	return !!lost;
}

static bool may_give_to(gid_t gid)
{
	return gid == getegid() || group_member(gid);
}

/* If the file does not say, they were chosen unless the module would pick as many by itself. */
static bool shards_were_chosen(const struct mfu_stats *saved)
{
	struct mfu_config config = MFU_CONFIG_INIT;
	struct mfu *probe = NULL;
	struct mfu_stats stats;
	bool chosen;

	if (saved->shards_chosen != SHARDS_CHOSEN_UNKNOWN)
		return saved->shards_chosen;
	config.capacity = saved->capacity;
	chosen = mfu_create(NULL, &config, &probe) || mfu_stats(probe, &stats) || stats.shards != saved->shards;
	mfu_close(probe);
	return chosen;
}

static struct mfu_config config_for(const char *name, const struct mfu_stats *saved)
{
	struct mfu_config config = {
		saved->capacity, saved->max_bytes, 0, saved->policy,
		shards_were_chosen(saved) ? saved->shards : 0, 0, saved->mode, saved->uid, saved->gid, "",
	};

	if (!strcmp(name, "default")) {
		config.mode = 0666;
		config.uid = 0;
		config.gid = 0;
	} else if (geteuid()) {
		config.uid = geteuid();
		/* Do not give the saved group's permissions to another group. */
		config.mode &= may_give_to(config.gid) ? 0666 : 0606;
		config.gid = may_give_to(config.gid) ? config.gid : getegid();
	}
	return config;
}

/*
 * A staging cache may owe more than its limits, after a resize. So that none of that is refused,
 * its limits are wide enough for the whole file until the entries are in.
 */
static void widen_limits(struct mfu_config *config, const struct snapshot *entries)
{
	uint64_t bytes = 0;

	for (size_t i = 0; i < entries->nr; i++)
		bytes += entries->items[i].key_len + entries->items[i].value_len;
	if (config->capacity < entries->nr)
		config->capacity = entries->nr;
	if (config->max_bytes < bytes)
		config->max_bytes = bytes;
}

static bool can_be_kept(const struct mfu_stats *now, const struct mfu_stats *saved, const struct mfu_config *config)
{
	/* A cache with sketches cannot be reused: they have a fixed size and remember old keys. */
	if (now->policy_bytes)
		return false;
	/* Only in a new staging cache is every place untaken. */
	if (now->places || saved->places)
		return false;
	if (saved->shards_chosen != SHARDS_CHOSEN_UNKNOWN && now->shards_chosen != saved->shards_chosen)
		return false;
	return !strcmp(now->policy, saved->policy) && now->shards == saved->shards &&
	       now->max_value == saved->max_value &&
	       now->mode == config->mode && now->uid == config->uid && now->gid == config->gid;
}

/*
 * Returns an empty cache with the settings in @ext. An existing cache is reused if possible, so
 * that its open handles stay valid.
 */
static struct mfu *prepare_cache(const struct args *args, const struct mfu_stats *saved, struct mfu_config_ext *ext)
{
	struct mfu_config *config = &ext->config;
	const char *name = cache_name(args);
	struct mfu *cache = NULL;
	int err = mfu_open(name, O_RDWR, &cache);

	if (!err) {
		const struct mfu_stats now = read_stats(args, cache);

		if (now.entries)
			die("'%s' is not empty; run 'mfuctl -c %s clear', or restore under another name with -c",
			    name, name);
		/* Keep a mapped table that the cache was given after the save. */
		if (!ext->mapped && !ext->readers)
			ext->mapped = now.mapped;
		if (can_be_kept(&now, saved, config) && now.mapped == ext->mapped) {
			if (now.capacity != config->capacity || now.max_bytes != config->max_bytes)
				err = mfu_resize(cache, &config->capacity, &config->max_bytes);
			if (err)
				die_cache(name, "resize", err);
			return cache;
		}
		mfu_close(cache);
		config->flags = MFU_REPLACE;
	} else if (err != -ENOENT) {
		die_cache(name, "open", err);
	}
	err = mfu_create_ext(name, ext, sizeof(*ext), &cache);
	if (err == -EINVAL)
		die("cannot create '%s': %s", name, config->why);
	if (err)
		die_cache(name, config->flags ? "give the saved settings to" : "create", err);
	return cache;
}

struct tally {
	uint64_t inserted, lost;
};

/*
 * Restore up to BATCH entries from @first on, except those that have expired since the save.
 * A key that was put meanwhile is newer, and stays.
 */
static void restore_some(const char *name, struct mfu *cache, const struct image *image, size_t first,
			 struct tally *tally)
{
	const uint64_t now = wall_clock_ns();
	const uint64_t passed = image->saved_at && now > image->saved_at ? now - image->saved_at : 0;
	struct mfu_op_ext ops[BATCH];
	ssize_t ran, nr = 0;

	for (size_t i = first; i < first + BATCH && i < image->entries.nr; i++) {
		const struct mfu_item *item = &image->entries.items[i];

		if (item->ttl_ns && item->ttl_ns <= passed)
			continue;
		ops[nr++] = (struct mfu_op_ext){
			.op = {
				.code = MFU_PUT, .flags = MFU_AS_RESTORED | item->flags,
				.key = item->key, .key_len = item->key_len,
				.value = item->value, .value_len = item->value_len,
				.ttl_ns = item->ttl_ns ? item->ttl_ns - passed : 0,
				.count = item->count, .rank = item->rank,
			},
			.tag = image->entries.tags[i],
		};
	}
	ran = mfu_batch_ext(cache, ops, nr, sizeof(*ops));
	for (ssize_t i = 0; i < nr; i++) {
		const int result = ran == nr ? ops[i].op.result : ran < 0 ? (int)ran : -EIDRM;

		if (result < 0 && result != -EEXIST && result != -EFBIG)
			die_cache(name, "finish restoring", result);
		tally->inserted += result == MFU_INSERTED;
		tally->lost += ops[i].op.evicted + (result == MFU_NOT_STORED || result == -EFBIG);
	}
}

static uint64_t accesses(const struct mfu_stats *stats)
{
	return stats->inserts + stats->updates + stats->hits;
}

int cmd_restore(const struct args *args)
{
	const struct image image = image_read(args->word[0]);
	const char *name = args->option[OPT_CACHE] ?: image.settings.name;
	const struct mfu_stats *saved = &image.settings;
	struct mfu_config_ext ext = { config_for(name, saved), saved->mapped, saved->max_value, saved->places };
	struct args named = *args;
	struct mfu_stats before, after;
	struct tally tally = {};
	struct mfu *cache;
	uint64_t reclaimed;
	int err;

	named.option[OPT_CACHE] = name;
	if (saved->places)
		widen_limits(&ext.config, &image.entries);
	cache = prepare_cache(&named, saved, &ext);
	before = read_stats(&named, cache);
	for (size_t done = 0; done < image.entries.nr; done += BATCH)
		restore_some(name, cache, &image, done, &tally);
	err = saved->places ? mfu_resize(cache, &saved->capacity, &saved->max_bytes) : 0;
	if (err)
		die_cache(name, "resize", err);
	after = read_stats(&named, cache);
	reclaimed = after.evicted_reclaim - before.evicted_reclaim;

	if (tally.lost)
		note("%" PRIu64 " entries did not fit: the cache was in use while it was saved or restored",
		     tally.lost);
	if (reclaimed)
		note("memory ran short, and %" PRIu64 " entries left the cache again; "
		     "restoring needs twice as much free memory as the file holds", reclaimed);
	if (accesses(&after) - accesses(&before) > tally.inserted)
		note("others used '%s' meanwhile, so counts and order may differ from the saved ones", name);
	mfu_close(cache);
	image_free(&image);
	return tally.lost || reclaimed;
}
