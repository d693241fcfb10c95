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
LTO ?= -flto=auto
PKG_CONFIG ?= pkg-config
MFU_CFLAGS := -std=gnu11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -pthread \
	-fno-strict-aliasing -Wall -Wextra -Wshadow -Wmissing-prototypes -Wno-unused-parameter \
	$(addprefix -I$(TOP)/,include/uapi include) -I$(OBJ)/include \
	-I$(TOP)/userspace/lib $(addprefix -iquote $(TOP)/userspace/,shim util trace replay)

# $(call objects,PATTERN...): those of the sources that match, from the top
objects = $(patsubst $(TOP)/%.c,$(OBJ)/%.o,$(wildcard $(addprefix $(TOP)/,$1)))

CORE_OBJS := $(addprefix $(OBJ)/,$(mfu-core))
OPS_OBJS := $(addprefix $(OBJ)/,$(mfu-ops))
# The kernel's services, which the core needs under any host; and the rest of a process as a host.
SHIM_OBJS := $(call objects,$(addprefix userspace/shim/,base.c rbtree.c sync.c))
HOST_OBJS := $(filter-out $(SHIM_OBJS),$(call objects,userspace/shim/*.c))
PROCESS_OBJS := $(CORE_OBJS) $(OPS_OBJS) $(SHIM_OBJS) $(HOST_OBJS)
LIB_OBJS := $(call objects,userspace/lib/*.c) $(PROCESS_OBJS)

# The core is many small files, so replay links a second build of it with LTO. libmfu.a has none,
# so that any compiler can link it.
HOT_OBJS := $(CORE_OBJS) $(SHIM_OBJS) $(call objects,userspace/shim/memory.c userspace/shim/blob.c)
LTO_OBJS := $(if $(LTO),$(HOT_OBJS:$(OBJ)/%=$(OBJ)/lto/%),$(HOT_OBJS))
CTL_OBJS := $(call objects,$(addprefix userspace/,ctl/*.c replay/*.c trace/*.c util/*.c)) \
	$(filter-out $(HOT_OBJS),$(LIB_OBJS)) $(LTO_OBJS)
CTL_PACKAGES := json-c smartcols liblzma libzstd zlib
CTL_LIBS = $(shell $(PKG_CONFIG) --libs $(CTL_PACKAGES)) -lcsv -lm
# libresolv, a part of glibc, decodes base64.
SERVER_LIBS = $(shell $(PKG_CONFIG) --libs libevent_core) -lresolv

# The kernel compiles its code with these, and the core may rely on them.
KERNEL_CFLAGS := -include shim.h -Wno-sign-compare -Wno-missing-field-initializers -Wno-shadow \
	-fno-tree-vectorize
$(sort $(PROCESS_OBJS) $(LTO_OBJS)): MFU_CFLAGS += $(KERNEL_CFLAGS) -fvisibility=hidden
$(LIB_OBJS): MFU_CFLAGS += -fPIC -fno-semantic-interposition
$(LTO_OBJS) $(call objects,userspace/replay/native.c): MFU_CFLAGS += $(LTO)

# shim.h stands in for these kernel headers, so they only have to exist.
SHIM_HEADERS := $(addprefix $(OBJ)/include/,$(file <$(TOP)/userspace/shim/kernel-headers))

$(SHIM_HEADERS):
	@mkdir -p $(@D) && touch $@

compile = mkdir -p $(@D) && $(CC) $(MFU_CFLAGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<

$(OBJ)/%.o: $(TOP)/%.c | $(SHIM_HEADERS)
	$(compile)

$(OBJ)/lto/%.o: $(TOP)/%.c | $(SHIM_HEADERS)
	$(compile)

$(BIN)/%:
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LTO) $(LDFLAGS) -pthread -o $@ $^ $(LDLIBS)

-include $(shell find $(OBJ) -name '*.d' 2>/dev/null)
