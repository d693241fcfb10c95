#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# A short run of the benchmarks, which check their own answers. No time is judged, but
# instruction counts repeat, so the targets that they meet must stay met.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/../lib.sh"
test_seconds=1200

test_every_row_is_measured() {
	local row

	"$top/tests/bench/run" --quick >report
	shows '^  memcached( +[0-9]+){4}$' cat report
	shows '^  Redis( +[0-9]+){4}$' cat report
	prints 4 grep -cE '^  (hit|miss|set|batched hit)( +[0-9]+){2} +[0-9.]+ +[0-9.]+ to [0-9.]+$' report
	prints 2 grep -cE '^ +with a cache each .* [0-9.]+ times$' report
	awk '/ (met|MISSED)$/ {
		rows++
		figure = $(NF - 3)
		goal = $(NF - 1)
		met = $(NF - 2) == "<=" ? figure + 0 <= goal + 0 : figure + 0 >= goal + 0
		if (figure !~ /^-?[0-9.]+$/ || (figure + 0 != goal + 0 && met != ($NF == "met")))
			print "wrong verdict:" $0
	} END { if (rows < 14) print "only " rows " rows" }' report >wrong
	prints '' cat wrong
	for row in 'a hit, over a BPF' "a hit, over memcached's" 'a put of one size' \
		'a put of 8 to 120 bytes, over' 'full by bytes' 'after another cgroup' \
		'a hit with 1,000,000' 'evicting a count' 'a hit under auto' \
		'a put to a mapped' 'a hit in a process' 'staging an array, over Queue' 'staging 4 KiB' \
		'a view of 512 KiB' 'a view of 1 MiB' 'a view of 6,220,800' 'a view of 6 MiB' \
		'a view of about 6 MiB' 'streaming a dict of arrays' 'sharing 4 KiB of bytes' \
		'a stream of 64 KiB' 'a stream of 512 KiB' 'a stream of 1 MiB' \
		'a stream of 6,220,800' 'a stream of 6 MiB'; do
		# With small stores and few calls, a ratio is a few percent off that of the full run.
		grep -m1 -F "$row" report | awk '$(NF - 3) > 1.03 * $(NF - 1) { print; exit 1 }'
	done
}

run_tests "$@"
