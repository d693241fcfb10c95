#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# In a guest, for "make test-services": whole set-ups. MFU_SERVERS is from scripts/servers.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/../lib.sh"
test_seconds=900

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

# fetch N [PORT[/PATH]]: so many requests at once
fetch() {
	/usr/bin/python3 -c 'import sys, urllib.request as web, concurrent.futures as futures
nr = int(sys.argv[1])
print(*futures.ThreadPoolExecutor(nr).map(
    lambda _: web.urlopen("http://127.0.0.1:" + sys.argv[2]).read().decode(), range(nr)), sep="\n")' "$1" "${2:-8000}"
}

test_a_django_site_computes_a_slow_page_once() {
	load
	chmod 666 /dev/mfu
	chmod 777 .
	cp -r "$top/build/python/mfu" .
	# The guide's first recipe must leave its Django recipe working.
	eval "$(sed -n '/^\$ mfuctl create/{s/^\$ //p;q}' "$top/docs/guide.md")"
	grep '^CACHES = ' "$top/docs/guide.md" >guide.py
	cat >site_app.py <<-'END'
	import os, time
	from django.conf import settings
	from django.core.cache import cache
	from django.core.wsgi import get_wsgi_application
	from django.http import HttpResponse
	from django.urls import path
	from guide import CACHES
	settings.configure(ROOT_URLCONF=__name__, SECRET_KEY="test", ALLOWED_HOSTS=["127.0.0.1"], CACHES=CACHES)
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
	shows '^site +wtinylfu:window=50 +1 .* 1001 ' mfuctl caches
}

python=(env "PYTHONPATH=$top/build/python:$top/tests/commands/services" /usr/bin/python3 -B)

has_lines() {
	[ "$(wc -l <"$2")" = "$1" ]
}

# computes_once COMMAND...: a server, where PORT stands for its port. Two of them run, each with one
# worker, so that requests are sure to wait both in the process that computes and in another.
computes_once() {
	local port clients=()

	load
	for port in 8001 8002; do
		in_background "${@/PORT/$port}"
	done
	for port in 8001 8002; do
		await listening $port
		fetch 10 $port >pages.$port &
		clients+=($!)
	done
	await has_lines 20 arrivals
	prints 42 fetch 1 8001/quick
	prints 42 fetch 1 8002/quick
	prints '' cat pages.*
	touch release
	wait "${clients[@]}"
	prints "20 $(<renders)" xargs < <(cat pages.* | uniq -c)
}

test_fastapi_computes_once_and_answers_others() {
	computes_once "${python[@]}" -m uvicorn --host 127.0.0.1 --port PORT --log-level warning fastapi_app:app
}

test_flask_under_gevent_computes_once_and_answers_others() {
	computes_once "${python[@]}" -m gunicorn --worker-class gevent --timeout 600 --bind 127.0.0.1:PORT \
		--log-level warning flask_app:app
}

test_a_django_site_keeps_its_logins_under_a_crawler() {
	load
	"${python[@]}" -m crawled_site >result
	echo "# figure: $(<result)"
	shows '^0 logins lost in [0-9]{4} visits, with 36[0-9]{3} evictions' cat result
}

run_tests "$@"
