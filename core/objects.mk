# SPDX-License-Identifier: GPL-2.0 OR MIT
# The core and the policies: what compiles unchanged into the module, its tests and a process.
mfu-core := mfu_core.o \
	$(addprefix core/,buffer.o entry.o evict.o expiry.o index.o limits.o listing.o reclaim.o shard.o \
		stats.o timer.o wait.o) \
	$(addprefix policy/,chain.o decay.o dynamic.o gate.o halve.o policy.o recency.o score.o \
		sketch.o spec.o top.o window.o wtinylfu.o)
