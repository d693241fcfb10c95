#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# In a guest: what was written against the first release still works. save.sh has its files.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/../lib.sh"

old=$top/tests/released/1.0.0
library=$top/userspace/libmfu.so.$(sed -n 's/.*define MFU_VERSION "\(.*\)"/\1/p' "$top/include/mfu_version.h")

test_a_program_runs_on_the_module_and_the_shared_library() {
	load
	ln -s "$library" libmfu.so.1
	LD_LIBRARY_PATH=$PWD "$top/build/bin/released" >results || fail "$(<results)"
	prints 4 grep -c '^ok ' results
}

# A program that was linked back then asks for each call by this version.
test_calls_keep_their_symbol_version() {
	local call calls

	nm -D "$library" >symbols
	calls=$(grep -oP '^[a-zA-Z].*\b\Kmfu_\w+(?=\()' "$old/libmfu.h")
	for call in $calls; do
		grep -qE " $call@@?LIBMFU_1\.0$" symbols || fail "no $call"
	done
}

test_proc_fields_keep_their_order() {
	load
	cut -d' ' -f1 /proc/mfu_stats | head -n "$(wc -l <"$old/proc-fields")" | diff "$old/proc-fields" -
}

test_parameters_stay() {
	load capacity=9 max_bytes=1K shards=2 policy=lru max_memory=1M max_caches=3
	cd /sys/module/mfu/parameters
	prints '9 1024 2 lru 1048576 3' xargs < <(cat capacity max_bytes shards policy max_memory max_caches)
}

test_commands_and_flags_stay() {
	local command flags flag help

	while read -r command flags; do
		help=$(mfuctl "$command" --help)
		for flag in $flags; do
			[[ $help == *"  $flag "* ]] || fail "mfuctl $command has lost $flag"
		done
	done <"$old/commands"
}

run_tests "$@"
