# SPDX-License-Identifier: GPL-2.0 OR MIT
include $(src)/core.mk

obj-m := mfu.o
mfu-y := $(mfu-core) mfu_cgroup.o mfu_dev.o mfu_dev_ops.o mfu_main.o mfu_mem.o mfu_proc.o \
	mfu_registry.o mfu_shrinker.o mfu_trace.o

# $(call mfu-have,HEADER,FUNCTION): defines MFU_HAVE_FUNCTION if a use of it compiles.
mfu-have = $(shell echo 'void *probe = $2;' | $(CC) $(NOSTDINC_FLAGS) $(LINUXINCLUDE) \
	$(KBUILD_CPPFLAGS) $(KBUILD_CFLAGS) -DKBUILD_MODNAME='"mfu"' -include $1 -w \
	-fsyntax-only -x c - 2>/dev/null && echo -DMFU_HAVE_$2)

mfu-probes := $(call mfu-have,linux/swap.h,mm_account_reclaimed_pages)
ccflags-y := -I$(src)/include $(mfu-probes)
