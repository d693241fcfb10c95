#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# In a guest, for "make test-services": whole set-ups, and memcached's own tests.
# MFU_SERVERS is from scripts/servers, and MFU_MEMCACHED is memcached's source.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/../lib.sh"
test_seconds=900

# Its tests move the server's clock, and here they sleep instead.
test_memcacheds_own_tests() {
	local name

	load
	serve 11211
	ln -s "$top/userspace/mfu-memcached" memcached-debug
	for name in bogus-commands cas expirations flags getandtouch getset incrdecr multiversioning noreply \
		quit touch; do
		mfuctl clear memcached
		# shellcheck disable=SC2016 # this is Perl
		T_MEMD_USE_DAEMON=127.0.0.1:11211 perl -I"${MFU_MEMCACHED:?}/t/lib" -e 'use MemcachedTest;
			*mem_move_time = sub { select undef, undef, undef, $_[1] + 0.1 };
			$MemcachedTest::{mem_move_time} = \&mem_move_time; do $ARGV[0]; die $@ if $@' \
			"$MFU_MEMCACHED/t/$name.t" >"$name.tap" || fail "$name: $(grep -v '^ok' "$name.tap")"
		echo "# figure: $name passed $(grep -c '^ok' "$name.tap")"
	done
}

# present: how many of the keys nutcracker finds
present() {
	/usr/bin/python3 -c 'from pymemcache.client.base import Client
print(sum(len(Client(("127.0.0.1", 22121), ignore_exc=True).get_many([*map(str, range(at, at + 500))]))
          for at in range(0, 10000, 500)))'
}

entries() {
	mfuctl stats "$1" | sed -n 's/^entries *//p'
}

found_is() {
	[ "$(present)" = "$1" ]
}

test_three_servers_behind_nutcracker() {
	local nr third

	load
	for nr in 1 2 3; do
		serve 1121$nr --cache node$nr
	done
	third=$server
	# shellcheck disable=SC2016 # this is Markdown
	sed -n '/^```yaml/,/^```/{/```/d;s/timeout: 400/timeout: 20000/;s/10.0.0.\(.\):11211/127.0.0.1:1121\1/;p}' \
		"$top/docs/guide.md" >pool.yml
	in_background "${MFU_SERVERS:?}/../sbin/nutcracker" -c pool.yml -a 127.0.0.1 -o log
	await listening 22121
	/usr/bin/python3 -c 'from pymemcache.client.base import Client
assert not Client(("127.0.0.1", 22121), default_noreply=False).set_many({str(n): "v" for n in range(10000)})'
	echo "# figure: the servers have $(entries node1), $(entries node2) and $(entries node3) keys"
	(($(entries node1) > 2000 && $(entries node2) > 2000 && $(entries node3) > 2000))
	kill "$third"
	wait "$third"
	await found_is $((10000 - $(entries node3)))
	serve 11213 --cache node3
	await found_is 10000
}

start_site() {
	in_background env PYTHONPATH=. setpriv --reuid 1001 --regid 1001 --clear-groups /usr/bin/gunicorn \
		--workers 4 --timeout 600 --bind 127.0.0.1:8000 site_app:application 2>>log
	await listening 8000
}

# fetch N: so many requests at once
fetch() {
	/usr/bin/python3 -c 'import sys, urllib.request as web, concurrent.futures as futures
nr = int(sys.argv[1])
print(*futures.ThreadPoolExecutor(nr).map(
    lambda _: web.urlopen("http://127.0.0.1:8000/").read().decode(), range(nr)), sep="\n")' "$1"
}

test_a_django_site_computes_a_slow_page_once() {
	load
	chmod 666 /dev/mfu
	chmod 777 .
	cp -r "$top/build/python/mfu" .
	cat >site_app.py <<-'END'
	import os, time
	from django.conf import settings
	from django.core.cache import cache
	from django.core.wsgi import get_wsgi_application
	from django.http import HttpResponse
	from django.urls import path
	settings.configure(ROOT_URLCONF=__name__, SECRET_KEY="test", ALLOWED_HOSTS=["127.0.0.1"],
	                   CACHES={"default": {"BACKEND": "mfu.django.MFUCache", "LOCATION": "pages"}})
	def render():
	    with open("renders", "a") as log:
	        print(os.getpid(), file=log)
	    time.sleep(10)
	    return str(os.getpid())
	def view(request):
	    with open("workers", "a") as log:
	        print(os.getpid(), file=log)
	    return HttpResponse(cache.get_or_set("report", render, 3000))
	urlpatterns = [path("", view)]
	application = get_wsgi_application()
	END
	start_site
	fetch 20 >pages
	prints "20 $(<renders)" xargs < <(uniq -c pages)
	(($(sort -u workers | wc -l) > 1))
	kill "$server"
	wait "$server"
	start_site
	prints "$(<renders)" fetch 1
	prints 1 wc -l <renders
	shows '^pages +auto +1 .* 1001 ' mfuctl caches
}

run_tests "$@"
