#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# In a guest: loads and unloads, with work in between, leave nothing behind.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

# The module is unloaded with entries of each kind of memory, and a sweep pending.
cycle() {
	load
	mfuctl put large "$large"
	mfuctl put --ttl 1h timed value
	mfuctl create buffered --policy lru:promote=buffered
	mfuctl create sketched --policy mfu:counter=sketch
	prints value mfuctl get timed
	shows '^cache sketched' cat /proc/mfu_stats
	rmmod mfu
	[[ ! -e /dev/mfu && ! -e /proc/mfu_stats && ! -e /sys/module/mfu ]]
	misses grep mfu /proc/slabinfo /proc/misc /proc/vmallocinfo
	misses compgen -G '/sys/kernel/slab/mfu-*'
}

# used FIELD: in KiB
used() {
	awk -v field="$1:" '$1 == field { print $2 }' /proc/meminfo
}

# settles FIELD KIB: the kernel frees lazily, so wait for the field to come down to that
settles() {
	local try

	for ((try = 0; try < 30; try++)); do
		[ "$(used "$1")" -gt "$2" ] || return 0
		echo 2 >/proc/sys/vm/drop_caches
		sleep 1
	done
	fail "$1 is $(used "$1") KiB, over $2"
}

test_cycles_leave_nothing() {
	local cycles=5 large slab vmalloc percpu nr

	[ -z "${MFU_LONG:-}" ] || cycles=100
	printf -v large %100000s ''
	cycle
	slab=$(used Slab) vmalloc=$(used VmallocUsed) percpu=$(used Percpu)
	for ((nr = 0; nr < cycles; nr++)); do
		cycle
	done
	settles VmallocUsed $((vmalloc + 256))
	settles Percpu $((percpu + 128))
	# KASAN holds freed objects back; in its kernel, kmemleak looks for those that are lost.
	[ -e /sys/kernel/debug/kmemleak ] || settles Slab $((slab + 1024))
}

run_tests "$@"
