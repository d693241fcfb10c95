#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# A short run of the benchmarks, which check their own answers. No figure is judged.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

test_every_row_is_measured() {
	"$top/bench/run" --quick >report
	shows '^  memcached( +[0-9]+){4}$' cat report
	shows '^  Redis( +[0-9]+){4}$' cat report
	prints 2 grep -cE '^ +with a cache each .* [0-9.]+ times$' report
	[ "$(grep -cE ' (met|MISSED)$' report)" -ge 14 ]
}

run_tests "$@"
