# SPDX-License-Identifier: GPL-2.0 OR MIT
# libmfu and mfuctl. Needs no kernel headers.
include common.mk

CTL_LIBS := json-c smartcols
CTL_OBJS := $(patsubst %.c,$(OBJ)/userspace/%.o,$(wildcard ctl/*.c replay/*.c))

all: libmfu.a mfuctl

libmfu.a: $(OBJ)/userspace/libmfu.o
	$(AR) rcs $@ $^

mfuctl: $(CTL_OBJS) libmfu.a
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(shell $(PKG_CONFIG) --libs $(CTL_LIBS))

$(CTL_OBJS): | libraries

libraries:
	@$(PKG_CONFIG) --exists --print-errors $(CTL_LIBS) || \
		{ echo "mfuctl needs libraries: on Debian run 'make deps', else see the README"; exit 1; }

clean:
	rm -rf $(OBJ) libmfu.a mfuctl

.PHONY: all clean libraries
