# SPDX-License-Identifier: GPL-2.0 OR MIT
# shellcheck shell=bash
# The cache outside the checkout, and unpacking Debian's packages into it.
# shellcheck disable=SC2034 # for the scripts that read this
cache=${MFU_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/mfu}

die() {
	echo "${0##*/}: $*" >&2
	exit 2
}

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
