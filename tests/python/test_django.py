# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Django's own tests of a backend, from its source, and ours.

The path must have the tests directory of Django's source.
"""
import os
import pickle

import django
from django.conf import settings
from django.core.cache import cache
from django.core.exceptions import ImproperlyConfigured
from django.db import connection
from django.test import TestCase, override_settings

import mfu
from backends import in_workers
from mfu.django import MFUCache
from test_cache import Trap

settings.configure(
    INSTALLED_APPS=["cache"], SECRET_KEY="test", USE_I18N=False,
    ALLOWED_HOSTS=["testserver"],
    DEFAULT_AUTO_FIELD="django.db.models.AutoField",
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3",
                           "NAME": ":memory:"}})
django.setup()

from cache import models, tests  # noqa: E402

with connection.schema_editor() as editor:
    editor.create_model(models.Poll)


@override_settings(CACHES=tests.caches_setting_for_tests(
    BACKEND="mfu.django.MFUCache", LOCATION="site"))
class Backend(tests.BaseCacheTests, TestCase):
    # The policy decides what leaves.
    test_cull = test_zero_cull = test_cull_delete_when_store_empty = None

    def test_a_refused_set_leaves_no_old_value(self):
        cache.set_many({"a": 1, "b": 2, "c": 3})
        cache.set("a", bytes(2**24))
        self.assertEqual(cache.set_many({"b": bytes(2**24), "d": 4}), ["b"])
        self.assertIs(cache.add("c", bytes(2**24)), False)
        self.assertEqual(cache.get_many("abcd"), {"c": 3, "d": 4})

    def test_workers_compute_once_and_count_exactly(self):
        def work():
            cache.get_or_set("page", lambda: cache.incr("computed"))
            for _ in range(20):
                cache.incr("visits")

        cache.set_many({"computed": 0, "visits": 0})
        self.assertEqual(in_workers(4, work), [0] * 4)
        self.assertEqual(cache.get_many(["computed", "visits"]),
                         {"computed": 1, "visits": 80})

    def test_a_thread_does_not_wait_for_its_own_lease(self):
        self.assertEqual(
            cache.get_or_set("k", lambda: cache.get_or_set("k", 1) + 1), 2)
        self.assertEqual(cache.get_or_set("k", 3), 2)

    def test_it_outlives_a_destroy(self):
        cache.set("k", 1)
        mfu.destroy("site")
        self.assertIsNone(cache.get("k"))
        self.assertEqual(mfu.Cache("site").stats()["policy"], "auto")

    def test_it_unpickles_only_what_it_trusts(self):
        cache.set("k", 1)
        mfu.Cache("site")[cache.make_key("k")] = pickle.dumps(Trap())
        self.assertEqual(cache.get("k", "miss"), "miss")
        name = f"open{os.getpid()}"
        mfu.create(name, mode=0o666)
        self.assertRaises(PermissionError, MFUCache(name, {}).get, "k")
        self.assertIsNone(MFUCache(name, {"OPTIONS": {"TRUST": 1}}).get("k"))
        self.assertRaises(ImproperlyConfigured, MFUCache, name,
                          {"OPTIONS": {"MAX_BYTE": 1}})
