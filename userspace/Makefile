# SPDX-License-Identifier: GPL-2.0 OR MIT
# libmfu and mfuctl. Needs no kernel headers.
include common.mk
include $(TOP)/scripts/version.mk

all: libmfu.a $(SHARED) mfuctl

libmfu.a: $(LIB_OBJS)
	rm -f $@
	$(AR) rcs $@ $^

# Depending on the objects brings in the headers that they depend on.
$(SHARED): lib/libmfu.map $(LIB_OBJS)
	$(CC) $(MFU_CFLAGS:-fopenmp=) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -fPIC -shared -o $@ lib/*.c \
		-Wl,-soname,$(SONAME),--version-script,lib/libmfu.map,-z,defs

mfuctl: $(CTL_OBJS) $(CORE_OBJS) $(SHIM_OBJS)
	$(CC) $(CFLAGS) $(LTO) $(LDFLAGS) -pthread -o $@ $^ $(CTL_LIBS)

$(filter-out $(LIB_OBJS),$(CTL_OBJS)) $(SHIM_OBJS): | libraries

libraries:
	@$(PKG_CONFIG) --exists --print-errors $(CTL_PACKAGES) || \
		{ echo "mfuctl needs libraries: on Debian run 'make deps', else see the README"; exit 1; }

clean:
	rm -rf $(OBJ) libmfu.a libmfu.so.* mfuctl

.PHONY: all clean libraries
