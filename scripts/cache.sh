# SPDX-License-Identifier: GPL-2.0 OR MIT
# shellcheck shell=bash
# The cache outside the checkout, and unpacking Debian's packages into it.
# shellcheck disable=SC2034 # for the scripts that read this
cache=${MFU_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/mfu}

die() {
	echo "${0##*/}: $*" >&2
	exit 2
}

[[ $cache != *[[:space:]]* ]] || die "Kbuild cannot work in '$cache', which has a space; set MFU_CACHE"

# unpack DIR PACKAGE...
unpack() {
	local dir=$1 deb

	shift
	echo "Unpacking into $dir: $*" >&2
	rm -rf "$dir"
	mkdir -p "$dir/root"
	(cd "$dir" && apt-get -qq -o APT::Sandbox::User=root download "$@") >&2 ||
		die "cannot download $*; run 'apt-get update' and try again"
	for deb in "$dir"/*.deb; do
		dpkg -x "$deb" "$dir/root"
		rm "$deb"
	done
}

# use_suite SUITE [deb-src]: from here on apt knows that suite of Debian alone, for amd64 and arm64.
# Its lists are kept in the cache, so the system's own do not change.
use_suite() {
	local dir=$cache/apt-$1${2:-} mirror suite

	# shellcheck disable=SC2016 # these are apt's fields
	mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
	[ -n "$mirror" ] || die "apt knows no mirror of Debian; run 'apt-get update'"
	mkdir -p "$dir"/{lists/partial,cache,none}
	for suite in $(printf '%s\n' "$1" "${1%-backports}" | uniq); do
		echo "${2:-deb} [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main"
	done >"$dir/sources.list"
	cat >"$dir/apt.conf" <<-END
	Dir::State::Lists "$dir/lists"; Dir::State::Status "/dev/null"; Dir::Cache "$dir/cache";
	Dir::Etc::SourceList "$dir/sources.list"; Dir::Etc::SourceParts "$dir/none";
	APT::Architectures { "amd64"; "arm64"; }; APT::Default-Release "$1";
	APT::Sandbox::User "root";
	END
	export APT_CONFIG=$dir/apt.conf
	if [ -z "$(find "$dir" -name updated -mtime -1)" ]; then
		apt-get -qq -o APT::Default-Release= update >&2 || die "cannot read Debian's $1"
		touch "$dir/updated"
	fi
}

# Puts aarch64-linux-gnu-gcc on the path. It is unpacked, since Debian cannot install it
# beside gcc-multilib.
use_arm64_compiler() {
	local gcc dir tool

	! command -v aarch64-linux-gnu-gcc >/dev/null || return 0
	gcc=$(gcc -dumpversion)
	dir=$cache/gcc-$gcc-arm64
	if [ ! -e "$dir/bin" ]; then
		unpack "$dir" {"gcc-$gcc","cpp-$gcc",binutils}-aarch64-linux-gnu
		ln -s "aarch64-linux-gnu-gcc-$gcc" "$dir/root/usr/bin/aarch64-linux-gnu-gcc"
		mkdir "$dir/new"
		for tool in "$dir"/root/usr/bin/*; do
			printf '#!/bin/sh\nLD_LIBRARY_PATH=%s exec %s "$@"\n' \
				"$dir/root/usr/lib/x86_64-linux-gnu" "$tool" >"$dir/new/${tool##*/}"
		done
		chmod +x "$dir"/new/*
		mv "$dir/new" "$dir/bin"
	fi
	export PATH=$dir/bin:$PATH
}
