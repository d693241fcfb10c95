# SPDX-License-Identifier: GPL-2.0 OR MIT
# The benchmarks, into build/bin.
include ../userspace/common.mk

NATIVE_OBJS := $(call objects,bench/native.c bench/heap.c userspace/shim/mem.c)

all: $(BIN)/bench-kernel $(BIN)/bench-native

$(BIN)/bench-kernel: LDLIBS = -lbpf
$(BIN)/bench-kernel: $(call objects,bench/kernel.c bench/scaling.c bench/store_*.c userspace/libmfu.c)

$(BIN)/bench-native: LDLIBS = $(shell $(PKG_CONFIG) --libs liburcu-bp) -lm
$(BIN)/bench-native: $(NATIVE_OBJS) $(CORE_OBJS) $(SHIM_OBJS)
$(NATIVE_OBJS): MFU_CFLAGS += $(LTO)

.PHONY: all
