# SPDX-License-Identifier: GPL-2.0 OR MIT
# The core: what compiles unchanged into the module, its tests and a process.
mfu-core := mfu_core.o mfu_entry.o mfu_evict.o mfu_expiry.o mfu_index.o mfu_promote.o \
	mfu_put.o mfu_room.o mfu_shard.o mfu_walk.o \
	policy/chain.o policy/decay.o policy/dynamic.o policy/gate.o policy/halve.o policy/policy.o \
	policy/recency.o policy/score.o policy/sketch.o policy/spec.o policy/top.o policy/window.o \
	policy/wtinylfu.o
