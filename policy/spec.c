// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Reads a policy SPEC: a name, then any number of ":option=value". */
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "mfu_policy.h"

static const struct mfu_spec mfu_policies[] = {
	{ .text = "mfu", .ops = &mfu_frequency_ops, .most = true },
	{ .text = "lfu", .ops = &mfu_frequency_ops },
	{ .text = "lru", .ops = &mfu_recency_ops },
	{ .text = "mru", .ops = &mfu_recency_ops, .newest = true },
	{ .text = "fifo", .ops = &mfu_recency_ops, .fixed = true },
};

static __printf(2, 3) int mfu_refuse(char *why, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(why, MFU_WHY_SIZE, format, args);
	va_end(args);
	return -EINVAL;
}

/**
 * mfu_spec_parse() - read a policy SPEC
 * @spec: the result
 * @text: the SPEC
 * @why: MFU_WHY_SIZE bytes for the reason of a refusal, which is safe to print
 *
 * Return: 0 or -EINVAL.
 */
int mfu_spec_parse(struct mfu_spec *spec, const char *text, char *why)
{
	char copy[MFU_SPEC_SIZE], *rest = copy, *word;
	size_t i;

	if (strscpy(copy, text, sizeof(copy)) < 0)
		return mfu_refuse(why, "a policy has at most %d characters", MFU_SPEC_SIZE - 1);
	if (copy[strspn(copy, "abcdefghijklmnopqrstuvwxyz0123456789:=")])
		return mfu_refuse(why, "a policy is written name:option=value, in lower case");

	word = strsep(&rest, ":");
	for (i = 0; strcmp(word, mfu_policies[i].text) != 0; i++)
		if (i == ARRAY_SIZE(mfu_policies) - 1)
			return mfu_refuse(why, "no policy '%.20s'; try mfu, lfu, lru, mru or fifo",
					  word);
	*spec = mfu_policies[i];
	strscpy(spec->text, text, sizeof(spec->text));

	if (!rest)
		return 0;
	if (spec->ops != &mfu_frequency_ops)
		return mfu_refuse(why, "%s takes no options", word);
	spec->newest = !strcmp(rest, "tie=mru");
	if (!spec->newest && strcmp(rest, "tie=lru") != 0)
		return mfu_refuse(why, "no option '%.20s'; try tie=lru or tie=mru", rest);
	return 0;
}
