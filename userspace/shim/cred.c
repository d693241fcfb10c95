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
	*owner = (struct mfu_owner){ uid == MFU_ID_SELF ? geteuid() : uid, gid == MFU_ID_SELF ? getegid() : gid };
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

	for (nr = groups ? getgroups(nr, groups) : 0; nr > 0; nr--)
		member |= groups[nr - 1] == owner->gid;
	free(groups);
	return member;
}

bool mfu_caller_may(enum mfu_privilege privilege)
{
	return !geteuid();
}
