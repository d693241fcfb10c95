# SPDX-License-Identifier: GPL-2.0 OR MIT
# Turns KUnit's report in the kernel log into the lines that tests/run counts. Suites are
# at the left margin, their cases are indented once, and parameters twice.
/^1\.\.[0-9]+/ { planned += substr($1, 4); next }
/^(ok|not ok) [0-9]+ / {
	reported++
	if ($1 == "not")
		print "1..1\nnot ok kunit." $NF " as a whole"
	next
}
/^    1\.\.[0-9]+/ { print $1; next }
/^    ok [0-9]+ .*# SKIP/ { print "skip kunit." $3; next }
/^    ok [0-9]+ / { print "ok kunit." $3; next }
/^    not ok [0-9]+ / { print "not ok kunit." $4; next }
/FAILED|Expected|not ok/ { print "# " $0 }
END {
	if (!reported || reported != planned)
		print "1..1\nnot ok kunit: " reported + 0 " of " planned + 0 " suites reported"
}
