# SPDX-License-Identifier: GPL-2.0 OR MIT
"""A program for what the Python package of 1.2.0 added. It may never change.

It passes each new parameter by name.
"""
import array
import asyncio
import math
import unittest

import flask
import flask_caching
import mfu
from django.conf import settings

settings.configure(CACHES={"default": {
    "BACKEND": "mfu.django.MFUCache", "LOCATION": "site",
    "OPTIONS": {"WAIT": 5}}})


class Released(unittest.IsolatedAsyncioTestCase):
    async def test_staging(self):
        cache = mfu.create("batches", readers=1, capacity=1, max_value=2**25)
        writer = cache.writer()
        self.assertIsInstance(writer, mfu.Writer)
        self.assertTrue(writer.set(key="a", value=array.array("B", b"one"),
                                   ttl=3600, wait=math.inf))
        self.assertRaises(BlockingIOError, writer.set, "b", b"")
        self.assertRaises(TimeoutError, writer.set, "b", b"", wait=0.01)
        with mfu.Cache("batches").reader() as reader:
            self.assertIsInstance(reader, mfu.Reader)
            self.assertEqual(reader.get(key="a", default=None, wait=1), b"one")
            await writer.aset("b", b"two", wait=1)
            self.assertEqual(reader.view(key="b", wait=1), b"two")
            self.assertEqual(await reader.aget("b", wait=1), b"two")
            self.assertEqual(await reader.aview("b", wait=1), b"two")
            self.assertEqual(reader.stats()["owed"], 0)
            writer.close()
            self.assertRaises(EOFError, reader.get, "c", wait=math.inf)
        self.assertRaises(BrokenPipeError, cache.set, "c", b"")

    async def test_methods(self):
        cache = mfu.create()
        self.assertEqual(mfu.backend(), "kernel")
        cache.update({"user:1": b"a", "user:2": b"b", "other": b"c"})
        self.assertEqual(cache.peek(key="other", default=None), b"c")
        self.assertEqual(await cache.aget(key="x", default=5, wait=0.01), 5)
        self.assertEqual(sorted(cache.keys(prefix="user:")),
                         [b"user:1", b"user:2"])
        self.assertEqual(cache.delete_prefix(prefix="user:"), 2)
        cache.resize(capacity=9, max_bytes=None)
        same = mfu.Cache.from_fd(fd=cache.fileno(), trust=False)
        self.assertEqual((same["other"], same.stats()["capacity"]), (b"c", 9))

    async def test_memoize(self):
        cache, calls = mfu.create(), []

        @cache.memoize(ttl=3600, wait=60)
        async def double(number):
            calls.append(number)
            return 2 * number

        self.assertEqual(await asyncio.gather(double(1), double(1)), [2, 2])
        self.assertEqual(calls, [1])

    async def test_frameworks(self):
        from django.core.cache import cache

        self.assertEqual(await cache.aget_or_set("n", lambda: 41), 41)
        self.assertEqual(await cache.aincr("n"), 42)
        pages = flask_caching.Cache(flask.Flask(__name__), config={
            "CACHE_TYPE": "mfu.flask.MFUCache",
            "CACHE_OPTIONS": {"name": "shop", "capacity": 500}})
        self.assertEqual(pages.cache.get_or_set("a", list, timeout=300), [])
        self.assertEqual(pages.get("a"), [])
        self.assertEqual(mfu.Cache("shop").stats()["capacity"], 500)


if __name__ == "__main__":
    unittest.main()
