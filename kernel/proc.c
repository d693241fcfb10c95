// SPDX-License-Identifier: GPL-2.0 OR MIT
/* /proc/mfu_stats. The position in the file is the id of the last cache shown. */
#include <linux/math64.h>
#include <linux/proc_fs.h>
#include <linux/seq_file.h>

#include "mfu_ops.h"
#include "proc.h"

#define MFU_PROC_NAME	"mfu_stats"

static const struct mfu_field {
	const char *name;
	size_t offset;
} mfu_fields[] = {
#define FIELD(field, ...) { #field, offsetof(struct mfu_ioc_stats, field) },
#include "mfu_fields.h"
};

static void *mfu_proc_start(struct seq_file *seq, loff_t *pos)
{
	return mfu_instance_next(*pos);
}

static void *mfu_proc_next(struct seq_file *seq, void *item, loff_t *pos)
{
	struct mfu_instance *instance = item;

	*pos = instance->id;
	mfu_instance_put(instance);
	cond_resched();
	return mfu_instance_next(*pos);
}

static void mfu_proc_stop(struct seq_file *seq, void *item)
{
	if (item)
		mfu_instance_put(item);
}

static u64 mfu_field_value(const struct mfu_field *field, const struct mfu_ioc_stats *stats)
{
	return *(const u64 *)((const void *)stats + field->offset);
}

static void mfu_show_auto(struct seq_file *seq, const struct mfu_ioc_stats *stats)
{
	static const struct mfu_field shadows[] = {
#define CANDIDATE(name) { #name, offsetof(struct mfu_ioc_stats, shadow_hits_##name) },
#include "mfu_candidates.h"
	};
	const struct mfu_field *shadow;

	seq_printf(seq, "leader %s\nswitches %llu\nshadow_reads %llu\n", stats->leader, stats->switches,
		   stats->shadow_reads);
	for (shadow = shadows; shadow < shadows + ARRAY_SIZE(shadows); shadow++) {
		const u32 ratio = div64_u64(mfu_field_value(shadow, stats) * 10000, stats->shadow_reads ?: 1);

		seq_printf(seq, "shadow_hit_ratio_%s %u.%04u\n", shadow->name, ratio / 10000, ratio % 10000);
	}
}

static int mfu_proc_show(struct seq_file *seq, void *item)
{
	const struct mfu_field *field;
	struct mfu_ioc_stats stats;

	mfu_instance_stats(item, MFU_ALL_SHARDS, &stats);
	if (strcmp(stats.name, MFU_DEFAULT_NAME))
		seq_putc(seq, '\n');
	seq_printf(seq, "cache %s\npolicy %s\n", stats.name, stats.policy);
	for (field = mfu_fields; field < mfu_fields + ARRAY_SIZE(mfu_fields); field++)
		seq_printf(seq, "%s %llu\n", field->name, mfu_field_value(field, &stats));
	if (stats.leader[0])
		mfu_show_auto(seq, &stats);
	return 0;
}

static const struct seq_operations mfu_proc_ops = {
	.start = mfu_proc_start,
	.next = mfu_proc_next,
	.stop = mfu_proc_stop,
	.show = mfu_proc_show,
};

int __init mfu_proc_init(void)
{
	if (!proc_create_seq(MFU_PROC_NAME, 0444, NULL, &mfu_proc_ops) && IS_ENABLED(CONFIG_PROC_FS))
		return -ENOMEM;
	return 0;
}

/* Remove the file, and wait for its readers. */
void mfu_proc_exit(void)
{
	remove_proc_entry(MFU_PROC_NAME, NULL);
}
