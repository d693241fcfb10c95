#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# In a guest: the examples.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/../lib.sh"
PATH=$top/build/bin:$PATH

test_hello() {
	load
	prints hello example-hello
}

test_counter() {
	load
	seq 4 | xargs -P4 -I{} example-counter
	prints 5 example-counter
}

test_staging() {
	load
	prints '3000 reads, 0 misses, 984 evictions' example-staging
}

run_tests "$@"
