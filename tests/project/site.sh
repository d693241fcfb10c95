#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# An ordinary user installs the package and tests a Django site with no module. Then the same
# site runs on the module, in a guest.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/../lib.sh"
test_seconds=1200

as_user=(env -u MFU_BACKEND)
[ "$(id -u)" != 0 ] || as_user=(setpriv --reuid nobody --regid nogroup --clear-groups "${as_user[@]}")

# visit: serves three requests, each in a new worker, and prints what they had in common
visit() {
	local socket

	socket=$("${as_user[@]}" mktemp -d)/socket
	in_background "${as_user[@]}" MFU_BACKEND=auto DJANGO_SETTINGS_MODULE=settings venv/bin/python -B -m gunicorn \
		--chdir django-site --bind "unix:$socket" --workers 2 --max-requests 1 --preload --timeout 0 \
		--log-level error 'django.core.wsgi:get_wsgi_application()'
	await test -S "$socket"
	curl -sSf --noproxy '*' --retry 9 --retry-connrefused --unix-socket "$socket" http://localhost/{,,} |
		jq -sr '"\(map(.backend) | unique | join(",")): \(map(.worker) | unique | length) workers, " +
			"\(map(.report) | unique | length) reports, visits \(map(.visits))"'
	kill "$server"
	wait "$server"
	rm -r "${socket%/*}"
}

if [ "${1:-}" = --guest ]; then
	set -euo pipefail
	load
	chmod 666 /dev/mfu
	visit
	exit
fi

test_it_is_tested_without_the_module_and_shares_its_cache_with_it() {
	local kernel

	[ ! -e /dev/mfu ] || skip 'this machine has the module loaded'
	as_user+=(HOME="$PWD")
	mkdir mfu
	tar -C "$top" -c mfu_core.c core include ops policy userspace/{lib,python,shim} | tar -C mfu -x
	cp -r "$top/tests/project/django-site" .
	[ "$(id -u)" != 0 ] || chown -R nobody .
	"${as_user[@]}" sh -ec 'cd mfu; git init -q; git add .
		git -c user.name=test -c user.email=test@localhost commit -qm test'

	# Django, pytest and setuptools are the system's, so no index is asked.
	"${as_user[@]}" /usr/bin/python3 -m venv --system-site-packages --without-pip venv
	SECONDS=0
	"${as_user[@]}" venv/bin/python -m pip -q install --no-index "git+file://$PWD/mfu#subdirectory=userspace/python"
	echo "# figure: pip install took $SECONDS s"
	exits 1 'not loaded.*MFU_BACKEND=auto' "${as_user[@]}" venv/bin/python -m pytest django-site
	shows ' 2 passed' "${as_user[@]}" MFU_BACKEND=auto venv/bin/python -m pytest django-site

	prints 'process: 3 workers, 3 reports, visits [1,1,1]' visit
	read -r kernel _ <<<"${KERNELS:-6.1}"
	chmod 755 .
	prints 'kernel: 3 workers, 1 reports, visits [1,2,3]' \
		"$top/tests/guest" -k "$kernel" -m 512 "$top/tests/project/site.sh" --guest
}

run_tests "$@"
