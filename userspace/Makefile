# SPDX-License-Identifier: GPL-2.0 OR MIT
# libmfu, mfuctl and mfu-memcached. Needs no kernel headers.
include common.mk
include $(TOP)/scripts/version.mk

all: libmfu.a $(SHARED) mfuctl mfu-memcached

libmfu.a: $(LIB_OBJS)
	rm -f $@
	$(AR) rcs $@ $^

# Depending on the objects brings in the headers that they depend on.
$(SHARED): lib/libmfu.map $(LIB_OBJS)
	$(CC) $(MFU_CFLAGS) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -fPIC -shared -o $@ lib/*.c \
		-Wl,-soname,$(SONAME),--version-script,lib/libmfu.map,-z,defs

mfuctl: $(CTL_OBJS) $(CORE_OBJS) $(SHIM_OBJS)
	$(CC) $(CFLAGS) $(LTO) $(LDFLAGS) -pthread -o $@ $^ $(CTL_LIBS)

SERVER_OBJS := $(call objects,userspace/memcached/*.c)
mfu-memcached: $(SERVER_OBJS) $(LIB_OBJS)
	$(CC) $(CFLAGS) $(LDFLAGS) -pthread -o $@ $^ $(shell $(PKG_CONFIG) --libs libevent_core)

$(filter-out $(LIB_OBJS),$(CTL_OBJS)) $(SHIM_OBJS) $(SERVER_OBJS): | libraries

libraries:
	@$(PKG_CONFIG) --exists --print-errors $(CTL_PACKAGES) libevent_core || \
		{ echo "The tools need libraries: on Debian run 'make deps', else see the README"; exit 1; }

clean:
	rm -rf $(OBJ) libmfu.a libmfu.so.* mfuctl mfu-memcached

.PHONY: all clean libraries
