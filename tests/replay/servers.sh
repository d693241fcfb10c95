#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# In a guest, for "make test-services": logs from real servers give the counts of the keys asked for.
# shellcheck source=tests/replay/lib.sh
. "$(dirname "$0")/lib.sh"
PATH=${MFU_SERVERS:?}:$MFU_SERVERS/../sbin:$PATH

# The last key is there to show that a log is whole.
list_keys() {
	perl -e 'srand 1; print "/item/", int(300 * rand() ** 3), qq(?q="%41"\n) for 1 .. 1000; print "/last\n"' >keys
}

counts_as_the_keys() {
	await grep -q last log
	prints "$(counts keys --capacity 10,100)" counts log --capacity 10,100
	echo "# figure: $(counts log --capacity 10,100 2>&1 | xargs)"
}

test_nginx() {
	list_keys
	echo "daemon off; user root; pid $PWD/pid; events {} http { access_log $PWD/log;
		$(printf "%s_temp_path $PWD; " client_body proxy fastcgi uwsgi scgi)
		server { listen 127.0.0.1:8000; return 200 ok; } }" >nginx.conf
	in_background nginx -e stderr -c "$PWD/nginx.conf"
	await listening 8000
	ask 8000 'not a request' '' >/dev/null
	/usr/bin/python3 -c 'import http.client
web = http.client.HTTPConnection("127.0.0.1", 8000)
for nr, key in enumerate(open("keys").read().split()):
    for method in ["POST"] * (nr % 7 == 0) + ["GET" if nr % 5 else "HEAD"]:
        web.request(method, key)
        web.getresponse().read()'
	counts_as_the_keys
}

test_redis_monitor() {
	list_keys
	in_background redis-server --bind 127.0.0.1 --port 6379 --save '' >/dev/null
	await listening 6379
	in_background redis-cli monitor >log
	await grep -q OK log
	sed "s/.*/'&'/" keys | paste -d' ' - - - - - - - | sed 's/^/MGET /;$!s/$/\nPING/' | redis-cli >/dev/null
	counts_as_the_keys
}

test_memcached_watch() {
	list_keys
	in_background memcached -u root -l 127.0.0.1 -p 11211
	await listening 11211
	exec 4<>/dev/tcp/127.0.0.1/11211
	printf 'watch fetchers mutations\r\n' >&4
	in_background bash -c 'exec cat <&4' >log
	await grep -q OK log
	/usr/bin/python3 -c 'from pymemcache.client.base import Client
client = Client(("127.0.0.1", 11211), default_noreply=False)
for key in open("keys").read().split():
    client.get(key) or client.set(key, "value")'
	counts_as_the_keys
}

run_tests "$@"
