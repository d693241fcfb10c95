// SPDX-License-Identifier: GPL-2.0 OR MIT
/* mfuctl buckets and hot: the entries by count, with all shards as one. */
#include <json-c/json.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <linux/mfu.h>

#include "commands.h"
#include "snapshot.h"
#include "value.h"

/* The most of a key that is drawn, in bytes. */
#define KEY_SHOWN	24

struct drawing {
	const struct mfu_item **items;	/* by count, highest first, then in eviction order */
	size_t nr;
	struct mfu_op victim;
	uint64_t reader_slots;		/* of a staging cache, else 0 */
};

static int by_count(const void *left, const void *right)
{
	const struct mfu_item *a = *(struct mfu_item *const *)left;
	const struct mfu_item *b = *(struct mfu_item *const *)right;

	if (a->count < b->count)
		return 1;
	if (a->count > b->count)
		return -1;
	return (a > b) - (a < b);
}

static size_t bucket_end(const struct drawing *drawing, size_t start)
{
	size_t end = start;

	while (end < drawing->nr && drawing->items[end]->count == drawing->items[start]->count)
		end++;
	return end;
}

/* Draws a key and returns its width in columns, or returns 0 if it is wider than @room. */
static int draw_key(const void *key, size_t len, bool victim, int room)
{
	const char *format = victim ? " [%s%s]" : " %s%s";
	const char *more = "";
	char *text;
	int width;

	if (len > KEY_SHOWN) {
		len = KEY_SHOWN;
		more = "...";
	}
	text = escape(key, len);
	width = snprintf(NULL, 0, format, text, more);
	if (width <= room || victim)
		printf(format, text, more);
	else
		width = 0;
	free(text);
	return width;
}

/* Returns how many readers have yet to read an entry that has @count. */
static uint64_t owed_to(const struct drawing *drawing, uint64_t count)
{
	if (count > drawing->reader_slots)
		return 0;
	return drawing->reader_slots + 1 - count;
}

/* Draws the column "owed to", and returns its width. */
static int draw_owed_to(uint64_t readers)
{
	if (!readers)
		return printf("%8s ", "nobody");
	return printf("%8s ", with_commas(readers).text);
}

static void draw_bucket(const struct drawing *drawing, size_t start, size_t end)
{
	const struct mfu_op *victim = &drawing->victim;
	const uint64_t count = drawing->items[start]->count;
	const bool has_victim = !victim->result && victim->count == count;
	int room = output_columns() - (int)strlen(" ...  <- next victim");

	room -= printf("%-7s %10s %9s ", start ? "   |" : "maxFreq", with_commas(count).text,
		       with_commas(end - start).text);
	if (drawing->reader_slots)
		room -= draw_owed_to(owed_to(drawing, count));
	if (has_victim)
		room -= draw_key(victim->key_buf, victim->key_len, true, room);
	for (size_t i = start; i < end; i++) {
		const struct mfu_item *item = drawing->items[i];
		int width;

		if (has_victim && item->key_len == victim->key_len &&
		    !memcmp(item->key, victim->key_buf, item->key_len))
			continue;
		width = draw_key(item->key, item->key_len, false, room);
		if (!width) {
			fputs(" ...", stdout);
			break;
		}
		room -= width;
	}
	if (has_victim)
		fputs("  <- next victim", stdout);
	putchar('\n');
}

static void draw_buckets(const struct drawing *drawing, const struct mfu_stats *stats)
{
	printf("cache %s, policy %s, %s entries\n", stats->name, stats->policy,
	       with_commas(drawing->nr).text);
	if (stats->stream)
		printf("a stream, with senders: %s, receivers: %s\n",
		       with_commas(stats->writers).text, with_commas(stats->readers).text);
	else if (drawing->reader_slots)
		printf("staging, with readers in %s of %s places\n",
		       with_commas(stats->readers).text,
		       with_commas(drawing->reader_slots).text);
	if (drawing->nr)
		printf("%18s %9s%s  keys, in eviction order\n", "count", "entries",
		       drawing->reader_slots ? "  owed to" : "");
	for (size_t start = 0; start < drawing->nr; start = bucket_end(drawing, start))
		draw_bucket(drawing, start, bucket_end(drawing, start));
}

static void print_buckets_json(const struct drawing *drawing)
{
	struct json_object *root = need(json_object_new_object());
	struct json_object *buckets = need(json_object_new_array());
	const uint64_t max_freq = drawing->nr ? drawing->items[0]->count : 0;

	json_add_number(root, "max_freq", max_freq);
	if (drawing->victim.result)
		json_object_object_add(root, "victim", NULL);
	else
		json_add_text(root, "victim", drawing->victim.key_buf, drawing->victim.key_len);
	for (size_t start = 0; start < drawing->nr; start = bucket_end(drawing, start)) {
		struct json_object *bucket = need(json_object_new_object());
		const uint64_t count = drawing->items[start]->count;

		json_add_number(bucket, "count", count);
		json_add_number(bucket, "entries", bucket_end(drawing, start) - start);
		if (drawing->reader_slots)
			json_add_number(bucket, "owed_to", owed_to(drawing, count));
		json_object_array_add(buckets, bucket);
	}
	json_object_object_add(root, "buckets", buckets);
	json_print(root);
}

/* The caller frees the array. */
static const struct mfu_item **sorted_by_count(const struct snapshot *snapshot)
{
	const struct mfu_item **items = xcalloc(snapshot->nr, sizeof(void *));

	for (size_t i = 0; i < snapshot->nr; i++)
		items[i] = &snapshot->entries[i].item;
	qsort(items, snapshot->nr, sizeof(void *), by_count);
	return items;
}

int cmd_hot(const struct args *args)
{
	const struct mfu_item **items;
	struct snapshot snapshot;
	struct mfu *cache;
	uint64_t nr = 10;

	if (args->nr)
		nr = parse_number("hot", args->word[0], 1, UINT64_MAX);
	cache = open_cache(args, O_RDONLY);
	snapshot = take_snapshot(args, cache);
	items = sorted_by_count(&snapshot);
	for (size_t i = 0; i < nr && i < snapshot.nr; i++)
		print_entry(items[i]->key, items[i]->key_len, items[i]->count);
	free(items);
	free_snapshot(&snapshot);
	mfu_close(cache);
	return 0;
}

int cmd_buckets(const struct args *args)
{
	struct mfu *cache = open_cache(args, O_RDONLY);
	const struct mfu_stats stats = read_stats(args, cache);
	const struct snapshot snapshot = take_snapshot(args, cache);
	char key[MFU_KEY_MAX];
	struct mfu_op_ext victim = {
		.op.code = MFU_VICTIM,
		.op.key_buf = key,
		.op.key_buf_len = sizeof(key),
	};
	struct drawing drawing = {
		.items = sorted_by_count(&snapshot),
		.nr = snapshot.nr,
		.reader_slots = stats.places,
	};

	fetch_value(cache, &victim);
	if (stats.stream && !victim.op.result)
		victim.op.key_len = spell_stream_key(key, key);
	drawing.victim = victim.op;
	if (args->option[OPT_JSON])
		print_buckets_json(&drawing);
	else
		draw_buckets(&drawing, &stats);

	free(drawing.items);
	free_snapshot(&snapshot);
	mfu_close(cache);
	return 0;
}
