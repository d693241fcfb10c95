# SPDX-License-Identifier: GPL-2.0 OR MIT
# The test programs, into build/bin.
include ../userspace/common.mk

BIN := $(TOP)/build/bin
objects = $(patsubst %.c,$(OBJ)/tests/%.o,$(wildcard $1))

EXAMPLES := $(patsubst ../examples/%.c,$(BIN)/example-%,$(wildcard ../examples/*.c))

all: $(BIN)/e2e $(EXAMPLES)

$(EXAMPLES): $(BIN)/example-%: $(OBJ)/examples/%.o $(OBJ)/userspace/libmfu.o

$(BIN)/e2e: $(call objects,check.c e2e/*.c) $(OBJ)/userspace/libmfu.o

$(BIN)/%:
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) -pthread -o $@ $^ $(LDLIBS)

flags: | $(SHIM_HEADERS)
	@echo $(MFU_CFLAGS)

.PHONY: all flags
