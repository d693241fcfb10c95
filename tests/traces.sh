#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# In a guest: the public traces through the module, against their known miss counts.
# Only the short traces, unless MFU_ALL_TRACES is set.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

check_trace() {
	local want policies capacities

	want=$(awk -v trace="$1" '$1 == trace && $2 != "opt" { print $2 "," $3 "," $4 "," $5 }' \
		"$traces/exact.tsv" | sort)
	policies=$(cut -d, -f1 <<<"$want" | sort -u | paste -sd,)
	capacities=$(cut -d, -f2 <<<"$want" | sort -u | paste -sd,)
	zstd -dc "$traces/$1" |
		mfuctl replay --kernel --csv --policy "$policies" --capacity "$capacities" - >result
	diff <(echo "$want") <(tail -n +2 result | cut -d, -f1-3,5 | sort)
}

test_short_traces() {
	need_traces
	load
	check_trace lirs/gli.trace.gz
	check_trace lirs/multi2.trace.gz
}

if [ -n "${MFU_ALL_TRACES:-}" ]; then
	test_long_traces() {
		need_traces
		load
		check_trace lirs/loop.trace.gz
		check_trace libcachesim/cloudPhysicsIO.txt.zst
	}
fi

run_tests "$@"
