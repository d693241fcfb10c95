# SPDX-License-Identifier: GPL-2.0 OR MIT
# The benchmarks, into build/bin.
include ../../userspace/common.mk
include iceoryx.mk

NATIVE_OBJS := $(call objects,$(addprefix tests/bench/,native.c native_mapped.c heap.c))

all: $(BIN)/bench-kernel $(BIN)/bench-native $(BIN)/bench-server $(BIN)/bench-transports

$(BIN)/bench-kernel: LDLIBS = -lbpf -llmdb -lm
$(BIN)/bench-kernel: $(call objects,tests/bench/kernel.c tests/bench/measure.c tests/bench/scaling.c \
	tests/bench/mapped_gets.c tests/bench/store*.c) $(LIB_OBJS)

$(BIN)/bench-native: LDLIBS = -llmdb -lm
$(BIN)/bench-native: $(NATIVE_OBJS) $(LTO_OBJS) \
	$(call objects,tests/bench/measure.c tests/bench/store_lmdb.c)
$(NATIVE_OBJS): MFU_CFLAGS += $(LTO)

$(BIN)/bench-server: LDLIBS = -lm
$(BIN)/bench-server: $(call objects,$(addprefix tests/bench/,server.c measure.c store_socket.c)) $(LIB_OBJS)

$(BIN)/bench-transports: LDLIBS = -liceoryx_binding_c
$(BIN)/bench-transports: $(call objects,tests/bench/passing.c tests/bench/transport*.c) $(LIB_OBJS)
$(call objects,tests/bench/transport_iceoryx.c): MFU_CFLAGS += $(ICEORYX_CFLAGS)

.PHONY: all
