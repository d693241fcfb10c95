// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The calls of libmfu.h that tell who reads and writes a staging cache or a stream. */
#include <inttypes.h>
#include <stdio.h>

#include "handle.h"

int mfu_next_member(struct mfu *cache, struct mfu_member_info *member)
{
	struct mfu_ioc_who raw = { .id = member->id };
	const int err = call(cache, MFU_IOC_WHO, &raw);

	if (err == -ENOENT)
		return 0;
	if (err)
		return err;
	*member = (struct mfu_member_info){
		.id = raw.id,
		.behind = raw.behind,
		.writer = raw.role == MFU_JOIN_WRITER,
		.flags = raw.flags,
		.pid = (pid_t)raw.pid,
	};
	memcpy(member->command, raw.command, sizeof(member->command));
	memcpy(member->group, raw.group, sizeof(member->group));
	return 1;
}

/* How far a member holds the writers back. */
static uint64_t delay_of(const struct mfu_member_info *member)
{
	return member->flags & MFU_LATEST ? 0 : member->behind;
}

static void print_member(FILE *out, const struct mfu_member_info *member)
{
	for (const char *at = member->command; *at; at++) {
		if (*at >= ' ' && *at <= '~' && *at != '\\')
			fputc(*at, out);
		else
			fprintf(out, "\\x%02x", (unsigned char)*at);
	}
	if (member->pid)
		fprintf(out, " (pid %d)", member->pid);
	else
		fputs("a process in another PID namespace", out);
	if (*member->group)
		fprintf(out, " in group %s", member->group);
	fprintf(out, " is %" PRIu64 " behind", member->behind);
}

/* Print the members that are furthest behind, from the start of @out. Returns 0 or -errno. */
static int print_slowest(struct mfu *cache, FILE *out)
{
	struct mfu_member_info member = {};
	uint64_t most = 0;
	int ret;

	for (;;) {
		ret = mfu_next_member(cache, &member);
		if (ret <= 0)
			return ret;
		if (!delay_of(&member) || delay_of(&member) < most)
			continue;
		if (delay_of(&member) > most)
			rewind(out);
		else
			fputs(", ", out);
		most = delay_of(&member);
		print_member(out, &member);
	}
}

int mfu_describe_delay(struct mfu *cache, char *text, size_t size)
{
	char *whole = NULL;
	size_t len = 0;
	FILE *out;
	int err;

	*text = 0;
	out = open_memstream(&whole, &len);
	if (!out)
		return -ENOMEM;
	err = print_slowest(cache, out);
	if (fclose(out) && !err)
		err = -ENOMEM;
	if (!err)
		snprintf(text, size, "%.*s", (int)len, whole);
	free(whole);
	return err;
}
