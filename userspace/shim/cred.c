// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Who the caller is. Modes protect nothing inside one process. They are checked all the same, so
 * that a program which changes its user fails here where it would fail with the module.
 */
#include "shim.h"

#include <unistd.h>

#include "mfu_core.h"
#include "mfu_host.h"

int mfu_owner_from_caller(struct mfu_owner *owner, u32 uid, u32 gid)
{
	if (uid == MFU_ID_SELF)
		uid = geteuid();
	if (gid == MFU_ID_SELF)
		gid = getegid();
	*owner = (struct mfu_owner){ .uid = uid, .gid = gid };
	return 0;
}

struct mfu_owner mfu_owner_for_caller(const struct mfu_owner *owner)
{
	return *owner;
}

bool mfu_caller_is(const struct mfu_owner *owner)
{
	return geteuid() == owner->uid;
}

bool mfu_caller_in_group(const struct mfu_owner *owner)
{
	int nr = max(getgroups(0, NULL), 1);
	gid_t *groups = calloc(nr, sizeof(*groups));
	bool member = getegid() == owner->gid;

	if (!groups)
		return member;
	nr = getgroups(nr, groups);
	for (int i = 0; i < nr; i++)
		if (groups[i] == owner->gid)
			member = true;
	free(groups);
	return member;
}

bool mfu_caller_may(enum mfu_privilege privilege)
{
	return !geteuid();
}

/* All callers are this process, so there is nothing to remember. */
struct mfu_caller *mfu_caller_get(void)
{
	static char this_process;

	return (struct mfu_caller *)&this_process;
}

void mfu_caller_put(struct mfu_caller *caller)
{
}

const void *mfu_caller_override(const struct mfu_caller *caller)
{
	return caller;
}

void mfu_caller_revert(const void *self)
{
}

void mfu_caller_describe(const struct mfu_caller *caller, u32 *pid, char *command)
{
	*pid = getpid();
	strscpy(command, program_invocation_short_name, MFU_COMMAND_SIZE);
}
