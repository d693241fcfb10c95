# SPDX-License-Identifier: GPL-2.0 OR MIT
# How any C file of the project is compiled for a process, into $(OBJ).
TOP := $(patsubst %/userspace/common.mk,%,$(abspath $(lastword $(MAKEFILE_LIST))))
OBJ ?= $(TOP)/build/obj
.DEFAULT_GOAL := all

CFLAGS ?= -O2 -g
PKG_CONFIG ?= pkg-config
MFU_CFLAGS := -std=gnu11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -pthread \
	-Wall -Wextra -Wshadow -Wmissing-prototypes -Wno-unused-parameter \
	$(addprefix -I$(TOP)/,include/uapi include userspace userspace/ctl userspace/shim) \
	-I$(OBJ)/include

# shim.h stands in for these kernel headers, so they only have to exist.
SHIM_HEADERS := $(patsubst %,$(OBJ)/include/linux/%.h,overflow)

$(SHIM_HEADERS):
	@mkdir -p $(@D) && touch $@

$(OBJ)/%.o: $(TOP)/%.c | $(SHIM_HEADERS)
	@mkdir -p $(@D)
	$(CC) $(MFU_CFLAGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<

-include $(shell find $(OBJ) -name '*.d' 2>/dev/null)
