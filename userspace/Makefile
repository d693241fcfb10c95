# SPDX-License-Identifier: GPL-2.0 OR MIT
# libmfu and mfuctl. Needs no kernel headers.
include common.mk
include $(TOP)/dist/version.mk

all: libmfu.a $(SHARED) mfuctl

libmfu.a: $(OBJ)/userspace/libmfu.o
	$(AR) rcs $@ $^

# Depending on the object brings in the headers that it depends on.
$(SHARED): libmfu.c $(TOP)/dist/libmfu.map $(OBJ)/userspace/libmfu.o
	$(CC) $(MFU_CFLAGS:-fopenmp=) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -fPIC -shared -o $@ $< \
		-Wl,-soname,$(SONAME),--version-script,$(TOP)/dist/libmfu.map,-z,defs

mfuctl: $(CTL_OBJS) $(CORE_OBJS) $(SHIM_OBJS)
	$(CC) $(CFLAGS) $(LTO) $(LDFLAGS) -pthread -o $@ $^ $(CTL_LIBS)

$(filter-out %/libmfu.o,$(CTL_OBJS)) $(SHIM_OBJS): | libraries

libraries:
	@$(PKG_CONFIG) --exists --print-errors $(CTL_PACKAGES) || \
		{ echo "mfuctl needs libraries: on Debian run 'make deps', else see the README"; exit 1; }

clean:
	rm -rf $(OBJ) libmfu.a libmfu.so.* mfuctl

.PHONY: all clean libraries
