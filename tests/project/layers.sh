#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# Includes run one way; docs/architecture.md has the diagram.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/../lib.sh"

# includes: a line "FILE HEADER" for each of the project's own includes
includes() {
	local file name dir

	cd "$top"
	find mfu_*.c core include kernel kunit ops policy tests userspace -name '*.[ch]' ! -name '*.mod.c' \
		-exec grep -HoP '^#include "\K[^"]+' {} + |
		while IFS=: read -r file name; do
			for dir in "$(dirname "$file")" include userspace/{lib,shim,util,trace,replay} \
				tests/kunit-host; do
				[ ! -e "$dir/$name" ] || break
			done
			[ -e "$dir/$name" ] || fail "$file: no $name"
			echo "$file $(realpath --relative-to=. "$dir/$name")"
		done
}

# A source file and its header count as one part.
test_there_is_no_cycle() {
	(includes) >edges
	(($(wc -l <edges) > 200))
	sed -E 's/\.[ch]\b//g' edges | tsort >/dev/null
}

test_no_layer_includes_a_higher_one() {
	local -A allowed=(
		[include]='include' [policy]='include policy' [core]='include core'
		[mfu_core.c]='include core' [ops]='include ops'
		[kernel]='include kernel' [mfu_dev.c]='include kernel'
		[lib]='include lib shim' [shim]='include shim' [util]='include shim util'
		[trace]='util trace' [replay]='include core shim util trace replay'
		[ctl]='include lib shim util trace replay ctl' [examples]='lib'
		[python]='include lib python' [memcached]='include lib memcached'
	)
	local file header layer

	(includes) >edges
	while read -r file header; do
		layer=${file#userspace/} header=${header#userspace/}
		layer=${layer%%/*}
		[[ $layer = tests || $layer = kunit || " ${allowed[$layer]} " = *" ${header%%/*} "* ]] ||
			fail "$file includes $header"
	done <edges
}

# Outside its folder, the core and the module know a feature by the header that has its name.
test_a_feature_offers_one_header() {
	local file header folder crossings=0

	(includes) >edges
	while read -r file header; do
		folder=${header%/*}
		[[ $header = core/*/* || $header = kernel/*/* ]] || continue
		[[ $file != "$folder"/* && $file != kunit/* ]] || continue
		[ "$header" = "$folder/${folder##*/}.h" ] || fail "$file includes $header"
		crossings=$((crossings + 1))
	done <edges
	((crossings > 0))
}

# private_fields: a line "FIELD OWNER" for each field that its kernel-doc calls private
private_fields() {
	sed -En 's,^ \* @(\w+): private to ([a-z/.]+).*,\1 \2,p' "$top"/core/{cache,shard}.h
}

test_the_plain_cache_leaves_features_state_alone() {
	local field owner file

	private_fields >fields
	prints 'core/map/ core/staging/ core/wait/ sample.c' xargs < <(cut -d' ' -f2 fields | sort -u)
	cd "$top"
	while read -r field owner; do
		for file in mfu_core.c core/{,*/}*.[ch]; do
			[[ $file != *"${owner%c}"* ]] || continue
			misses grep -HnP "(?<!settings)->$field\b" "$file"
		done
	done <"$OLDPWD/fields"
}

# The calls of include/mfu_policy.h offer no victim that must stay. Only a listing sees the others.
test_victims_come_from_the_policy_alone() {
	cd "$top"
	prints core/listing.c grep -rlE 'ops->(next|displace|may_evict)\b' mfu_core.c core \
		--include='*.[ch]'
	misses grep -lE 'mfu_node_owed|mfu_staged_' mfu_core.c core/*.[ch]
}

# What compiles in both hosts is the same code in both. Only a header's guard is conditional.
test_shared_code_has_no_conditionals() {
	cd "$top"
	misses sh -c "grep -rE '^#\s*(if|else|elif)' mfu_core.c core ops policy --include='*.[ch]' | grep -v ':#ifndef MFU_.*_H$'"
}

run_tests "$@"
