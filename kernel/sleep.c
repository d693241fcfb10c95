// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Where calls that wait go to sleep. */
#include <linux/hrtimer.h>
#include <linux/sched/signal.h>

#include "mfu_ops.h"

int mfu_sleep(struct mfu_handle *handle, ktime_t end)
{
	struct wait_queue_entry entries[MFU_WAIT_QUEUES];
	wait_queue_head_t *queues[MFU_WAIT_QUEUES];
	ktime_t *expires = end == KTIME_MAX ? NULL : &end;
	unsigned int nr;

	mfu_handle_queues(handle, queues);
	for (nr = 0; nr < MFU_WAIT_QUEUES; nr++) {
		init_waitqueue_entry(&entries[nr], current);
		add_wait_queue(queues[nr], &entries[nr]);
	}
	set_current_state(TASK_INTERRUPTIBLE);
	if (!mfu_handle_ready(handle))
		schedule_hrtimeout_range(expires, current->timer_slack_ns,
					 HRTIMER_MODE_ABS);
	__set_current_state(TASK_RUNNING);
	for (nr = 0; nr < MFU_WAIT_QUEUES; nr++)
		remove_wait_queue(queues[nr], &entries[nr]);
	if (signal_pending(current))
		return -ERESTARTNOHAND;
	return 0;
}
