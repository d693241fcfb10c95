#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# In a guest: mfu-memcached, with real clients and with rude ones.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/../lib.sh"

test_memccapable() {
	load
	serve 11211
	memccapable -a -t 60 -h 127.0.0.1 -p 11211 >report
	prints 27 grep -c '\[pass\]' report
}

test_php() {
	load
	serve 11211
	cat >client.php <<-'END'
	<?php
	$cache = new Memcached();
	$cache->addServer("127.0.0.1", 11211);
	$cache->set("list", [1, "two"]);
	$cache->set("count", 40);
	$cache->set("brief", "here", 1);
	sleep(2);
	echo json_encode([$cache->get("list"), $cache->increment("count", 2), $cache->get("brief")]);
	$binary = new Memcached();
	$binary->setOption(Memcached::OPT_BINARY_PROTOCOL, true);
	$binary->addServer("127.0.0.1", 11211);
	echo json_encode([$binary->set("k", "v"), $binary->getResultCode() == Memcached::RES_TIMEOUT]);
	END
	prints '[[1,"two"],42,false][false,false]' php client.php
	prints 42 mfuctl -c memcached get count
}

test_it_restarts_with_nothing_lost_as_any_user() {
	load
	serve 11211 -u nobody -m 8
	prints STORED ask 11211 'set k 5 0 1' v
	shows '^memcached +auto +1 .* 8M nobody ' mfuctl caches
	prints nobody stat -c %U "/proc/$server"
	kill "$server"
	wait "$server"
	serve 11211 -m 9 2>notes
	shows 'keeps its limit' cat notes
	prints 'VALUE k 5 1,v,END' ask 11211 'get k'
	refuses 'another with -p' mfu-memcached
	mfuctl destroy memcached
	prints 'END,STORED' ask 11211 'get k' 'set k 0 0 1' v
	prints 'OK,VALUE k 0 1,v,END' ask 11211 'flush_all 1000' 'get k'
	kill "$server"
	wait "$server"
	misses mfuctl -c memcached get k
}

test_refusals() {
	[ ! -e /dev/mfu ] || rmmod mfu
	refuses 'modprobe mfu' mfu-memcached
	load
	refuses 'from 1 to 65535' mfu-memcached -p 65536
	refuses 'up to 16m' mfu-memcached -I 17m
	refuses 'no user' mfu-memcached -u absent
	refuses 'up to 63' mfu-memcached --cache 'a b'
	echo precious >file
	refuses 'another path' mfu-memcached -s file
	prints precious cat file
}

run_tests "$@"
