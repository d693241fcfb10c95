#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# No file of tests is forgotten.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/../lib.sh"

test_every_file_of_tests_is_run() {
	"$top/tests/unlisted"
}

test_a_forgotten_file_of_each_kind_is_named() {
	local file

	(cd "$top" && tar -c Makefile tests kunit ./*/*.mk) | tar -x
	printf '%s\n' 'test_a() { false; }' 'run_tests "$@"' >tests/commands/forgotten.sh
	sed -i '/^run_tests /d' tests/commands/save.sh
	echo 'TEST(a)' >tests/e2e/forgotten.c
	echo '    def test_a(self):' >tests/python/forgotten.py
	echo 'kunit_test_suite(a);' >kunit/forgotten.c
	for file in tests/{commands/{forgotten,save}.sh,e2e/forgotten.c,python/forgotten.py} kunit/forgotten.c; do
		exits 1 "nothing runs $file:" tests/unlisted
	done
}

run_tests "$@"
