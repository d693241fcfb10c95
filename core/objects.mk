# SPDX-License-Identifier: GPL-2.0 OR MIT
# The core and the policies: what compiles unchanged into the module, its tests and a process.
mfu-core := mfu_core.o \
	$(addprefix core/,arena.o clear.o entry.o evict.o expiry.o index.o limits.o line.o listing.o mapped.o reclaim.o \
		resize.o ring.o room.o sample.o shard.o staging.o stats.o timer.o touch.o wait.o) \
	$(addprefix policy/,arc.o auto.o auto_mfu.o buckets.o decay.o dynamic.o fresh.o gate.o ghosts.o halve.o \
		heavy.o morris.o nodes.o policy.o queues.o recency.o s3fifo.o score.o shadows.o sketch.o slru.o spec.o \
		staged.o trial.o twoq.o window.o wtinylfu.o)

# The calls of the ABI, which compile unchanged into the module and a process.
mfu-ops := $(addprefix ops/,cache.o entry.o handle.o join.o list.o mapping.o registry.o request.o \
	wait.o)
