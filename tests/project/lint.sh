#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# The linters, on all code; and sparse, on the module.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/../lib.sh"
test_seconds=1200

# sources PATH...: the C files there, relative to the top
sources() {
	cd "$top" && find "$@" -name '*.[ch]' ! -name '*.mod.c' | sort
}

# checkpatch IGNORED PATH...; its own licence check needs a kernel tree, so ours is below
checkpatch() {
	local tool

	tool=$("$top/scripts/kernel" source)/scripts/checkpatch.pl
	sources "${@:2}" | (cd "$top" && xargs -P"$(nproc)" -n8 "$tool" --no-tree --terse --no-summary \
		--show-types --ignore "SPDX_LICENSE_TAG$1" -f)
}

test_checkpatch_kernel() {
	cd "$top"
	checkpatch '' mfu_*.c core include kernel ops policy kunit
}

# The ignored advice is to use what only the kernel has.
test_checkpatch_userspace() {
	local kernel_only=,PREFER_DEFINED_ATTRIBUTE_MACRO,STRCPY,STRLCPY,STRNCPY,ARRAY_SIZE
	# It also takes "(void)" for an unnamed argument when a label for the assembler follows.
	local shim=,NEW_TYPEDEFS,VOLATILE,MACRO_ARG_UNUSED,FUNCTION_ARGUMENTS

	checkpatch "$kernel_only$shim,CONST_STRUCT,SSCANF_TO_KSTRTO" userspace tests
}

test_licence_lines() {
	local files

	cd "$top"
	files=$(find mfu_*.c core include kernel ops policy kunit userspace tests scripts -type f \
		\( -name '*.[ch]' -o -name '*.sh' -o -name '*.py' -o -name '*.awk' -o -name Makefile \) ! -name '*.mod.c')
	prints '' sh -c "grep -LE 'SPDX-License-Identifier: .*GPL-2.0.* OR MIT' $(xargs <<<"$files") 2>&1 | cat"
}

test_sparse() {
	local kernel

	read -r kernel _ <<<"${KERNELS:-6.1}"
	"$top/scripts/kbuild" "$("$top/scripts/kernel" "$kernel")/build" . Kbuild C=2
}

test_clang_tidy() {
	local flags

	read -ra flags < <(make -s -C "$top/tests" flags)
	flags+=(-isystem "$(/usr/bin/python3 -c 'import sysconfig; print(sysconfig.get_path("include"))')")
	sources userspace tests | grep '\.c$' |
		(cd "$top" && xargs -P"$(nproc)" -I{} clang-tidy --quiet {} -- "${flags[@]}" 2>&1) |
		{ grep -v 'warnings\? generated' || true; }
}

test_flake8() {
	cd "$top"
	find tests userspace -name build -prune -o \( -name '*.py' -o -name '*.pyi' \) -print0 |
		xargs -0 /usr/bin/python3 -m flake8
}

# Django ships no types.
test_mypy() {
	/usr/bin/python3 -m mypy --strict --ignore-missing-imports --allow-subclassing-any \
		--cache-dir . "$top/userspace/python/mfu"
}

test_shellcheck() {
	cd "$top"
	grep -rlE '^#!/(bin/(ba)?sh|busybox)|^# shellcheck shell' .ci debian scripts tests userspace |
		xargs shellcheck -x -e SC2119
}

run_tests "$@"
