# SPDX-License-Identifier: GPL-2.0 OR MIT
# How any C file of the project is compiled for a process, into $(OBJ).
relative-top := $(dir $(lastword $(MAKEFILE_LIST)))..
include $(relative-top)/scripts/paths.mk
TOP := $(abspath $(relative-top))
OBJ ?= $(TOP)/build/obj
BIN := $(TOP)/build/bin
.DEFAULT_GOAL := all

include $(TOP)/core/objects.mk

CFLAGS ?= -O2 -g
# The core is many small files. libmfu.a is left out, to link with any compiler.
LTO ?= -flto=auto
PKG_CONFIG ?= pkg-config
MFU_CFLAGS := -std=gnu11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -pthread \
	-fno-strict-aliasing -Wall -Wextra -Wshadow -Wmissing-prototypes -Wno-unused-parameter \
	$(addprefix -I$(TOP)/,include/uapi include) -I$(OBJ)/include \
	-I$(TOP)/userspace/lib $(addprefix -iquote $(TOP)/userspace/,shim util trace replay)

# $(call objects,PATTERN...): those of the sources that match, from the top
objects = $(patsubst $(TOP)/%.c,$(OBJ)/%.o,$(wildcard $(addprefix $(TOP)/,$1)))

CORE_OBJS := $(addprefix $(OBJ)/,$(mfu-core))
SHIM_OBJS := $(call objects,$(addprefix userspace/shim/,base.c rbtree.c rcu.c sync.c))
SHIM_HOST := $(call objects,userspace/shim/host.c)
LIB_OBJS := $(call objects,userspace/lib/*.c)
CTL_OBJS := $(call objects,$(addprefix userspace/,ctl/*.c replay/*.c trace/*.c util/*.c)) \
	$(SHIM_HOST) $(LIB_OBJS)
CTL_PACKAGES := json-c smartcols liblzma libzstd zlib liburcu-bp libbsd
CTL_LIBS = $(shell $(PKG_CONFIG) --libs $(filter-out libbsd,$(CTL_PACKAGES))) -lcsv -lm

# The kernel compiles its code with these, and the core may rely on them.
KERNEL_CFLAGS := -include shim.h -Wno-sign-compare -Wno-missing-field-initializers -Wno-shadow \
	-fno-tree-vectorize
$(CORE_OBJS): MFU_CFLAGS += $(KERNEL_CFLAGS)
$(CORE_OBJS) $(SHIM_OBJS) $(SHIM_HOST) $(call objects,userspace/replay/native.c): \
	MFU_CFLAGS += $(LTO)

# shim.h stands in for these kernel headers, so they only have to exist.
SHIM_HEADERS := $(patsubst %,$(OBJ)/include/%.h,trace/define_trace $(addprefix linux/, \
	atomic bitops bitrev build_bug cache cpumask err ktime list lockdep math64 mutex nospec overflow \
	prefetch rbtree rculist rcupdate refcount sched/signal seqlock siphash slab smp spinlock tracepoint))

$(SHIM_HEADERS):
	@mkdir -p $(@D) && touch $@

$(OBJ)/%.o: $(TOP)/%.c | $(SHIM_HEADERS)
	@mkdir -p $(@D)
	$(CC) $(MFU_CFLAGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<

$(BIN)/%:
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LTO) $(LDFLAGS) -pthread -o $@ $^ $(LDLIBS)

-include $(shell find $(OBJ) -name '*.d' 2>/dev/null)
