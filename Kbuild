# SPDX-License-Identifier: GPL-2.0 OR MIT
include $(src)/core.mk

obj-m := mfu.o
mfu-y := $(mfu-core) mfu_dev.o mfu_dev_ops.o mfu_main.o mfu_mem.o mfu_proc.o mfu_registry.o

ccflags-y := -I$(src)/include
