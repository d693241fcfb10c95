# SPDX-License-Identifier: GPL-2.0 OR MIT
# The core and the policies: what compiles unchanged into the module, its tests and a process.
mfu-core := mfu_core.o \
	$(addprefix core/,clear.o entry.o evict.o expiry.o index.o listing.o reclaim.o \
		resize.o room.o sample.o shard.o stats.o timer.o touch.o) \
	$(addprefix core/map/,arena.o cache.o ring.o table.o) \
	$(addprefix core/staging/,cache.o group.o latest.o put.o put_queue.o readers.o \
		stream.o) \
	$(addprefix core/wait/,wait.o)

mfu-core += \
	$(addprefix policy/,buckets.o gate.o ghosts.o nodes.o policy.o \
		sketch.o spec.o staged.o) \
	$(addprefix policy/aging/,decay.o dynamic.o halve.o heavy.o morris.o \
		score.o window.o) \
	$(addprefix policy/auto/,auto.o auto_mfu.o shadows.o) \
	$(addprefix policy/queues/,arc.o fresh.o queues.o recency.o s3fifo.o \
		slru.o small_fifo.o twoq.o wtinylfu.o)

# The calls of the ABI, which compile unchanged into the module and a process.
mfu-ops := $(addprefix ops/,cache.o end.o entry.o get.o handle.o join.o list.o mapping.o \
	pending.o put.o registry.o request.o stream.o who.o)
