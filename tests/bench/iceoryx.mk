# SPDX-License-Identifier: GPL-2.0 OR MIT
# iceoryx keeps its headers in a folder that is named for its version, and has no pkg-config file.
ICEORYX_CFLAGS := $(addprefix -isystem ,$(wildcard /usr/include/iceoryx/v*))
