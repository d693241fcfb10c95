#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# How many lines the tests run in a process: the KUnit suites, of the core and the policies; and
# the end-to-end tests, of ops/.
# Each table, and each line that did not run, is left in build/coverage-NAME.txt.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/../lib.sh"
test_seconds=1200

obj=$top/build/obj-coverage

# instrument PROGRAM: builds build/bin/PROGRAM-coverage, and sets every count to zero
instrument() {
	make -s -j"$(nproc)" -C "$top/tests" CC=gcc OBJ="$obj" LTO= SUFFIX=-coverage \
		CFLAGS='-O0 --coverage -fprofile-update=atomic' "$top/build/bin/$1-coverage"
	find "$obj" -name '*.gcda' -delete
}

# sources PATH...: the C files there, relative to the top
sources() (
	cd "$top"
	find "$@" -name '*.[ch]' | sort
)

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

# tabulate LINES FLOOR: a row for each file, and the total; fails under the floor
tabulate() {
	awk -F: -v floor="$2" '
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

# reaches_floor NAME FLOOR PATH...: that percentage of the lines there has run
reaches_floor() {
	local report=$top/build/coverage-$1.txt floor=$2 file enough=true

	rm -f "$report"
	sources "${@:3}" >files
	find "$obj" -name '*.gcda' -exec gcov --stdout {} + | merge files >lines
	while read -r file; do
		[[ $file = *.h ]] || grep -q "^$file:" lines || fail "gcov says nothing of $file"
	done <files

	tabulate lines "$floor" >table || enough=false
	sed 's/^/# /' table
	{
		cat table
		printf '\nNot run:\n'
		sed -En 's/^([^:]*:[0-9]+):0:/\1: /p' lines
	} >"$report"
	$enough || fail "under $floor%; see $report"
}

test_core_and_policies() {
	instrument kunit
	"$top/build/bin/kunit-coverage" >log || fail "$(grep -v '^ok' log)"
	reaches_floor core 95 mfu_core.c core policy include
}

# The floor is lower, since some of ops/, such as the mapping, runs only in the kernel.
test_ops() {
	local names

	env -u OTHER_KERNELS -u MFU_TORTURE "$top/tests/run" --list >commands
	read -ra names < <(sed -n 's|^host-e2e-tsan: .*/e2e-tsan ||p' commands)
	instrument e2e
	MFU_BACKEND=process "$top/build/bin/e2e-coverage" "${names[@]}" >log ||
		fail "$(grep -v '^ok' log)"
	reaches_floor ops 85 ops
}

run_tests "$@"
