# SPDX-License-Identifier: GPL-2.0 OR MIT
# The version, and the shared library's names. TOP is the top of the checkout.
VERSION := $(shell sed -n 's/.*define MFU_VERSION "\(.*\)"/\1/p' $(TOP)/include/mfu_version.h)
SONAME := libmfu.so.$(firstword $(subst ., ,$(VERSION)))
SHARED := libmfu.so.$(VERSION)
