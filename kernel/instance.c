// SPDX-License-Identifier: GPL-2.0 OR MIT
/* What the kernel keeps for each cache: its accounts, and the work that sweeps it. */
#include <linux/workqueue.h>

#include "compat.h"
#include "entry_alloc.h"
#include "mfu_ops.h"

#define MFU_SWEEP_DELAY		(HZ / 2)

/* @instance.host is the cache's struct mfu_accounts. */
struct mfu_kernel_instance {
	struct mfu_instance instance;
	struct delayed_work sweep;
};

static struct delayed_work *mfu_sweep_of(struct mfu_instance *instance)
{
	return &container_of(instance, struct mfu_kernel_instance, instance)->sweep;
}

void mfu_instance_sweep_soon(struct mfu_instance *instance)
{
	/*
	 * Looking first spares all puts a write to one shared word. The queue is unbound, since a
	 * long sweep would hold up the other work of its CPU.
	 */
	if (!delayed_work_pending(mfu_sweep_of(instance)))
		queue_delayed_work(system_dfl_wq, mfu_sweep_of(instance), MFU_SWEEP_DELAY);
}

static void mfu_sweep_work(struct work_struct *work)
{
	struct mfu_instance *instance = &container_of(work, struct mfu_kernel_instance, sweep.work)->instance;

	if (mfu_instance_sweep(instance))
		mfu_instance_sweep_soon(instance);
}

struct mfu_instance *mfu_instance_alloc(void)
{
	struct mfu_kernel_instance *new = mfu_zalloc(sizeof(*new));

	if (!new)
		return NULL;
	INIT_DELAYED_WORK(&new->sweep, mfu_sweep_work);
	new->instance.host = mfu_accounts_create();
	if (new->instance.host)
		return &new->instance;
	mfu_free(new, sizeof(*new));
	return NULL;
}

void mfu_instance_start(struct mfu_instance *instance)
{
	mfu_accounts_attach(instance->host, instance->cache);
}

void mfu_instance_stop(struct mfu_instance *instance)
{
	cancel_delayed_work_sync(mfu_sweep_of(instance));
	mfu_accounts_attach(instance->host, NULL);
}

void mfu_instance_free(struct mfu_instance *instance)
{
	mfu_free_lists_drain(instance->host);
	mfu_accounts_put(instance->host);
	mfu_free(instance, sizeof(struct mfu_kernel_instance));
}
