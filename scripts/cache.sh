# SPDX-License-Identifier: GPL-2.0 OR MIT
# shellcheck shell=bash
# The cache outside the checkout, and unpacking Debian's packages into it.
#
# Any number of scripts may use the cache at once. Each directory has a lock, DIR.lock, and a mark:
# a file in it that appears, in one step, only when all else is there. A directory that has its
# mark is used with no lock and no write, so a guest can use the cache read-only.
#
# While a directory is filled, only the directories that it is made from are locked in turn, such
# as apt's lists for a kernel. No directory is made from itself, so the locks cannot deadlock.
set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lock.sh
. "$(dirname "${BASH_SOURCE[0]}")/lock.sh"

# shellcheck disable=SC2034 # for the scripts that read this
cache=${MFU_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/mfu}

die() {
	echo "${0##*/}: $*" >&2
	exit 2
}

[[ $cache != *[[:space:]]* ]] || die "Kbuild cannot work in '$cache', which has a space; set MFU_CACHE"

# update DIR TEST FUNCTION [ARGUMENT]...: unless "TEST DIR" succeeds, runs "FUNCTION DIR ARGUMENT..."
# under the directory's lock. The function's output goes to standard error.
# Never call this in a condition or before && or ||, where "set -e" would not stop the function.
update() {
	if "$2" "$1"; then
		return
	fi
	mkdir -p "${1%/*}"
	locked update_locked "$@" 9>>"$1.lock" >&2
}

update_locked() {
	# The script that held the lock may have done the work.
	if "$2" "$1"; then
		return
	fi
	mkdir -p "$1"
	"$3" "$1" "${@:4}"
}

# fill DIR MARK FUNCTION [ARGUMENT]...: unless DIR/MARK exists, empties the directory and runs
# "FUNCTION DIR ARGUMENT...", which must make the mark last. The rules of update apply.
fill() {
	local mark=$2

	update "$1" has_mark fill_locked "${@:3}"
}

has_mark() {
	[ -e "$1/$mark" ]
}

fill_locked() {
	rm -rf "$1"
	mkdir "$1"
	"$2" "$1" "${@:3}"
	has_mark "$1" || die "$2 has not made $1/$mark"
}

# unpack DIR PACKAGE...: into DIR/root, which appears in one step, so any file in it can be a mark
unpack() {
	local dir=$1 deb

	shift
	echo "Unpacking into $dir: $*" >&2
	mkdir -p "$dir/root.new"
	(cd "$dir" && apt-get -qq -o APT::Sandbox::User=root download "$@") >&2 ||
		die "cannot download $*; run 'apt-get update' and try again"
	for deb in "$dir"/*.deb; do
		dpkg -x "$deb" "$dir/root.new"
		rm "$deb"
	done
	mv "$dir/root.new" "$dir/root"
}

# apt's lists serve for a day, or for ever in a cache that is read-only.
has_usable_lists() {
	[ -e "$1/updated" ] || return 1
	[[ ! -w $1 || -n $(find "$1/updated" -mtime -1) ]]
}

# download_lists DIR SUITE TYPE
download_lists() {
	local dir=$1 mirror suite

	# shellcheck disable=SC2016 # these are apt's fields
	mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
	[ -n "$mirror" ] || die "apt knows no mirror of Debian; run 'apt-get update'"
	mkdir -p "$dir"/{lists/partial,cache,none}
	for suite in $(printf '%s\n' "$2" "${2%-backports}" | uniq); do
		echo "$3 [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main"
	done >"$dir/sources.list.new"
	cat >"$dir/apt.conf.new" <<-END
	Dir::State::Lists "$dir/lists"; Dir::State::Status "/dev/null"; Dir::Cache "$dir/cache";
	Dir::Etc::SourceList "$dir/sources.list"; Dir::Etc::SourceParts "$dir/none";
	APT::Architectures { "amd64"; "arm64"; }; APT::Default-Release "$2";
	APT::Sandbox::User "root";
	END
	# A script that started before the lists expired may be reading these two files.
	mv "$dir/sources.list.new" "$dir/sources.list"
	mv "$dir/apt.conf.new" "$dir/apt.conf"
	APT_CONFIG=$dir/apt.conf apt-get -qq -o APT::Default-Release= update ||
		die "cannot read Debian's $2"
	touch "$dir/updated"
}

# use_suite SUITE [deb-src]: from here on apt knows that suite of Debian alone, for amd64 and arm64.
# Its lists are kept in the cache, so the system's own do not change.
use_suite() {
	local dir=$cache/apt-$1${2:-}

	update "$dir" has_usable_lists download_lists "$1" "${2:-deb}"
	export APT_CONFIG=$dir/apt.conf
}

# unpack_arm64_compiler DIR VERSION
unpack_arm64_compiler() {
	local dir=$1 gcc=$2 tool

	unpack "$dir" {"gcc-$gcc","cpp-$gcc",binutils}-aarch64-linux-gnu
	ln -s "aarch64-linux-gnu-gcc-$gcc" "$dir/root/usr/bin/aarch64-linux-gnu-gcc"
	mkdir "$dir/new"
	for tool in "$dir"/root/usr/bin/*; do
		printf '#!/bin/sh\nLD_LIBRARY_PATH=%s exec %s "$@"\n' \
			"$dir/root/usr/lib/x86_64-linux-gnu" "$tool" >"$dir/new/${tool##*/}"
	done
	chmod +x "$dir"/new/*
	mv "$dir/new" "$dir/bin"
}

# Puts aarch64-linux-gnu-gcc on the path. It is unpacked, since Debian cannot install it
# beside gcc-multilib.
use_arm64_compiler() {
	local gcc dir

	! command -v aarch64-linux-gnu-gcc >/dev/null || return 0
	gcc=$(gcc -dumpversion)
	dir=$cache/gcc-$gcc-arm64
	fill "$dir" bin unpack_arm64_compiler "$gcc"
	export PATH=$dir/bin:$PATH
}
