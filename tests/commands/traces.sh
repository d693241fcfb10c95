#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# In a guest: traces through the module. Of the public ones only the short,
# unless MFU_ALL_TRACES is set.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/../lib.sh"

piped() {
	zstd -dc "$traces/$1" | mfuctl replay --kernel - "${@:2}"
}

test_public_traces() {
	local trace

	need_traces
	load
	for trace in lirs/gli.trace.gz \
		${MFU_ALL_TRACES:+lirs/multi2.trace.gz lirs/loop.trace.gz libcachesim/cloudPhysicsIO.txt.zst}; do
		agrees_with exact.tsv "$trace" --capacity '^[^o]' piped "$trace"
		agrees_with cited.tsv "$trace" --capacity . piped "$trace"
	done
}

same_in_both_hosts() {
	mfuctl replay --csv --seed 7 "$@" >process
	mfuctl replay --csv --seed 7 "$@" --kernel | diff - process
}

test_kernel_and_process_agree() {
	load
	same_in_both_hosts @zipf:keys=3000:requests=4000 --capacity 30,300
	same_in_both_hosts @shift:keys=500:requests=4000 --capacity 100 --shards 5
	same_in_both_hosts @scan:keys=80:requests=6000 --capacity 50 --policy \
		"lru:scan=10,lfu:admit=tinylfu,lfu:counter=log,mfu:counter=sketch$(printf \
			',lfu:aging=%s' halve window decay dynamic)"
	awk 'BEGIN { srand(1); print "op,key,size"; for (i = 0; i < 6000; i++) {
		r = rand(); print (r < 0.8 ? "get" : r < 0.95 ? "put" : "delete") "," \
			int(rand() * 200) "," int(rand() ^ 4 * 60000) } }' >sized.csv
	same_in_both_hosts sized.csv --max-bytes 50K,1M
}

test_auto_shows_its_choice() {
	load
	mfuctl create chosen --policy auto --capacity 3
	mfuctl -c chosen put k v
	prints v mfuctl -c chosen get k
	misses mfuctl -c chosen get absent
	shows '^leader wtinylfu$' cat /proc/mfu_stats
	prints 1 grep -c '^switches 0$' /proc/mfu_stats
	prints 6 grep -cE '^shadow_hit_ratio_[a-z0-9]+ 0.5000$' /proc/mfu_stats
	shows '^shadow_hit_ratio_lru +0.5000$' mfuctl stats chosen
	mfuctl stats chosen --json >json
	prints 'wtinylfu 2 0.5' jq -r '"\(.leader) \(.shadow_reads) \(.shadow_hit_ratio_arc)"' json
	shows '^mfu_shadow_hits_total\{cache="chosen",policy="mru"\} 1$' mfuctl stats --prometheus
}

run_tests "$@"
