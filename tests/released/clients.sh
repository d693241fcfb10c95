#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# In a guest: the Python programs and the server's command lines of each release still work.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/../lib.sh"

test_python_programs_run() {
	local program

	for program in "$top"/tests/released/*/program.py; do
		load
		shows "^Ran $(grep -c 'def test_' "$program") tests" \
			env PYTHONPATH="$top/build/python" /usr/bin/python3 -B "$program"
	done
}

test_the_server_takes_every_flag_of_1_1_0() {
	load
	chmod 777 .
	serve 11211 --cache old -l 127.0.0.1 -s socket -a 0660 -m 8 -c 50 -I 2k -u nobody
	prints STORED ask 11211 'set k 0 0 2000' "$(printf %2000s '')"
	shows '^SERVER_ERROR' ask 11211 'set k 0 0 3000' "$(printf %3000s '')"
	shows 'STAT threads 2,' ask 11211 stats
	shows 'STAT max_connections 50,' ask 11211 stats
	shows '^max_bytes 8388608$' grep -A7 '^cache old' /proc/mfu_stats
	prints 660 stat -c %a socket
	prints nobody stat -c %U "/proc/$server"
}

run_tests "$@"
