#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# Replay speed: one policy over ARC's P3 as plain text, against mawk counting its
# distinct keys. Each time is the best of five, taken in turns.
set -euo pipefail
export LC_ALL=C

top=$(realpath "$(dirname "$0")/../..")
trace=${MFU_TRACES:-$top/../shared/traces}/arc/P3.lis.zst
if [ ! -e "$trace" ]; then
	echo "Replay speed: skipped, as there is no $trace"
	exit
fi
text=$(mktemp)
trap 'rm "$text"' EXIT
zstd -dc "$trace" | mawk '{ for (i = 0; i < $2; i++) print $1 + i }' >"$text"

# timed NAME COMMAND...
timed() {
	local start=$EPOCHREALTIME

	"${@:2}" >/dev/null 2>&1
	echo "$1 $start $EPOCHREALTIME"
}

echo "Replay of P3 as text, $(wc -l <"$text") lines, under mfu (target: at most 0.50 of mawk)"
for _ in 1 2 3 4 5; do
	# shellcheck disable=SC2016 # this is awk
	timed mawk mawk '!seen[$1]++ {n++} END {print n}' "$text"
	for capacity in 1000 32768 262144; do
		timed $capacity "$top/userspace/mfuctl" replay "$text" --policy mfu --capacity $capacity
	done
done | mawk '
	!($1 in best) { order[n++] = $1; best[$1] = 1e9 }
	$3 - $2 < best[$1] { best[$1] = $3 - $2 }
	END {
		for (i = 0; i < n; i++)
			printf "  %-16s %5.2f s  %4.2f\n", (i ? "capacity " : "") order[i],
				best[order[i]], best[order[i]] / best["mawk"]
	}'
