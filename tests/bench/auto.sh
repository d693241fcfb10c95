#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# How far the hit ratio of auto is behind the best single policy, in points, against its targets.
# The first row needs the public traces; see MFU_TRACES in docs/testing.md.
#
# usage: auto.sh [-v]     -v also prints each case
set -euo pipefail
shopt -s inherit_errexit
top=$(realpath "$(dirname "$0")/../..")
traces=${MFU_TRACES:-$top/../shared/traces}
verbose=${1:-}
mfuctl=$top/userspace/mfuctl
singles=mfu:tie=mru$("$mfuctl" create --help | sed -n '/--policy/{n;s/ auto//;s/  */,/gp}')

# best POLICIES TRACE CAPACITY [OPTION]...: the highest hit ratio in percent, and whose it is
best() {
	"$mfuctl" replay --csv --seed "${MFU_SEED:-1}" --policy "$1" "$2" --capacity "${@:3}" 2>/dev/null |
		awk -F, 'NR > 1 && (!name || $6 > most) { most = $6; name = $1 }
			END { if (!name) exit 1; print 100 * most, name }'
}

# behind TRACE CAPACITY: a line for report
behind() {
	local auto single

	auto=$(best auto "$@")
	single=$(best "$singles" "$@")
	echo "${1##*/} $2 ${auto% *} $single"
}

# sharded TRACE CAPACITY: the same, for 16 shards against one
sharded() {
	local many one

	many=$(best auto "$@" --shards 16)
	one=$(best auto "$@")
	echo "${1##*/} $2 ${many% *} $one"
}

# The best policy for each phase starts it with an empty cache.
phases() {
	local auto phase

	auto=$(best auto @phases "$1")
	for phase in @zipf:keys=20000:requests=200000 @staging:keys=50000 @loop:keys=2000:requests=200000; do
		best "$singles" "$phase" "$1"
	done | awk -v row="@phases $1 ${auto% *}" '{ sum += $1 } END { print row, sum / NR, "each" }'
}

# report TITLE MEAN WORST: sum up the cases on standard input, against those targets
report() {
	awk -v title="$1" -v mean="$2" -v worst="$3" -v verbose="$verbose" '{
		gap = $4 - $3
		sum += gap
		most = NR == 1 || gap > most ? gap : most
		if (verbose)
			printf "    %-32s %6d %6.2f %6.2f %-12s %5.2f\n", $1, $2, $3, $4, $5, gap
	} END {
		met = NR && most <= worst && (mean == "-" || sum / NR <= mean)
		printf "%-38s %5d %6.2f %6s %6.2f %6s  %s\n", title, NR, sum / NR, mean, most, worst,
			met ? "met" : "MISSED"
	}'
}

# each FUNCTION: on the lines of standard input
each() {
	local trace capacity

	while read -r trace capacity; do
		"$1" "$trace" "$capacity"
	done
}

cited() {
	awk -v dir="$traces" -v least="$1" '$2 == "arc" && $3 >= least { print dir "/" $1, $3 }' "$traces/cited.tsv"
}

printf '%-38s %5s %6s %6s %6s %6s\n' 'auto, points behind the best policy' cases mean target worst target
if [ -d "$traces" ]; then
	cited 0 | each behind | report 'the cases of cited.tsv' 0.35 1.5
fi
printf '@staging:reads=%s\n' '2 500' '2 1300' '4 1300' '4 2000' '8 3000' '8 4000' | each behind |
	report 'staging with 2, 4 and 8 reads' - 1.5
printf '@loop%s\n' ' 100' ' 500' ' 900' ':keys=20000:requests=1000000 5000' | each behind | report loops - 1.0
phases 1300 | report 'Zipf, staging and a loop in turn' - 4.5
{
	[ ! -d "$traces" ] || cited 4096
	printf '%s\n' '@zipf 10000' '@loop:keys=20000:requests=1000000 5000' '@staging:reads=16 7000'
} | each sharded | report '16 shards, behind one' - 1.0
best auto @staging 1300 | awk '{
	printf "%-38s %5.2f%%, and the target is 73.5%%  %s\n", "hits on @staging at 1,300", $1,
		($1 >= 73.5 ? "met" : "MISSED") }'
