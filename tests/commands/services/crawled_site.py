# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Crawl a Django site whose pages and sessions share one cache.

Users log in all through the crawl, and each comes back after a quarter of
the pages that fit. An argument names a policy in place of the default.
"""
import sys
from wsgiref.util import setup_testing_defaults

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from django.http import HttpResponse
from django.urls import path
from django.views.decorators.cache import cache_page

import mfu

ENTRIES = 4000
# Django keeps a page's list of headers in an entry of its own.
PAGES_THAT_FIT = ENTRIES // 2
ABSENCE = PAGES_THAT_FIT // 4
PAGES_PER_LOGIN = 199

settings.configure(
    ROOT_URLCONF=__name__, SECRET_KEY="test", ALLOWED_HOSTS=["127.0.0.1"],
    USE_I18N=False, SESSION_ENGINE="django.contrib.sessions.backends.cache",
    MIDDLEWARE=["django.contrib.sessions.middleware.SessionMiddleware"],
    CACHES={"default": {
        "BACKEND": "mfu.django.MFUCache", "LOCATION": "site",
        "OPTIONS": {"MAX_ENTRIES": ENTRIES,
                    **dict(zip(["POLICY"], sys.argv[1:]))}}})


def login(request, name):
    request.session["user"] = name
    return HttpResponse()


def whoami(request):
    return HttpResponse(request.session.get("user", ""))


@cache_page(3000)
def page(request, number):
    return HttpResponse(f"page {number}")


urlpatterns = [path("page/<int:number>", page), path("login/<name>", login),
               path("whoami", whoami)]
application = get_wsgi_application()


def fetch(url, cookie=""):
    environ = {"PATH_INFO": url, "HTTP_COOKIE": cookie}
    setup_testing_defaults(environ)
    response = application(environ, lambda status, headers: None)
    assert response.status_code == 200, url
    return response


due, visits, lost = {}, 0, 0
for number in range(10 * PAGES_THAT_FIT):
    fetch(f"/page/{number}")
    users = due.pop(number, [])
    present = [(name, cookie) for name, cookie in users
               if fetch("/whoami", cookie).content.decode() == name]
    visits += len(users)
    lost += len(users) - len(present)
    if number % PAGES_PER_LOGIN == 0:
        session = fetch(f"/login/{number}").cookies["sessionid"].value
        present.append((str(number), f"sessionid={session}"))
    due[number + ABSENCE] = present
print(f"{lost} logins lost in {visits} visits, with "
      f"{mfu.Cache('site').stats()['evictions']} evictions")
