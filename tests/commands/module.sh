#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# In a guest: loading, parameters, /proc and unloading.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/../lib.sh"

test_defaults() {
	load
	prints 600 stat -c %a /dev/mfu
	prints "cache default
policy mfu
capacity 65536
entries 0
max_bytes 67108864
bytes 0" head -6 /proc/mfu_stats
	prints "shards max_freq hits misses inserts updates evictions" \
		xargs < <(sed -n '7,13s/ .*//p' /proc/mfu_stats)
}

test_parameters() {
	load capacity=7 max_bytes=3K shards=2 policy=mfu:tie=mru
	prints "mfu:tie=mru 7 3072 2" xargs < <(sed -n '2s/.* //p;3s/.* //p;5s/.* //p;7s/.* //p' \
		/proc/mfu_stats)
}

test_mapped() {
	load mapped=1M
	mfuctl put k v
	prints vv sh -c 'mfuctl get k; mfuctl get k'
	prints 'mapped 1048576 mapped_hits 1' xargs < <(grep ^mapped /proc/mfu_stats)
	mfuctl create other --mapped 100K
	shows '^mapped +102400$' mfuctl stats other
	refuses '64K to 1G' mfuctl create tiny --mapped 1K
	refuses 'smaller --mapped' mfuctl create huge --mapped 1G
}

test_a_bad_parameter_is_named() {
	local setting

	for setting in capacity=-1 capacity=1x capacity=99999999999999999999 max_bytes=64X \
		max_bytes= max_bytes=99999999T shards=1025 policy=best policy=lru:tie=mru \
		max_memory=1 max_caches=0 mapped=1 mapped=2G; do
		dmesg -C
		if load "$setting"; then
			fail "$setting was taken"
		fi
		shows "mfu: .*[\`']${setting%%=*}'" dmesg
		[[ ! -e /dev/mfu && ! -e /proc/mfu_stats ]]
	done
}

test_proc_counts_and_keeps_secrets() {
	load capacity=1
	mfuctl put secret-key secret-value
	mfuctl put secret-key secret-value
	mfuctl put other-secret v
	mfuctl get other-secret
	misses mfuctl get secret-key
	prints "entries 1 bytes 13 max_freq 2 hits 1 misses 1 inserts 2 updates 1 evictions 1" \
		xargs < <(sed -n '4p;6p;8,13p' /proc/mfu_stats)
	misses grep secret /proc/mfu_stats
}

# A long sweep on a worker that is bound to a CPU would hold up that CPU's other work.
test_the_sweep_is_unbound() {
	local tracing=/sys/kernel/tracing/instances/sweep

	load
	mkdir $tracing
	echo 1 >$tracing/events/workqueue/workqueue_execute_start/enable
	mfuctl put k v --ttl 1ms
	until grep -q '^expired 1' /proc/mfu_stats; do
		sleep 0.1
	done
	grep -F '[mfu]' $tracing/trace >sweeps
	rmdir $tracing
	shows '^ *kworker/u' cat sweeps
}

test_rmmod_waits_for_the_last_user() {
	load
	mfuctl put k v
	exits 1 'in use' rmmod mfu 3</dev/mfu
	rmmod mfu
	[[ ! -e /dev/mfu && ! -e /proc/mfu_stats ]]
	refuses 'not loaded.*modprobe mfu' mfuctl get k
}

test_a_closed_device_says_what_to_do() {
	load
	cp "$top/userspace/mfuctl" .
	chmod 755 .
	refuses 'may not open /dev/mfu.*sudo' setpriv --reuid=1000 --regid=1000 --clear-groups \
		./mfuctl get k
}

run_tests "$@"
