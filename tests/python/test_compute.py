# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Computing once: nothing that befalls the cache breaks or hangs a caller."""
import asyncio
import errno
import itertools
import signal
import threading
import unittest
from concurrent.futures import ThreadPoolExecutor

import mfu
from backends import no_descriptors, open_waits
from mfu import _handle
from mfu.compute import aget_or_compute, get_or_compute
from mfu.requests import FOREVER, Request


def once(cache, key, compute, wait_ns=FOREVER):
    return get_or_compute(cache, key, compute, 0, wait_ns)


def aonce(cache, key, compute, wait_ns=FOREVER):
    return aget_or_compute(cache, key, compute, 0, wait_ns)


class Late(Exception):
    pass


def raise_late(*_):
    raise Late


class SignalsWhenLoaded:
    def __reduce__(self):
        return signal.raise_signal, (signal.SIGALRM,)


class SignalsWhenDumped:
    def __reduce__(self):
        signal.raise_signal(signal.SIGALRM)


class Threads(unittest.TestCase):
    def setUp(self):
        self.cache = self.enterContext(mfu.create())

    def test_a_value_of_any_size_is_loaded(self):
        for size in 0, 5000, 2**18:
            once(self.cache, str(size), lambda: [bytes(size)])
            self.assertEqual(self.cache._load(str(size), 0), [bytes(size)])
            self.assertEqual(once(self.cache, str(size), list), [bytes(size)])
            self.cache["raw"] = self.cache[str(size)]
            self.assertEqual(self.cache._load("raw", 7), 7)

    def test_a_result_that_cannot_be_stored_is_returned(self):
        for result in threading.Lock(), lambda: 0, bytes(2**24):
            self.assertIs(once(self.cache, "k", lambda: result), result)
        self.assertEqual(len(self.cache), 0)

    def test_an_entry_that_cannot_be_unpickled_is_replaced(self):
        for data in b"", b"junk", b"cos\nno_such_name\n.", bytes(2**18):
            self.cache._run(Request(_handle.PUT, "k", data,
                                    tag=_handle.PICKLED))
            self.assertEqual(self.cache._load("k", 7), 7)
            self.assertEqual(once(self.cache, "k", lambda: 1), 1)
            self.assertEqual(self.cache._load("k", 7), 1)

    def test_it_needs_no_descriptor(self):
        with no_descriptors():
            self.assertEqual(once(self.cache, "k", lambda: 1), 1)
            self.assertEqual(once(self.cache, "k", lambda: 2), 1)

    def test_a_close_meanwhile_loses_no_result(self):
        self.assertEqual(once(self.cache, "k",
                              lambda: self.cache.close() or 1), 1)

    def test_a_wait_ends_and_the_caller_computes(self):
        def slow():
            with ThreadPoolExecutor(1) as pool:
                return 1 + pool.submit(once, self.cache, "k", lambda: 1,
                                       10**7).result()

        self.assertEqual(once(self.cache, "k", slow), 2)
        self.assertEqual(self.cache._load("k", 0), 1)

    def test_a_caller_does_not_wait_for_itself(self):
        self.assertEqual(once(self.cache, "k", lambda: 1 + once(
            self.cache, b"k", lambda: 1)), 2)
        self.assertEqual(self.cache._load("k", 0), 2)

    def test_calls_that_wait_in_a_cycle_end(self):
        all_hold = threading.Barrier(3)

        def outer(key, other):
            def compute():
                all_hold.wait()
                return once(self.cache, other, lambda: 1)

            return once(self.cache, key, compute)

        with ThreadPoolExecutor(3) as pool:
            self.assertEqual(list(pool.map(outer, "abc", "bca")), [1] * 3)
        self.assertEqual(sorted(self.cache), [b"a", b"b", b"c"])

    def test_a_signal_handlers_exception_arrives_and_leaks_no_lease(self):
        self.addCleanup(signal.signal, signal.SIGALRM,
                        signal.signal(signal.SIGALRM, raise_late))
        once(self.cache, "loaded", SignalsWhenLoaded)
        self.assertRaises(Late, self.cache._load, "loaded", 0)
        self.assertRaises(Late, once, self.cache, "loaded", int)
        self.assertRaises(Late, once, self.cache, "k", SignalsWhenDumped)
        keys = map(str, itertools.count())
        key = "k"
        errors = []
        for delay in range(200):
            try:
                signal.setitimer(signal.ITIMER_REAL, 1e-3 + delay * 1e-5)
                while True:
                    key = next(keys)
                    once(self.cache, key, int)
            except Late as error:
                # Its traceback keeps the frames, and what they refer to.
                errors.append(error)
            with _handle.Call() as call:
                call.start(self.cache, Request(_handle.GET, key,
                                               flags=_handle.LEASE))
                self.assertIn(call.step()[0], (0, -errno.ENOENT))


class Replaced(unittest.TestCase):
    def replace(self, **settings):
        mfu.destroy("replaced")
        return mfu.create("replaced", **settings)

    def test_it_goes_on_with_the_cache_that_has_the_name(self):
        cache = mfu.create("replaced")
        self.addCleanup(mfu.destroy, "replaced")
        mfu.destroy("replaced")
        self.assertEqual(once(cache, "k", lambda: 1), 1)
        once(mfu.create("replaced"), "k", lambda: 2)
        self.assertEqual(once(cache, "k", lambda: 3), 2)
        self.assertEqual(cache._load("k", 0), 2)
        self.assertEqual(once(cache, "x", lambda: len(self.replace())), 0)
        reader = mfu.Cache("replaced", readonly=True)
        self.assertEqual([once(reader, "k", lambda: 4),
                          once(cache, "k", lambda: 5),
                          once(reader, "k", lambda: 6)], [4, 5, 5])

    def test_trust_does_not_pass_to_a_cache_that_more_can_write(self):
        cache = mfu.create("replaced", mode=0o660)
        trusting = mfu.Cache("replaced", trust=True)
        self.addCleanup(mfu.destroy, "replaced")
        once(self.replace(mode=0o660), "k", lambda: "same")
        self.assertEqual(once(cache, "k", lambda: "own"), "same")
        once(self.replace(mode=0o666), "k", lambda: "wider")
        self.assertEqual(once(cache, "k", lambda: "own"), "own")
        self.assertEqual(once(trusting, "k", lambda: "own"), "wider")


class Tasks(unittest.IsolatedAsyncioTestCase):
    def setUp(self):
        self.cache = self.enterContext(mfu.create())

    async def count(self):
        await asyncio.sleep(0.05)
        return self.cache.incr("calls")

    async def test_one_computes_and_another_takes_over_if_cancelled(self):
        before = open_waits()
        tasks = [asyncio.ensure_future(aonce(self.cache, "k", compute))
                 for compute in [asyncio.Event().wait] + [self.count] * 20]
        await asyncio.sleep(0)
        for task in tasks[:2]:
            task.cancel()
        self.assertEqual(await asyncio.gather(*tasks[2:]), [1] * 19)
        self.assertLessEqual(open_waits(), before)

    async def test_a_task_does_not_wait_for_the_one_that_awaits_it(self):
        async def outer():
            return 10 + await asyncio.ensure_future(
                aonce(self.cache, "k", self.count))

        self.assertEqual(await aonce(self.cache, "k", outer), 11)

    async def test_a_thread_does_not_wait_for_its_own_task(self):
        task = asyncio.ensure_future(aonce(self.cache, "k", self.count))
        await asyncio.sleep(0)
        self.assertEqual(once(self.cache, "k", lambda: 9), 9)
        self.assertEqual(await task, 1)

    async def test_a_nested_call_in_no_cycle_waits(self):
        async def slow():
            await asyncio.sleep(0.8)
            return await self.count()

        self.assertEqual(await asyncio.gather(*(
            aonce(self.cache, key, lambda: aonce(self.cache, "inner", slow))
            for key in "abc")), [1] * 3)
