// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Reads a policy SPEC: a name, then any number of ":option=value". */
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "mfu_number.h"
#include "ops.h"
#include "queues/queues.h"

/* The one list of the policies' names. Messages, help and tests read it. */
static const struct mfu_spec mfu_policies[] = {
	{ .text = "mfu", .ops = &mfu_buckets_ops, .most = true },
	{ .text = "lfu", .ops = &mfu_buckets_ops },
	{ .text = "lru", .ops = &mfu_recency_ops },
	{ .text = "mru", .ops = &mfu_recency_ops, .newest = true },
	{ .text = "fifo", .ops = &mfu_recency_ops, .fixed = true },
	{ .text = "wtinylfu", .ops = &mfu_wtinylfu_ops, .sketched = true },
	{ .text = "arc", .ops = &mfu_arc_ops, .ghosts = true, .fingerprinted = true },
	{ .text = "2q", .ops = &mfu_twoq_ops, .ghosts = true, .fingerprinted = true },
	{ .text = "slru", .ops = &mfu_slru_ops, .segments = 4 },
	{ .text = "s3fifo", .ops = &mfu_s3fifo_ops, .ghosts = true, .fingerprinted = true },
	{ .text = "auto", .ops = &mfu_auto_ops, .ghosts = true, .shadowed = true },
};

enum {
	MFU_TIE, MFU_AGING, MFU_COUNTER, MFU_ADMIT, MFU_PROMOTE, MFU_PERIOD, MFU_K, MFU_SCAN_PERCENT,
	MFU_NR_SEGMENTS, MFU_WINDOW_PERCENT, MFU_OPTIONS
};

/* The values of the options that take words, in the order of their @words. */
enum { MFU_AGING_NONE, MFU_AGING_HALVE, MFU_AGING_WINDOW, MFU_AGING_DECAY, MFU_AGING_DYNAMIC };
enum { MFU_COUNTER_EXACT, MFU_COUNTER_LOG, MFU_COUNTER_SKETCH };

#define MFU_WORDS_MAX	5

static const struct mfu_option {
	const char *name;
	const char *words[MFU_WORDS_MAX];
	u32 min, max;
} mfu_options[MFU_OPTIONS] = {
	[MFU_TIE] = { "tie", { "lru", "mru" } },
	[MFU_AGING] = { "aging", { "none", "halve", "window", "decay", "dynamic" } },
	[MFU_COUNTER] = { "counter", { "exact", "log", "sketch" } },
	[MFU_ADMIT] = { "admit", { "all", "tinylfu" } },
	[MFU_PROMOTE] = { "promote", { "exact", "buffered" } },
	[MFU_PERIOD] = { "period", .min = 1, .max = MFU_PERIOD_MAX },
	[MFU_K] = { "k", .min = 1, .max = 256 },
	[MFU_SCAN_PERCENT] = { "scan", .min = 0, .max = 99 },
	[MFU_NR_SEGMENTS] = { "segments", .min = 1, .max = MFU_QUEUES_MAX },
	[MFU_WINDOW_PERCENT] = { "window", .min = 1, .max = 99 },
};

struct mfu_choices {
	bool given[MFU_OPTIONS];
	u64 value[MFU_OPTIONS];
};

static __printf(2, 3) int mfu_refuse(char *why, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(why, MFU_WHY_SIZE, format, args);
	va_end(args);
	return -EINVAL;
}

static void mfu_append(char *why, const char *separator, const char *word)
{
	const size_t len = strlen(why);

	snprintf(why + len, MFU_WHY_SIZE - len, "%s%s", separator, word);
}

static int mfu_read_word(const struct mfu_option *option, const char *text, u64 *value, char *why)
{
	int nr = match_string(option->words, MFU_WORDS_MAX, text);

	if (nr >= 0) {
		*value = nr;
		return 0;
	}
	mfu_refuse(why, "write %s", option->name);
	for (nr = 0; nr < MFU_WORDS_MAX && option->words[nr]; nr++)
		mfu_append(why, nr ? "|" : "=", option->words[nr]);
	return -EINVAL;
}

/* The name of policy @nr, or NULL after the last. */
const char *mfu_policy_name(unsigned int nr)
{
	return nr < ARRAY_SIZE(mfu_policies) ? mfu_policies[nr].text : NULL;
}

static int mfu_read_name(struct mfu_spec *spec, const char *name, char *why)
{
	unsigned int nr;

	for (nr = 0; mfu_policy_name(nr); nr++) {
		if (!strcmp(name, mfu_policy_name(nr))) {
			*spec = mfu_policies[nr];
			return 0;
		}
	}
	mfu_refuse(why, "no policy '%.20s'", name);
	for (nr = 0; mfu_policy_name(nr); nr++)
		mfu_append(why, !nr ? "; try " : mfu_policy_name(nr + 1) ? ", " : " or ",
			   mfu_policy_name(nr));
	return -EINVAL;
}

static int mfu_read_option(struct mfu_choices *choices, char *text, char *why)
{
	const char *name = strsep(&text, "=");
	const struct mfu_option *option;
	unsigned int id;
	u64 *value;

	for (id = 0; strcmp(name, mfu_options[id].name) != 0; id++)
		if (id == MFU_OPTIONS - 1)
			return mfu_refuse(why, "no option '%.20s'; try tie, aging, period, counter, k, admit, scan, segments, window or promote",
					  name);
	if (choices->given[id])
		return mfu_refuse(why, "%s is given twice", name);
	choices->given[id] = true;
	option = &mfu_options[id];
	value = &choices->value[id];

	if (option->words[0])
		return mfu_read_word(option, text ?: "", value, why);
	if (mfu_parse_limit(text ?: "", false, value) || *value < option->min || *value > option->max)
		return mfu_refuse(why, "%s takes a number from %u to %u", name, option->min,
				  option->max);
	return 0;
}

/* Return: the reason why the options of mfu or lfu conflict, or NULL if they do not. */
static const char *mfu_counting_conflict(const struct mfu_spec *spec, const struct mfu_choices *c)
{
	const u64 aging = c->value[MFU_AGING], counter = c->value[MFU_COUNTER];

	if (counter == MFU_COUNTER_SKETCH && !spec->most)
		return "counter=sketch knows only the heaviest keys, so it is for mfu and not lfu";
	if (counter == MFU_COUNTER_SKETCH && c->given[MFU_AGING] && aging != MFU_AGING_HALVE)
		return "counter=sketch is always halved each period, and takes no other aging";
	if (counter == MFU_COUNTER_SKETCH && c->given[MFU_TIE])
		return "counter=sketch keeps no recency among its top keys, so tie means nothing";
	if (counter == MFU_COUNTER_LOG && aging > MFU_AGING_HALVE)
		return "that aging needs exact counts; counter=log goes with aging=halve or none";
	if (aging == MFU_AGING_DECAY && c->given[MFU_TIE])
		return "under aging=decay the later access scores higher, so tie means nothing";
	return NULL;
}

/* The operations of mfu or lfu with these options, which must not conflict. */
static const struct mfu_policy_ops *mfu_counting_ops(const struct mfu_choices *c)
{
	static const struct mfu_policy_ops *const by_aging[] = {
		&mfu_buckets_ops, &mfu_halve_ops, &mfu_window_ops, &mfu_decay_ops, &mfu_dynamic_ops,
	};
	const u64 aging = c->value[MFU_AGING], counter = c->value[MFU_COUNTER];

	if (counter == MFU_COUNTER_SKETCH)
		return &mfu_heavy_ops;
	if (counter == MFU_COUNTER_LOG)
		return aging == MFU_AGING_HALVE ? &mfu_halve_morris_ops : &mfu_morris_ops;
	return by_aging[aging];
}

static int mfu_apply_choices(struct mfu_spec *spec, const struct mfu_choices *c, const char *name,
			     char *why)
{
	const u64 aging = c->value[MFU_AGING];
	const bool heavy = c->value[MFU_COUNTER] == MFU_COUNTER_SKETCH;

	if (spec->ops == &mfu_buckets_ops) {
		const char *conflict = mfu_counting_conflict(spec, c);

		if (conflict)
			return mfu_refuse(why, "%s", conflict);
		spec->ops = mfu_counting_ops(c);
		spec->newest = c->value[MFU_TIE];
	} else if (c->given[MFU_TIE] || c->given[MFU_AGING] || c->given[MFU_COUNTER]) {
		return mfu_refuse(why, "%s orders nothing by count; tie, aging and counter are for mfu and lfu",
				  name);
	}
	if (spec->sketched && c->given[MFU_ADMIT] && !c->value[MFU_ADMIT])
		return mfu_refuse(why, "%s is built around its gate, so admit=all means nothing", name);
	if (c->given[MFU_K] && !heavy)
		return mfu_refuse(why, "k is the size of the summary of counter=sketch");
	if (c->given[MFU_NR_SEGMENTS] && !spec->segments)
		return mfu_refuse(why, "segments is for slru");
	if (c->given[MFU_WINDOW_PERCENT]) {
		if (spec->ops != &mfu_wtinylfu_ops)
			return mfu_refuse(why, "window=PERCENT is for wtinylfu");
		spec->ops = &mfu_fresh_ops;
		spec->window_percent = c->value[MFU_WINDOW_PERCENT];
	}
	if (spec->shadowed && c->value[MFU_ADMIT])
		return mfu_refuse(why, "auto uses a gate whenever that wins, so it takes no admit");

	spec->segments = c->value[MFU_NR_SEGMENTS] ?: spec->segments;
	spec->gated = c->value[MFU_ADMIT] && !spec->sketched;
	spec->sketched |= spec->gated;
	spec->plain_mfu = spec->ops == &mfu_buckets_ops && spec->most && !spec->gated;
	spec->k = c->given[MFU_K] ? c->value[MFU_K] : 32;
	spec->buffered = c->value[MFU_PROMOTE];
	spec->has_scan = c->given[MFU_SCAN_PERCENT];
	spec->scan_percent = c->value[MFU_SCAN_PERCENT];
	spec->period = c->value[MFU_PERIOD];
	/* LFU's floor rises with evictions, not with time. */
	spec->periodic = spec->sketched || heavy ||
			 (aging && (aging != MFU_AGING_DYNAMIC || spec->most));
	if (spec->period && !spec->periodic)
		return mfu_refuse(why, "nothing in this policy happens by the period; %s", aging ?
				  "lfu's floor rises with evictions" : "add aging or admit");
	return 0;
}

/*
 * Read a policy SPEC. Returns 0, or -EINVAL with the reason in @why, which has MFU_WHY_SIZE
 * bytes and is safe to print.
 */
int mfu_spec_parse(struct mfu_spec *spec, const char *text, char *why)
{
	char copy[MFU_SPEC_SIZE], *rest = copy;
	struct mfu_choices choices = {};
	const char *name;

	if (strscpy(copy, text, sizeof(copy)) < 0)
		return mfu_refuse(why, "a policy has at most %d characters", MFU_SPEC_SIZE - 1);
	if (copy[strspn(copy, "abcdefghijklmnopqrstuvwxyz0123456789:=")])
		return mfu_refuse(why, "a policy is written name:option=value, in lower case");

	name = strsep(&rest, ":");
	if (mfu_read_name(spec, name, why))
		return -EINVAL;
	strscpy(spec->text, text, sizeof(spec->text));

	while (rest)
		if (mfu_read_option(&choices, strsep(&rest, ":"), why))
			return -EINVAL;
	return mfu_apply_choices(spec, &choices, name, why);
}

/* Turn a parsed SPEC into that of a staging cache. Returns 0, or -EINVAL with the reason in @why. */
int mfu_spec_for_staging(struct mfu_spec *spec, char *why)
{
	if (spec->gated)
		return mfu_refuse(why, "a staging cache stores every put, so it takes no admit");
	if (!spec->plain_mfu || spec->newest)
		return mfu_refuse(why, "a staging cache evicts the oldest entry that all have read, so its policy is plain mfu");
	if (spec->buffered)
		return mfu_refuse(why, "a staging cache settles each read at once, so it takes no promote=buffered");
	if (spec->has_scan)
		return mfu_refuse(why, "a staging cache keeps every unread entry, so it has no scan region");
	spec->ops = &mfu_staged_ops;
	return 0;
}
