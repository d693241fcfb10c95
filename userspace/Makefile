# SPDX-License-Identifier: GPL-2.0 OR MIT
# libmfu, mfuctl and mfu-memcached. Needs no kernel headers.
include common.mk
include $(TOP)/scripts/version.mk

all: libmfu.a $(SHARED) mfuctl mfu-memcached

libmfu.a: $(LIB_OBJS)
	rm -f $@
	$(AR) rcs $@ $^

# It may have started threads, so it is never unloaded.
$(SHARED): $(LIB_OBJS) lib/libmfu.map
	$(CC) $(CFLAGS) $(LDFLAGS) -pthread -shared -o $@ $(LIB_OBJS) \
		-Wl,-soname,$(SONAME),--version-script,lib/libmfu.map,-z,defs,-z,nodelete

mfuctl: $(CTL_OBJS)
	$(CC) $(CFLAGS) $(LTO) $(LDFLAGS) -pthread -o $@ $^ $(CTL_LIBS)

SERVER_OBJS := $(call objects,userspace/memcached/*.c)
mfu-memcached: $(SERVER_OBJS) $(LIB_OBJS)
	$(CC) $(CFLAGS) $(LDFLAGS) -pthread -o $@ $^ $(SERVER_LIBS)

$(filter-out $(LIB_OBJS) $(LTO_OBJS),$(CTL_OBJS)) $(SERVER_OBJS): | libraries

libraries:
	@$(PKG_CONFIG) --exists --print-errors $(CTL_PACKAGES) libevent_core || \
		{ echo "The tools need libraries: on Debian run 'make deps';" \
			"elsewhere see 'Build requirements' in docs/install.md"; exit 1; }

clean:
	rm -rf $(OBJ) libmfu.a libmfu.so.* mfuctl mfu-memcached

.PHONY: all clean libraries
