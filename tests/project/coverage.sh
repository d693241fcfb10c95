#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# How many lines of the core and the policies the KUnit suites run, in a process.
# The table, and each line that did not run, are left in build/coverage.txt.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/../lib.sh"

floor=95
obj=$top/build/obj-coverage
report=$top/build/coverage.txt

# core_files: the files that count, relative to the top
core_files() {
	cd "$top"
	printf '%s\n' mfu_core.c {core,policy}/{,*/}*.[ch] include/mfu_*.h
}

# merge FILES: from gcov's text, "file:line:ran:source" for each line of code in those.
# A header appears once for each object, and its line ran if it did so in any.
merge() {
	awk -F: -v top="$top/" '
		NR == FNR { wanted[top $0] = $0; next }
		$3 == "Source" && $2 == 0 { file = wanted[$4]; next }
		file && $1 ~ /^ *([0-9]+\*?|#####|=====)$/ {
			line = file ":" $2 + 0
			ran[line] = ran[line] || $1 + 0
			sub(/^[^:]*:[^:]*:[ \t]*/, "")
			text[line] = $0
		}
		END { for (line in ran) print line ":" ran[line] ":" text[line] }
	' "$1" - | sort -t: -k1,1 -k2,2n
}

# tabulate LINES: a row for each file, and the total; fails under the floor
tabulate() {
	awk -F: -v floor=$floor '
		function row(name, hit, all) {
			printf "%-24s %5d of %5d %6.1f%%\n", name, hit, all, 100 * hit / all
		}
		!lines[$1]++ { files[++nr] = $1 }
		{ ran[$1] += $3; total += $3 }
		END {
			for (i = 1; i <= nr; i++)
				row(files[i], ran[files[i]], lines[files[i]])
			row("total", total, NR)
			exit 100 * total < floor * NR
		}
	' "$1"
}

test_core_and_policies() {
	local file enough=true

	rm -f "$report"
	make -s -j"$(nproc)" -C "$top/tests" CC=gcc OBJ="$obj" CFLAGS='-O0 --coverage' LTO= \
		SUFFIX=-coverage "$top/build/bin/kunit-coverage"
	find "$obj" -name '*.gcda' -delete
	"$top/build/bin/kunit-coverage" >log || fail "$(grep -v '^ok' log)"

	(core_files) >files
	find "$obj" -name '*.gcda' -exec gcov --stdout {} + | merge files >lines
	while read -r file; do
		[[ $file = *.h ]] || grep -q "^$file:" lines || fail "gcov says nothing of $file"
	done <files

	tabulate lines >table || enough=false
	sed 's/^/# /' table
	{
		cat table
		printf '\nNot run:\n'
		sed -En 's/^([^:]*:[0-9]+):0:/\1: /p' lines
	} >"$report"
	$enough || fail "under $floor%; see $report"
}

run_tests "$@"
