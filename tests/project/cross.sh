#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# The module builds without warnings for the architectures that no guest runs, and with clang.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/../lib.sh"
test_seconds=1200

# builds TARGET MACHINE
builds() {
	"$top/scripts/cross" "$1" .
	shows "Machine: +$2" readelf -h mfu.ko
	nm -u mfu.ko >undefined
	shows ' misc_register$' cat undefined
	# The kernel has no libgcc: no 64-bit division, soft float or out-of-line atomics.
	misses grep -E ' __(u?(div|mod|divmod)[dt]i[34]|[a-z]+[sd]f([sd]i)?[0-9]?|(atomic|sync|aarch64)_.*)$' \
		undefined
}

test_arm64() {
	builds arm64 AArch64
}

test_i386() {
	builds i386 'Intel 80386'
}

test_clang_with_warnings_as_errors() {
	builds clang 'Advanced Micro Devices X86-64'
	shows 'clang version' readelf -p .comment mfu.ko
}

run_tests "$@"
