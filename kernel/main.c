// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The module's parameters, init and exit. */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/mm.h>
#include <linux/module.h>
#include <linux/vmalloc.h>

#include "internal.h"
#include "mfu_number.h"
#include "mfu_ops.h"
#include "mfu_version.h"
#include "mm/mm.h"

static int mfu_set_entries(const char *text, const struct kernel_param *param)
{
	return mfu_parse_limit(text, false, param->arg);
}

static int mfu_set_bytes(const char *text, const struct kernel_param *param)
{
	return mfu_parse_limit(text, true, param->arg);
}

static int mfu_set_mapped(const char *text, const struct kernel_param *param)
{
	const u64 *size = param->arg;
	int err;

	err = mfu_set_bytes(text, param);
	if (err)
		return err;
	if (*size && (*size < MFU_MAPPED_MIN || *size > MFU_MAPPED_MAX))
		return -EINVAL;
	return 0;
}

static int mfu_set_shards(const char *text, const struct kernel_param *param)
{
	return param_set_uint_minmax(text, param, 0, MFU_SHARDS_MAX);
}

static int mfu_set_caches(const char *text, const struct kernel_param *param)
{
	return param_set_uint_minmax(text, param, 1, 1 << 16);
}

static struct mfu_ioc_create mfu_default = MFU_DEFAULT_CACHE;
static u64 mfu_max_memory;
static unsigned int mfu_max_caches = MFU_DEFAULT_MAX_CACHES;

module_param_call(capacity, mfu_set_entries, param_get_ullong,
		  &mfu_default.limits.capacity, 0444);
MODULE_PARM_DESC(capacity, "The most entries in the default cache (65536)");
module_param_call(max_bytes, mfu_set_bytes, param_get_ullong,
		  &mfu_default.limits.max_bytes, 0444);
MODULE_PARM_DESC(max_bytes,
		 "The most bytes of keys and values in the default cache (64M)");
module_param_call(shards, mfu_set_shards, param_get_uint,
		  &mfu_default.shards, 0444);
MODULE_PARM_DESC(shards,
		 "Shards of the default cache, up to 1024 (0: to suit the CPUs)");
module_param_string(policy, mfu_default.policy, sizeof(mfu_default.policy),
		    0444);
MODULE_PARM_DESC(policy, "The policy of the default cache (mfu)");
module_param_call(mapped, mfu_set_mapped, param_get_ullong,
		  &mfu_default.mapped, 0444);
MODULE_PARM_DESC(mapped,
		 "The default cache's table for reads with no system call, 64K to 1G (0: none)");
module_param_call(max_memory, mfu_set_bytes, param_get_ullong,
		  &mfu_max_memory, 0444);
MODULE_PARM_DESC(max_memory,
		 "The most memory for all caches together (0: three quarters of RAM)");
module_param_call(max_caches, mfu_set_caches, param_get_uint,
		  &mfu_max_caches, 0444);
MODULE_PARM_DESC(max_caches,
		 "The most caches, named and private, up to 65536 (1024)");

static int __init mfu_create_default(void)
{
	int err;

	err = mfu_registry_init(&mfu_default, mfu_max_caches);
	if (err == -EINVAL)
		pr_err("parameter 'policy': %s\n", mfu_default.why);
	else if (err)
		pr_err("cannot create the default cache (%pe); is 'max_memory' too low?\n",
		       ERR_PTR(err));
	return err;
}

/* Apply the default and the upper bound of the parameter max_memory. */
static void __init mfu_choose_max_memory(void)
{
	/*
	 * Large values take address space, of which a 32-bit kernel has little.
	 */
	const u64 bound = (VMALLOC_END - VMALLOC_START) / 2;
	struct sysinfo info;
	u64 low_pages;

	if (!mfu_max_memory) {
		si_meminfo(&info);
		low_pages = info.totalram - info.totalhigh;
		mfu_max_memory = low_pages / 4 * 3 * info.mem_unit;
	}
	mfu_max_memory = min(mfu_max_memory, bound);
}

static int __init mfu_init(void)
{
	int err;

	mfu_choose_max_memory();
	err = mfu_mem_init(mfu_max_memory);
	if (err)
		return err;
	mfu_free_lists_init();
	mfu_shmem_init();
	err = mfu_shrinker_init();
	if (err)
		goto exit_mem;
	err = mfu_create_default();
	if (err)
		goto exit_shrinker;
	err = mfu_proc_init();
	if (err)
		goto exit_registry;
	err = mfu_dev_init();
	if (err)
		goto exit_proc;
	return 0;

exit_proc:
	mfu_proc_exit();
exit_registry:
	mfu_registry_exit();
exit_shrinker:
	mfu_shrinker_exit();
exit_mem:
	mfu_shmem_exit();
	mfu_mem_exit();
	return err;
}

static void __exit mfu_exit(void)
{
	mfu_dev_exit();
	mfu_proc_exit();
	mfu_registry_exit();
	mfu_shrinker_exit();
	mfu_shmem_exit();
	mfu_mem_exit();
}

module_init(mfu_init);
module_exit(mfu_exit);

MODULE_DESCRIPTION("A key/value cache that evicts the most frequently used entry");
MODULE_LICENSE("Dual MIT/GPL");
MODULE_VERSION(MFU_VERSION);
