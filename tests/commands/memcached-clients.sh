#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# On either backend: mfu-memcached with Ruby's Dalli and with memcached-tool.
# MFU_SERVERS is from scripts/servers, and MFU_DALLI from "scripts/clients dalli".
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/../lib.sh"

# dalli OPTIONS [RUBY'S OPTION]...
dalli() {
	load
	port=$(free_port)
	serve "$port"
	cat >client.rb <<-END
	require "dalli"
	Dalli.logger.level = Logger::ERROR
	# The default timeout of a second is too short in an emulated guest.
	cache = Dalli::Client.new("127.0.0.1:$port", ${MFU_BUILD:+socket_timeout: 60,} $1)
	cache.set("list", [1, "two"])
	cache.set("a key with spaces", "x" * 100_000)
	cache.set("brief", "here", 1)
	cache.set("kept", "here", 1000)
	cache.touch("kept", 1)
	cache.multi { cache.set("quiet", 1); cache.delete("absent") }
	sleep 1.1
	cache.cas("list") { |list| list + [3] }
	p [cache.get("list"), cache.get_multi("brief", "kept", "quiet"), cache.get("a key with spaces").size,
	   cache.incr("count", 2, 0, 40), cache.incr("count", 2), cache.add("list", 1), cache.gat("quiet", 9),
	   cache.stats.values[0]["curr_items"].to_i > 0]
	END
	prints '[[1, "two", 3], {"quiet"=>1}, 100000, 40, 42, false, 1, true]' ruby "${@:2}" client.rb
}

test_dalli() {
	dalli ''
	shows 'STAT cmd_meta 0,' ask "$port" stats
}

test_dalli_with_the_meta_protocol() {
	dalli 'protocol: :meta' -I "${MFU_DALLI:?}"
	shows 'STAT cmd_meta [1-9]' ask "$port" stats
}

test_memcached_tool() {
	local tool=${MFU_SERVERS:?}/../share/memcached/scripts/memcached-tool

	load
	port=$(free_port)
	serve "$port"
	prints STORED,STORED ask "$port" 'set a/b 5 0 2' hi 'set brief 0 1000 1' x
	shows '^ *curr_items +2' perl "$tool" "127.0.0.1:$port" stats
	shows '^ *maxconns +1024' perl "$tool" "127.0.0.1:$port" settings
	shows Item_Size perl "$tool" "127.0.0.1:$port" display
	shows disabled perl "$tool" "127.0.0.1:$port" sizes
	perl "$tool" "127.0.0.1:$port" dump >items
	mapfile -t lines < <(tr -d '\r' <items)
	prints 'OK,STORED,STORED' ask "$port" flush_all "${lines[@]}"
	shows '^VA 2 f5 t-1,hi,HD t(9..|100.)$' ask "$port" 'mg a/b v f t' 'mg brief t'
}

run_tests "$@"
