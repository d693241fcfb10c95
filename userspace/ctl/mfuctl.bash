# SPDX-License-Identifier: GPL-2.0 OR MIT
# shellcheck shell=bash
# Bash completion for mfuctl. Commands and options come from its own --help.

_mfuctl() {
	local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD - 1]}
	local command='' choices='' i

	for ((i = 1; i < COMP_CWORD; i++)); do
		case ${COMP_WORDS[i]} in
		-c | --cache) i=$((i + 1)) ;;
		-*) ;;
		*) command=${command:-${COMP_WORDS[i]}} ;;
		esac
	done

	case $before in
	-c | --cache | destroy | resize | stats | who | clear) choices=$(sed -n 's/^cache //p' /proc/mfu_stats 2>/dev/null) ;;
	send | recv) choices=$(awk '$1 == "cache" { name = $2 } $1 == "stream" && $2 { print name }' /proc/mfu_stats 2>/dev/null) ;;
	--policy) choices=$("$1" create --help | sed -n '/--policy/{n;p}') ;;
	--format) choices=$("$1" replay --help | sed -n '/--format/,/--key/{/--/!p}') ;;
	--header) choices='yes no' ;;
	--group) [[ $command == recv ]] || choices=$(compgen -g) ;;
	esac
	if [[ $word == -* ]]; then
		choices="--help $("$1" ${command:+"$command"} --help 2>/dev/null | awk '$1 ~ /^--/ { print $1 }')"
	elif [[ $word == @* ]]; then
		choices='@staging @loop @zipf @uniform @shift @scan @phases'
	elif [[ -z $command && -z $choices ]]; then
		choices=$("$1" --help | awk '/^  / { print $1 }')
	fi
	mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}

complete -o default -F _mfuctl mfuctl
