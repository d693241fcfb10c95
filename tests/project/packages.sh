#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# The life of the packages in build/deb, in a guest: install, use, purge. The
# script calls itself: on the host, in the guest, and there on a writable root.
# It needs root on the host, since the guest has to read /etc/gshadow and dpkg's files.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/../lib.sh"
test_seconds=1800

self=$top/tests/project/packages.sh
debs=$top/build/deb
ours=(mfu-dkms libmfu1 libmfu-dev mfu-tools mfu-memcached python3-mfu)

on_host() {
	[ "$(id -u)" = 0 ] || fail "run this as root: the guest reads this machine's /etc and /var"
	compgen -G "$debs/mfu-dkms_*.deb" >/dev/null || fail "no packages; run 'make deb'"
	rm -rf "$debs/needed"
	mkdir "$debs/needed"
	(cd "$debs/needed" && apt-get -qq -o APT::Sandbox::User=root download dkms udev libudev1)
	"$top/tests/guest" -k 6.1 -m 2048 -t 3600 "$self" in_guest "$("$top/scripts/kernel" 6.1)"
}

# in_guest KERNEL: makes a root on which that kernel is the only one installed
in_guest() {
	local root=/run/overlay/root modules dir

	: "${MFU_BUILD:?this runs only in tests/guest}"
	modules=/lib/modules/$(uname -r)
	mkdir -p /run/overlay/{upper,work,root}
	mount -t overlay -o lowerdir=/,upperdir=/run/overlay/upper,workdir=/run/overlay/work root $root
	for dir in proc sys dev; do
		mount --rbind /$dir $root/$dir
	done
	for dir in run boot lib/modules; do
		mkdir -p $root/$dir
		mount -t tmpfs -o mode=755 tmpfs $root/$dir
	done
	mkdir -m 1777 $root/run/tmp
	mkdir $root/run/upper "$root$modules"
	mount --bind /run/overlay/upper $root/run/upper

	# The lists of modules without the modules: mfu needs none, and depmod would read them all.
	cp "$1/root$modules"/modules.{order,builtin,builtin.modinfo} "$root$modules"
	ln -s "$1/build" "$root$modules/build"
	cp "$1"/root/boot/config-* $root/boot
	cp -a "$1"/root/usr/lib/linux-kbuild-* $root/usr/lib
	rm -f $root/var/lib/man-db/auto-update
	chroot $root "$self" on_overlay
}

on_overlay() {
	local step status

	[[ -n ${MFU_BUILD:-} && -d /run/upper ]] || fail "this runs only in tests/guest"
	PATH=/usr/sbin:/usr/bin
	export DEBIAN_FRONTEND=noninteractive SYSTEMD_IGNORE_CHROOT=1
	# Each stands on the one before.
	for step in dkms_and_udev_install dkms_builds_the_module modprobe_loads_it_for_the_group \
		a_member_uses_it others_cannot systemd_runs_the_server \
		systemd_keeps_declared_caches purging_leaves_nothing; do
		SECONDS=0
		# Not "run_tests || return", which would turn off the test's "set -e".
		run_tests $step
		status=$?
		echo "# in $SECONDS s"
		[ $status = 0 ] || return $status
	done
}

# as USER COMMAND...
as() {
	setpriv --reuid="$1" --regid=users --init-groups "${@:2}"
}

test_dkms_and_udev_install() {
	SYSTEMD_IGNORE_CHROOT=0 dpkg --no-triggers -i "$debs"/needed/*.deb
	/lib/systemd/systemd-udevd --daemon
	udevadm control --ping
}

test_dkms_builds_the_module() {
	dpkg -i "$debs"/*.deb || fail "$(cat /var/lib/dkms/mfu/*/build/make.log)"
	shows "^mfu/.*$(uname -r).*: installed" dkms status
	shows /updates/dkms/mfu.ko modinfo -n mfu
	shows DKMS modinfo -F signer mfu
}

test_modprobe_loads_it_for_the_group() {
	cp /usr/share/doc/mfu-tools/examples/modprobe.conf /etc/modprobe.d/mfu.conf
	modprobe mfu
	rm /etc/modprobe.d/mfu.conf
	udevadm settle
	prints 'root mfu 660' stat -c '%U %G %a' /dev/mfu
	shows '^capacity 1000000$' cat /proc/mfu_stats
}

test_a_member_uses_it() {
	useradd --no-user-group --no-log-init --groups mfu test-member
	as test-member mfuctl put key value
	prints value as test-member mfuctl get key
	chmod 755 .
	# shellcheck disable=SC2046 # the flags are words
	cc -o hello "$top/userspace/examples/hello.c" $(pkg-config --cflags --libs libmfu)
	prints hello as test-member ./hello
	prints "b'value'" as test-member python3 -B -c 'import mfu; print(mfu.Cache().get("key"))'
	serve 11211
	prints STORED ask 11211 'set a 0 0 1' b
}

test_others_cannot() {
	useradd --no-user-group --no-log-init test-other
	refuses 'may not open /dev/mfu' as test-other mfuctl get key
	refuses 'may not open /dev/mfu' as test-other mfuctl put key value
}

# Starts systemd as the first process of a namespace, with no units but ours and what they want.
start_systemd() {
	mkdir -p units /run/systemd
	cp /lib/systemd/system/{mfu,mfu-memcached,modprobe@}.service units
	echo '[Unit]' | tee units/{default,sysinit,basic}.target >/dev/null
	env container=test SYSTEMD_UNIT_PATH="$PWD/units" unshare --pid --kill-child --mount-proc \
		sh -c 'mount -t tmpfs tmpfs /run/systemd && exec /lib/systemd/systemd --log-target=console' &
	namespace=$!
	# It would take SIGTERM as a request to execute itself again.
	trap 'kill -KILL $namespace' EXIT
	await ask_systemd is-active -q default.target
}

ask_systemd() {
	local proc=/proc/$namespace

	nsenter --mount="$proc/ns/mnt" --pid="$proc/ns/pid_for_children" --root="$proc/root" systemctl "$@"
}

test_systemd_runs_the_server() {
	rmmod mfu
	start_systemd
	ask_systemd start mfu-memcached
	await listening 11211
	prints STORED ask 11211 'set a 7 0 1' b
	ask_systemd restart mfu-memcached
	await listening 11211
	prints 'VALUE a 7 1,b,END' ask 11211 'get a'
	shows '^memcached .* mfu-memcached ' mfuctl caches
	ask_systemd stop mfu-memcached
	prints $'Result=success\nNRestarts=0' ask_systemd show -p Result -p NRestarts mfu-memcached
}

as_declared() {
	shows '^site +mfu +3 .* test-member +mfu +0660$' mfuctl caches
	prints '[["a",3,9,true],["b",1,0,false],["c",1,0,false]]' \
		jq -c 'map([.key, .count, .tag, .ttl_ns > 0]) | sort' < <(mfuctl -c site list --json)
	prints 'a b c' xargs < <(mfuctl -c site hot | cut -f1)
}

test_systemd_keeps_declared_caches() {
	local key pause

	[ -L /etc/systemd/system/sysinit.target.wants/mfu.service ]
	rmmod mfu
	mkdir /etc/mfu
	echo 'site --owner test-member --group mfu --mode 0660 --shards 1 --persist' >/etc/mfu/caches.conf
	start_systemd
	ask_systemd start mfu
	mfuctl -c site put a 1 --tag 9 --ttl 1h
	for key in b c a a; do
		mfuctl -c site put $key 1 --if-absent || mfuctl -c site get $key
	done
	ask_systemd stop mfu
	rmmod mfu
	ask_systemd start mfu
	as_declared
	mfu-service upgrade
	as_declared
	# Whenever an upgrade is killed, the next one has every cache.
	for pause in 0.1 0.3 0.5 0.7 0.9 1.2 1.5 2; do
		timeout -s KILL $pause mfu-service upgrade || true
		mfu-service upgrade
		as_declared
	done
	# At shutdown, the save is for the next boot.
	printf '[Unit]\nDefaultDependencies=no\nRequires=slow.service\nAfter=slow.service\n' >units/shutdown.target
	printf '[Unit]\nDefaultDependencies=no\n[Service]\nType=oneshot\nExecStart=sleep 600\n' >units/slow.service
	ask_systemd daemon-reload
	ask_systemd start --no-block shutdown.target
	await test -e /var/lib/mfu/site.mfu
	rm -r /etc/mfu /var/lib/mfu
}

test_purging_leaves_nothing() {
	dpkg --purge "${ours[@]}"
	# A purge leaves this user on purpose.
	userdel mfu-memcached
	prints 'root root 600' stat -c '%U %G %a' /dev/mfu
	rmmod mfu
	exits 1 'not found' modprobe mfu
	prints '' dkms status
	prints '' find /run/upper /lib/modules /boot -name '*mfu*'
	misses grep -l mfu /etc/{group,gshadow,ld.so.cache} /var/lib/dpkg/status \
		/lib/modules/*/modules.dep
}

set -e
case ${1:-} in
'') on_host ;;
in_guest) in_guest "$2" ;;
on_overlay)
	set +e
	on_overlay
	;;
--one) run_tests "$@" ;;
*) fail "usage: $0" ;;
esac
