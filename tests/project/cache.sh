#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# The scripts that fill MFU_CACHE or install packages: in parallel, killed, and read-only.
# Stand-ins take the place of apt and dpkg, so nothing is downloaded or installed.
# shellcheck disable=SC2016 # it is the stand-ins that expand their commands
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/../lib.sh"
test_seconds=120

# stand_in NAME: a program on the path, whose commands are on standard input
stand_in() {
	mkdir -p bin
	{
		echo '#!/bin/bash -e'
		cat
	} >"bin/$1"
	chmod +x "bin/$1"
}

# The stand-ins note their work in "calls". Like the real apt-get, this one updates lists only
# if no other is doing so. Each ends its work by running the commands in AFTER.
use_stand_ins() {
	export HERE=$PWD MFU_CACHE=$PWD/cache PATH=$PWD/bin:$PATH AFTER=true
	stand_in apt-get <<-'END'
	case " $* " in
	*' indextargets '*) echo file:/mirror ;;
	*' update '*)
		mkdir "$HERE/updating"
		sleep 0.5
		rmdir "$HERE/updating"
		echo update >>"$HERE/calls"
		;;
	*' download '*) touch a.deb b.deb ;;
	*' install '*)
		echo install >>"$HERE/calls"
		touch "$HERE/installed"
		;;
	esac
	END
	stand_in dpkg <<-'END'
	mkdir -p "$3/usr/sbin"
	touch "$3/usr/sbin/nginx" "$3/${2##*/}"
	eval "$AFTER"
	END
	stand_in dpkg-source <<-'END'
	mkdir new
	echo "${PWD##*/}" >>"$HERE/calls"
	eval "$AFTER"
	END
	stand_in dpkg-query <<-'END'
	[ -e "$HERE/installed" ]
	echo installed
	END
	stand_in sudo <<<'exec "$@"'
}

upstream() {
	"$top/scripts/upstream" "$1" stable
}

# at_once COMMAND...: runs each of these lines of shell in parallel, and all must succeed
at_once() {
	local command pid pids=()

	for command; do
		eval "$command" &
		pids+=($!)
	done
	for pid in "${pids[@]}"; do
		wait "$pid"
	done
}

test_parallel_scripts_fill_each_directory_once() {
	use_stand_ins
	at_once 'upstream '{a,a,a,b,b}' >>printed'
	prints 'update upstream-a-stable upstream-b-stable' xargs < <(sort calls)
	prints "3 $MFU_CACHE/upstream-a-stable/source 2 $MFU_CACHE/upstream-b-stable/source" \
		xargs < <(sort printed | uniq -c)
}

test_old_lists_are_updated_once() {
	use_stand_ins
	upstream a
	touch -d '2 days ago' cache/apt-*/updated
	at_once 'upstream '{b,c}
	prints 2 grep -c update calls
}

test_parallel_scripts_install_packages_once() {
	use_stand_ins
	at_once "${top@Q}/scripts/deps "{build,build,python}
	prints 'update install' xargs <calls
}

test_a_killed_fill_is_redone() {
	use_stand_ins
	AFTER='touch "$3/half"; kill -KILL 0' exits 137 Unpacking setsid "$top/scripts/servers"
	shows /half find cache
	"$top/scripts/servers"
	prints 'a.deb b.deb usr' xargs < <(ls cache/servers/root)
}

test_a_failed_fill_is_redone() {
	use_stand_ins
	AFTER=false exits 1 Unpacking "$top/scripts/upstream" a stable
	upstream a
	prints 2 grep -c upstream-a calls
}

test_a_daemon_does_not_keep_the_lock() {
	use_stand_ins
	AFTER='sleep 100 & echo $! >"$HERE/daemon"' upstream a >output 2>&1
	trap 'kill "$(<daemon)"' EXIT
	flock -n cache/upstream-a-stable.lock true
}

test_a_filled_cache_is_used_with_no_lock_and_no_write() {
	local command commands=('upstream a stable' servers 'kernel custom')

	use_stand_ins
	export KDIR=$PWD KIMAGE=$PWD/bin/dpkg
	for command in "${commands[@]}"; do
		# shellcheck disable=SC2086 # some have arguments
		"$top"/scripts/$command
	done >first
	rm cache/*.lock
	find cache -printf '%p %i %C@\n' >before
	for command in "${commands[@]}"; do
		# shellcheck disable=SC2086 # some have arguments
		"$top"/scripts/$command
	done | diff first -
	find cache -printf '%p %i %C@\n' | diff before -
}

run_tests "$@"
