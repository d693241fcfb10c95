#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# In a guest: top, metrics and record. MFU_SERVERS is what scripts/servers prints.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/../lib.sh"

test_top() {
	load capacity=4 shards=2
	mfuctl put a 1
	mfuctl put a 1
	mfuctl get a
	mfuctl put b 2
	mfuctl top --interval 10ms >frame
	shows '^hit ratio \[ +\] - \(100.0% ever\)$' cat frame
	shows '^entries +\[#{21} {21}\] 2 of 4$' cat frame
	shows '^shards +2, of [01] to [12]$' cat frame
	shows '^3-4 +\[#+ +\] +50.0%$' cat frame
	misses grep '.\{81\}' frame
}

test_prometheus() {
	load
	mfuctl create other --policy lru
	mfuctl -c other put k v
	mfuctl stats --prometheus >text
	"${MFU_SERVERS:?}/promtool" check metrics <text
	shows '^mfu_inserts_total\{cache="other"\} 1$' cat text
	shows '^mfu_entries\{cache="default"\} 0$' cat text
	mfuctl -c other stats --prometheus >text
	shows '^mfu_inserts_total\{cache="other"\} 1$' cat text
	misses grep default text
}

# start_recording ARGUMENT...: sets recorder to its id
start_recording() {
	mfuctl record "$@" 2>notes &
	recorder=$!
	until grep -qs recording notes; do
		kill -0 $recorder
		sleep 0.1
	done
}

test_a_recording_replays_as_it_happened() {
	load
	mfuctl create other
	start_recording trace.csv
	misses mfuctl get secret
	mfuctl put secret 1234
	mfuctl get secret
	mfuctl -c other put k v
	mfuctl put secret 12
	mfuctl del secret
	misses mfuctl get secret
	kill $recorder
	wait $recorder
	prints 'op,size get,10 get,10 put,8 delete,8 get,0' xargs < <(cut -d, -f1,3 trace.csv)
	misses grep secret trace.csv
	shows 'recorded 5 accesses; no events were dropped' cat notes
	shows '^mfu,9,3,1,2,' mfuctl replay --csv --policy mfu --capacity 9 trace.csv
	prints '' ls /sys/kernel/tracing/instances
}

test_a_recording_says_what_it_dropped() {
	load
	start_recording trace.csv
	kill -STOP $recorder
	echo 4 >/sys/kernel/tracing/instances/mfuctl-$recorder/buffer_size_kb
	echo 0 >/sys/kernel/tracing/instances/mfuctl-$recorder/events/mfu/filter
	mfuctl replay --kernel @loop:requests=2000 --capacity 9 --policy lru
	kill -CONT $recorder
	kill $recorder
	wait $recorder
	shows '; [1-9][0-9,]+ events were dropped' cat notes
}

run_tests "$@"
