#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# In a guest: the commands of the README and of the manual, in their order, give the output that is shown.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/../lib.sh"
test_seconds=900

# follow PAGE: run its console blocks in one shell, on a terminal, as "make shell" would.
# A block of code whose first line is a comment with a file's name is added to that file.
follow() {
	awk '
		/^```/ { kind = kind ? "" : substr($0, 4); first = 1; next }
		first && kind != "console" && /^# [a-z\/]+\.[a-z]+$/ { file = $2; print "cat >>" file " <<\"END OF FILE\"" }
		{ first = 0 }
		file && kind { print }
		file && !kind { print "END OF FILE"; file = "" }
		kind == "console" { print >"../wanted" }
		kind == "console" && /^\$ / { print "cat <<\"END OF LINE\"\n" $0 "\nEND OF LINE\n" substr($0, 3) }
	' "$top/$1" >../commands
	grep -q '^\$ ' ../wanted || fail "$1 has no commands"
	load
	# A worker can take longer to start under emulation than gunicorn allows.
	PATH=$top/userspace:/usr/bin:$PATH PYTHONPATH=$top/build/python \
		PYTHONDONTWRITEBYTECODE=1 GUNICORN_CMD_ARGS='--timeout 0' \
		script -qc 'bash ../commands' /dev/null | sed 's/\r$//; s/.*\x1b\[K//; s/\x1b\[0m//g' >../got
	diff ../wanted ../got
}

test_the_readme() {
	mkdir home
	cd home
	follow README.md
}

test_the_guide() {
	mkdir home
	cd home
	follow docs/guide.md
}

test_the_page_on_streams() {
	mkdir home
	cd home
	follow docs/streams.md
}

run_tests "$@"
