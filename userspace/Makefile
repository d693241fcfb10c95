# SPDX-License-Identifier: GPL-2.0 OR MIT
# libmfu and mfuctl. Needs no kernel headers.
include common.mk

all: libmfu.a mfuctl

libmfu.a: $(OBJ)/userspace/libmfu.o
	$(AR) rcs $@ $^

mfuctl: $(CTL_OBJS) $(CORE_OBJS) $(SHIM_OBJS)
	$(CC) $(CFLAGS) $(LTO) $(LDFLAGS) -pthread -o $@ $^ $(CTL_LIBS)

$(filter-out %/libmfu.o,$(CTL_OBJS)) $(SHIM_OBJS): | libraries

libraries:
	@$(PKG_CONFIG) --exists --print-errors $(CTL_PACKAGES) || \
		{ echo "mfuctl needs libraries: on Debian run 'make deps', else see the README"; exit 1; }

clean:
	rm -rf $(OBJ) libmfu.a mfuctl

.PHONY: all clean libraries
