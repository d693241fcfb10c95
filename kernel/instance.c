// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The kernel's state for each cache: its accounts, the work item that removes expired entries, and
 * the timer that clears its horizon. For the horizon, see mfu_cache_set_horizon().
 */
#include <linux/hrtimer.h>
#include <linux/workqueue.h>

#include "compat.h"
#include "mm/entry_alloc.h"
#include "mfu_ops.h"

#define MFU_SWEEP_DELAY		(HZ / 2)

/* The timer that clears the horizon can be up to four seconds late before an expired value is read. */
#define MFU_HORIZON_NS		(5LL * NSEC_PER_SEC)
#define MFU_HORIZON_KEPT_NS	NSEC_PER_SEC

/* @instance.host is the cache's struct mfu_accounts. */
struct mfu_kernel_instance {
	struct mfu_instance instance;
	struct delayed_work sweep;
	raw_spinlock_t horizon_lock;	/* makes setting the horizon and starting its timer one step */
	bool horizon_set;		/* under that lock */
	struct hrtimer horizon_timer;
};

#define mfu_kernel_instance_of(ptr)	container_of(ptr, struct mfu_kernel_instance, instance)

/* The timer's clock counts time in suspend, so after a resume this runs before any process does. */
static enum hrtimer_restart mfu_horizon_clear(struct hrtimer *timer)
{
	struct mfu_kernel_instance *own = container_of(timer, struct mfu_kernel_instance, horizon_timer);
	unsigned long flags;

	raw_spin_lock_irqsave(&own->horizon_lock, flags);
	mfu_cache_set_horizon(own->instance.cache, 0);
	WRITE_ONCE(own->horizon_set, false);
	raw_spin_unlock_irqrestore(&own->horizon_lock, flags);
	return HRTIMER_NORESTART;
}

void mfu_instance_renew_horizon(struct mfu_instance *instance)
{
	struct mfu_kernel_instance *own = mfu_kernel_instance_of(instance);

	if (READ_ONCE(own->horizon_set))
		return;
	raw_spin_lock_irq(&own->horizon_lock);
	if (!own->horizon_set) {
		const ktime_t now = ktime_get_boottime();

		hrtimer_start(&own->horizon_timer, now + MFU_HORIZON_KEPT_NS, HRTIMER_MODE_ABS_HARD);
		mfu_cache_set_horizon(instance->cache, now + MFU_HORIZON_NS);
		WRITE_ONCE(own->horizon_set, true);
	}
	raw_spin_unlock_irq(&own->horizon_lock);
}

static struct delayed_work *mfu_sweep_of(struct mfu_instance *instance)
{
	return &mfu_kernel_instance_of(instance)->sweep;
}

void mfu_instance_sweep_soon(struct mfu_instance *instance)
{
	/*
	 * Test first, so that puts do not all write to one shared word. The workqueue is unbound,
	 * since a long sweep would delay the other work of its CPU.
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

struct mfu_instance *mfu_instance_alloc(const struct mfu_ioc_create *create)
{
	struct mfu_kernel_instance *new = mfu_zalloc(sizeof(*new));

	if (!new)
		return NULL;
	INIT_DELAYED_WORK(&new->sweep, mfu_sweep_work);
	raw_spin_lock_init(&new->horizon_lock);
	hrtimer_setup(&new->horizon_timer, mfu_horizon_clear, CLOCK_BOOTTIME, HRTIMER_MODE_ABS_HARD);
	new->instance.host = mfu_accounts_create(create);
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
	hrtimer_cancel(&mfu_kernel_instance_of(instance)->horizon_timer);
	cancel_delayed_work_sync(mfu_sweep_of(instance));
	mfu_accounts_attach(instance->host, NULL);
}

void mfu_instance_free(struct mfu_instance *instance)
{
	mfu_free_lists_drain(instance->host);
	mfu_accounts_put(instance->host);
	mfu_free(instance, sizeof(struct mfu_kernel_instance));
}
