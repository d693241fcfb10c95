# SPDX-License-Identifier: GPL-2.0 OR MIT
# shellcheck shell=bash
# What the tests of trace readers share.
# shellcheck source=tests/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/../lib.sh"

# Under LRU with room for two, these are 8 requests with 3 hits.
keys=(1 2 1 3 1 2 0 2)

# counts FILE [OPTION]...: "requests,hits" under LRU; with room for two, if no limit is given
counts() {
	local limit=(--capacity 2)

	[[ $* != *--max-bytes* && $* != *--capacity* ]] || limit=()
	mfuctl replay --policy lru --csv "${limit[@]}" "$@" | tail -n +2 | cut -d, -f3,4
}

# usual FILE [OPTION]...: it holds the keys above
usual() {
	prints 8,3 counts "$@"
}

# each FORMAT: a line for each of the keys
each() {
	# shellcheck disable=SC2059 # the caller gives the format
	printf "$1\n" "${keys[@]}"
}

# records TEMPLATE FIELDS: a binary record for each line of input, which is $k; $. counts them
records() {
	perl -ne "\$k = \$_; print pack('$1', $2)"
}
