# SPDX-License-Identifier: GPL-2.0 OR MIT
# The test programs, into build/bin. One with a flavour's suffix, such as
# kunit-asan, is that program built apart with the flavour's flags.
include ../userspace/common.mk

LIB := $(OBJ)/userspace/libmfu.o
EXAMPLES := $(patsubst ../examples/%.c,$(BIN)/example-%,$(wildcard ../examples/*.c))
KUNIT_OBJS := $(filter-out %/module.o,$(call objects,kunit/*.c))

asan := -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all
asan-programs := kunit mfuctl
FLAVOURS := asan

all: $(BIN)/e2e $(EXAMPLES) $(FLAVOURS)

$(FLAVOURS):
	$(MAKE) OBJ=$(TOP)/build/obj-$@ CFLAGS='$($@)' LTO= SUFFIX=-$@ \
		$($@-programs:%=$(BIN)/%-$@)

$(EXAMPLES): $(BIN)/example-%: $(OBJ)/examples/%.o $(LIB)
$(BIN)/e2e$(SUFFIX): $(call objects,tests/check.c tests/e2e/*.c) $(LIB)
$(BIN)/mfuctl$(SUFFIX): $(CTL_OBJS) $(CORE_OBJS) $(SHIM_OBJS)
$(BIN)/kunit$(SUFFIX): $(KUNIT_OBJS) $(call objects,tests/kunit-host/*.c) $(CORE_OBJS) $(SHIM_OBJS)

$(BIN)/mfuctl$(SUFFIX) $(BIN)/kunit$(SUFFIX): LDLIBS = $(CTL_LIBS)
$(KUNIT_OBJS): MFU_CFLAGS += $(KERNEL_CFLAGS) -Ikunit-host -include kunit-host/slab.h \
	-DMFU_TEST_SCALE=5

flags: | $(SHIM_HEADERS)
	@echo $(filter-out -fopenmp,$(MFU_CFLAGS))

.PHONY: all flags $(FLAVOURS)
