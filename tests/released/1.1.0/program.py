# SPDX-License-Identifier: GPL-2.0 OR MIT
"""A program for the Python package of 1.1.0. It may never change.

It passes each parameter by name, and by position where that was allowed.
"""
import os
import pickle
import unittest
from collections.abc import MutableMapping
from datetime import timedelta

import mfu
from django.conf import settings

settings.configure(CACHES={"default": {
    "BACKEND": "mfu.django.MFUCache", "LOCATION": "site",
    "OPTIONS": {"MAX_ENTRIES": 500, "MAX_BYTES": 1 << 20, "POLICY": "lru",
                "MAPPED": 1 << 20, "MODE": 0o660, "TRUST": True}}})


class Released(unittest.TestCase):
    def holds(self, cache, **wanted):
        stats = cache.stats()
        self.assertEqual({name: stats[name] for name in wanted}, wanted)

    def test_named_caches(self):
        made = mfu.create(name="old", capacity=9, max_bytes=None, policy="lfu",
                          mapped=1 << 20, shards=2, mode=0o640,
                          gid=os.getgid(), exist_ok=False, trust=False)
        self.holds(made, capacity=9, max_bytes=2**64 - 1, policy="lfu",
                   mapped=1 << 20, shards=2)
        self.assertRaises(FileExistsError, mfu.create, "old")
        mfu.create("old", exist_ok=True)["a"] = b"one"
        with mfu.Cache(name="old", readonly=True, trust=True) as reader:
            self.assertEqual(reader.name, "old")
            self.assertEqual(pickle.loads(pickle.dumps(reader))["a"], b"one")
            self.assertRaises(OSError, reader.set, "a", b"two")
        made.close()
        mfu.destroy(name="old")
        self.assertRaises(FileNotFoundError, mfu.Cache, "old")
        self.assertEqual(mfu.Cache().name, "default")
        self.holds(mfu.create(), capacity=65536, max_bytes=64 << 20)
        self.assertRaises(ValueError, mfu.create, policy="best")

    def test_methods(self):
        cache = mfu.create(policy="mfu")
        self.assertIs(cache.set(key="a", value=b"one", ttl=3600), True)
        self.assertIs(cache.set("a", bytearray(b"uno"), 3600), True)
        self.assertIs(cache.add(key="a", value=b"", ttl=None), False)
        self.assertIs(cache.add(b"b", b"two", timedelta(hours=1)), True)
        self.assertEqual(cache.get(key="a", default=None, wait=1), b"uno")
        self.assertEqual(cache.get("x", 5, 0), 5)
        self.assertIsNone(cache.get("x"))
        self.assertEqual(cache.freq(key="a"), 3)
        self.assertEqual(cache.evict(), (b"a", b"uno"))
        self.assertIs(cache.touch(key="b", ttl=3600), True)
        self.assertIs(cache.touch("b", 0), True)
        self.assertIs(cache.delete(key="b"), False)
        self.assertEqual(cache.incr(key="n", delta=40, ttl=3600), 40)
        self.assertEqual(cache.incr("n", 1, None), 41)
        self.assertEqual(cache.incr("n"), 42)
        self.assertEqual(cache.set_many(items={"c": b"3"}, ttl=3600), [])
        self.assertEqual(cache.set_many([("d", b"4")], 3600), [])
        self.assertEqual(cache.get_many(keys=["c", b"d", "x"]),
                         {"c": b"3", b"d": b"4"})
        self.assertRaises(ValueError, cache.set, "", b"")
        self.assertRaises(TypeError, cache.set, "a", "text")

    def test_mapping(self):
        cache = mfu.create(policy="mfu")
        self.assertIsInstance(cache, MutableMapping)
        cache["a"] = b"one"
        self.assertEqual(cache.setdefault(key="b", default=b"two"), b"two")
        self.assertEqual((len(cache), "a" in cache), (2, True))
        self.assertEqual(sorted(cache), [b"a", b"b"])
        self.assertEqual(sorted(cache.values()), [b"one", b"two"])
        self.assertEqual(cache.pop(key="b", default=None), b"two")
        self.assertEqual(list(cache.items()), [(b"a", b"one")])
        self.assertEqual(cache.popitem(), (b"a", b"one"))
        cache.update(c=b"3", d=b"4")
        del cache["c"]
        self.assertRaises(KeyError, lambda: cache["c"])
        cache.clear()
        self.holds(cache, entries=0, cleared=1)

    def test_memoize(self):
        cache, calls = mfu.create(policy="lru"), []

        def double(number):
            calls.append(number)
            return [2 * number]

        first = cache.memoize(ttl=3600, name="first", trust=True)(double)
        second = cache.memoize(3600)(double)
        self.assertEqual([first(1), first(1), second(2), second(2)],
                         [[2], [2], [4], [4]])
        self.assertTrue(cache.delete(first.cache_key(1)))
        self.assertEqual((first(1), calls), ([2], [1, 2, 1]))

    def test_django(self):
        from django.core.cache import cache

        cache.set("a", {"one": 1})
        self.assertEqual(cache.get("a"), {"one": 1})
        self.assertEqual(cache.get_or_set("n", lambda: 41), 41)
        self.assertEqual(cache.incr("n"), 42)
        self.holds(mfu.Cache("site"), capacity=500, max_bytes=1 << 20,
                   policy="lru", mapped=1 << 20, entries=2)


if __name__ == "__main__":
    unittest.main()
