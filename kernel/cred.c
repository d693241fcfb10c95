// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The caller's credentials. Ids are stored as in the initial user namespace. */
#include <linux/capability.h>
#include <linux/cred.h>
#include <linux/pid.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "mfu_core.h"
#include "mfu_host.h"

int mfu_owner_from_caller(struct mfu_owner *owner, u32 uid, u32 gid)
{
	kuid_t kuid = current_fsuid();
	kgid_t kgid = current_fsgid();

	if (uid != MFU_ID_SELF)
		kuid = make_kuid(current_user_ns(), uid);
	if (gid != MFU_ID_SELF)
		kgid = make_kgid(current_user_ns(), gid);
	if (!uid_valid(kuid) || !gid_valid(kgid))
		return -EPERM;
	owner->uid = __kuid_val(kuid);
	owner->gid = __kgid_val(kgid);
	return 0;
}

struct mfu_owner mfu_owner_for_caller(const struct mfu_owner *owner)
{
	struct user_namespace *ns = current_user_ns();

	return (struct mfu_owner){
		.uid = from_kuid_munged(ns, KUIDT_INIT(owner->uid)),
		.gid = from_kgid_munged(ns, KGIDT_INIT(owner->gid)),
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

/*
 * capable() asks the initial user namespace, so a container's root has no
 * privilege here.
 */
bool mfu_caller_may(enum mfu_privilege privilege)
{
	static const int capabilities[] = {
		[MFU_MAY_OPEN_ANY] = CAP_DAC_OVERRIDE,
		[MFU_MAY_CONTROL_ANY] = CAP_FOWNER,
		[MFU_MAY_GIVE_AWAY] = CAP_CHOWN,
	};

	return capable(capabilities[privilege]);
}

struct mfu_caller {
	const struct cred *cred;
	struct pid *process;
};

struct mfu_caller *mfu_caller_get(void)
{
	struct mfu_caller *caller = kmalloc(sizeof(*caller), MFU_GFP);

	if (!caller)
		return NULL;
	caller->cred = get_current_cred();
	caller->process = get_pid(task_tgid(current));
	return caller;
}

void mfu_caller_put(struct mfu_caller *caller)
{
	put_pid(caller->process);
	put_cred(caller->cred);
	kfree(caller);
}

const void *mfu_caller_override(const struct mfu_caller *caller)
{
	return override_creds(caller->cred);
}

void mfu_caller_revert(const void *self)
{
	revert_creds(self);
}

void mfu_caller_describe(const struct mfu_caller *caller, u32 *pid,
			 char *command)
{
	char name[TASK_COMM_LEN];
	struct task_struct *task;

	*pid = pid_vnr(caller->process);
	if (!*pid)
		return;
	task = get_pid_task(caller->process, PIDTYPE_TGID);
	if (!task)
		return;
	get_task_comm(name, task);
	put_task_struct(task);
	strscpy_pad(command, name, MFU_COMMAND_SIZE);
}
