// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The caller's credentials. Ids are stored as in the initial user namespace. */
#include <linux/capability.h>
#include <linux/cred.h>

#include "mfu_core.h"
#include "mfu_host.h"

int mfu_owner_from_caller(struct mfu_owner *owner, u32 uid, u32 gid)
{
	const kuid_t kuid = uid == MFU_ID_SELF ? current_fsuid() : make_kuid(current_user_ns(), uid);
	const kgid_t kgid = gid == MFU_ID_SELF ? current_fsgid() : make_kgid(current_user_ns(), gid);

	*owner = (struct mfu_owner){ __kuid_val(kuid), __kgid_val(kgid) };
	return uid_valid(kuid) && gid_valid(kgid) ? 0 : -EPERM;
}

struct mfu_owner mfu_owner_for_caller(const struct mfu_owner *owner)
{
	return (struct mfu_owner){
		from_kuid_munged(current_user_ns(), KUIDT_INIT(owner->uid)),
		from_kgid_munged(current_user_ns(), KGIDT_INIT(owner->gid)),
	};
}

bool mfu_caller_is(const struct mfu_owner *owner)
{
	return uid_eq(current_fsuid(), KUIDT_INIT(owner->uid));
}

bool mfu_caller_in_group(const struct mfu_owner *owner)
{
	return in_group_p(KGIDT_INIT(owner->gid));
}

/* capable() asks the initial user namespace, so a container's root has no privilege here. */
bool mfu_caller_may(enum mfu_privilege privilege)
{
	static const int capabilities[] = {
		[MFU_MAY_OPEN_ANY] = CAP_DAC_OVERRIDE,
		[MFU_MAY_CONTROL_ANY] = CAP_FOWNER,
		[MFU_MAY_GIVE_AWAY] = CAP_CHOWN,
	};

	return capable(capabilities[privilege]);
}
