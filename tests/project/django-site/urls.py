# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Each page says which worker served it."""
import os
import uuid

from django.core.cache import cache
from django.http import JsonResponse
from django.urls import path
from django.views.decorators.cache import cache_page

import mfu


def visit(request):
    cache.add("visits", 0)
    return JsonResponse({
        "backend": mfu.backend(), "worker": os.getpid(),
        "visits": cache.incr("visits"),
        "report": cache.get_or_set("report", uuid.uuid4)})


@cache_page(300)
def page(request):
    return JsonResponse({"worker": os.getpid(), "text": uuid.uuid4()})


urlpatterns = [path("", visit), path("page", page)]
