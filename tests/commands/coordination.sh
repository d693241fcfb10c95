#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# In a guest: the commands with which processes wait for each other, compute once, and count.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/../lib.sh"

test_get_waits() {
	load
	misses mfuctl get k --wait 10ms
	mfuctl get k --wait 4m >got &
	mfuctl put k late
	wait $!
	prints late cat got
}

test_fifty_callers_run_a_command_once() {
	load
	seq 50 | xargs -P50 -I{} mfuctl run k -- sh -c 'echo ran >>runs; sleep 2; echo result' >outputs
	prints ran cat runs
	prints '50 result' xargs < <(uniq -c outputs)
	shows '^misses 1$' cat /proc/mfu_stats
}

test_another_caller_finishes_for_a_killed_runner() {
	local runner

	load
	mfuctl run k -- sh -c 'ls -l /proc/$$/fd >descriptors; echo $$ >pid; exec sleep 200' &
	runner=$!
	until [ -s pid ]; do
		sleep 0.1
	done
	misses grep mfu descriptors
	misses mfuctl run k --wait 10ms -- echo early
	mfuctl run k --ttl 1h -- echo second >output &
	kill -KILL $runner
	wait $!
	kill "$(<pid)"
	prints second cat output
	prints second mfuctl run k -- false
	shows '^3[0-9]{3}\.[0-9]{3}$' mfuctl ttl k
}

test_a_failed_command_caches_nothing() {
	load max_bytes=10
	exits 3 '^partial$' mfuctl run k -- sh -c 'echo partial; exit 3'
	exits 137 '^$' mfuctl run k -- sh -c 'kill -KILL $$'
	exits 127 "cannot run 'absent'" mfuctl run k -- absent
	exits 0 'not cached.*byte limit.*0123456789' mfuctl run k -- echo 0123456789
	mfuctl run k -- head -c 17000000 /dev/zero >long
	prints 17000000 stat -c %s long
	prints stale mfuctl run k -- sh -c 'mfuctl del k; echo stale'
	misses mfuctl get k
}

test_incr() {
	load
	prints 1 mfuctl incr n --ttl 1h
	prints 11 mfuctl incr n 10 --ttl 9h
	prints -4 mfuctl incr n -- -15
	shows '^3[0-9]{3}\.' mfuctl ttl n
	refuses "'--' before" mfuctl incr n -1
	refuses 'not a whole number' mfuctl incr n 1.5
	refuses 'does not fit' mfuctl incr n -- -9223372036854775808
	mfuctl put word abc
	refuses 'not a whole number.*stays' mfuctl incr word
}

test_lifetimes() {
	load
	misses mfuctl ttl k
	misses mfuctl touch k --no-ttl
	mfuctl put k v
	prints none mfuctl ttl k
	mfuctl touch k --ttl 1h30m
	mfuctl put k w --keep-ttl
	shows '^5[1-3][0-9]{2}\.[0-9]{3}$' mfuctl ttl k
	mfuctl touch k --no-ttl
	mfuctl put k x --keep-ttl --ttl 1s
	prints none mfuctl ttl k
	refuses 'one of --ttl and --no-ttl' mfuctl touch k
}

run_tests "$@"
