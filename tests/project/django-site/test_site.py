# SPDX-License-Identifier: GPL-2.0 OR MIT
"""The site's own tests, which know nothing of mfu."""
import pytest
from django.core.cache import cache


@pytest.fixture(autouse=True)
def empty_cache():
    cache.clear()


def test_visits_are_counted_and_the_report_is_made_once(client):
    first, second = client.get("/").json(), client.get("/").json()
    assert (first["visits"], second["visits"]) == (1, 2)
    assert first["report"] == second["report"]


def test_a_page_is_kept_until_the_cache_is_cleared(client):
    page = client.get("/page").content
    assert client.get("/page").content == page
    cache.clear()
    assert client.get("/page").content != page
