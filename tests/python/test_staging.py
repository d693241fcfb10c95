# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Readers and writers of a staging cache, on either backend."""
import asyncio
import datetime
import math
import os
import pathlib
import pickle
import signal
import threading
import time
import unittest
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy

import mfu
from backends import fork, is_waiting, needs_module, open_waits

MIB = 2**20
# Only a fault makes a test wait this long.
LONG = 280


def until(condition):
    end = time.monotonic() + LONG
    while not condition():
        assert time.monotonic() < end, "waited in vain"
        time.sleep(0.02)


def stats(cache, *names):
    return tuple(map(cache.stats().get, names))


class Staging(unittest.TestCase):
    def waiting(self, function, *args):
        """Start a call in a thread, and return its future once it sleeps."""
        pool = self.enterContext(ThreadPoolExecutor(1))
        thread = pool.submit(threading.current_thread).result()
        future = pool.submit(function, *args, wait=LONG)
        until(lambda: future.done() or is_waiting(thread))
        self.assertFalse(future.done())
        return future

    def test_an_entry_stays_until_each_reader_has_read_it(self):
        cache = mfu.create(readers=2, capacity=1)
        writer, first = cache.writer(), cache.reader()
        self.assertIs(writer.set("a", b"1"), True)
        self.assertEqual([first.get("a"), first.view("a"), cache["a"]],
                         [b"1"] * 3)
        self.assertEqual(
            stats(cache, "policy", "places", "readers", "writers", "owed",
                  "owed_bytes"), ("mfu", 2, 1, 1, 1, 2))
        for put in writer.set, cache.set:
            self.assertRaisesRegex(BlockingIOError, "wait=", put, "b", b"2")
        self.assertRaises(TimeoutError, writer.set, "b", b"2",
                          wait=datetime.timedelta(milliseconds=10))
        put = self.waiting(writer.set, "b", b"2")
        self.assertEqual(cache.reader().get("a"), b"1")
        self.assertIs(put.result(), True)
        self.assertEqual((list(cache), cache.stats()["puts_waited"]),
                         ([b"b"], 2))

    def test_a_reader_waits_for_a_value_of_any_size(self):
        cache = mfu.create(readers=1)
        writer, reader = cache.writer(), cache.reader()
        for read, kind in (reader.get, bytes), (reader.view, memoryview):
            self.assertIsNone(read("absent"))
            self.assertEqual(read("absent", 7, wait=0.01), 7)
            for size in 0, 4096, MIB - 1, MIB:
                key, value = f"{kind}{size}", os.urandom(size)
                got = self.waiting(read, key)
                writer.set(key, value)
                self.assertIs(type(got.result()), kind)
                self.assertEqual(bytes(got.result()), value)
        self.assertEqual(stats(cache, "owed", "hits"), (0, 8))

    def test_a_get_returns_an_awaited_value_that_is_not_kept(self):
        cache = mfu.create(capacity=0, max_value=17 * MIB)
        value = b"v" * 17 * MIB
        before = open_waits()
        got = self.waiting(cache.get, "k")
        self.assertFalse(cache.set("k", value))
        self.assertTrue(got.result() == value)
        self.assertLessEqual(open_waits(), before)

    def test_a_reader_gets_an_awaited_value_that_expires_at_once(self):
        cache = mfu.create(readers=1)
        writer, reader = cache.writer(), cache.reader()
        for key, read in ("a", reader.get), ("b", reader.view):
            got = self.waiting(read, key)
            writer.set(key, b"value", ttl=0)
            self.assertEqual(got.result(), b"value")

    def test_a_write_to_a_view_shows_nowhere_else(self):
        cache = mfu.create(readers=1)
        reader = cache.reader()
        for size in 0, 1, MIB - 1, MIB:
            value = b"\1" * size
            cache["k"] = value
            plain = reader.view("k")
            self.assertTrue(plain.readonly)
            for view in (reader.view("k", writable=True),
                         reader.view("k", None, LONG, True),
                         asyncio.run(reader.aview("k", writable=True))):
                array = numpy.frombuffer(view, numpy.uint8)
                array += 1
                self.assertTrue(bytes(view) == b"\2" * size)
            self.assertTrue(bytes(plain) == cache["k"] == value)
        self.assertEqual(reader.view("absent", 7, writable=True), 7)

    def test_the_end_of_the_writers_ends_a_wait(self):
        cache = mfu.create(readers=1)
        writer, reader = cache.writer(), cache.reader()
        writer.set("last", b"v")
        got = self.waiting(reader.view, "next")
        del writer
        self.assertRaises(EOFError, got.result)
        self.assertRaises(EOFError, reader.get, "next", wait=math.inf)
        self.assertEqual(reader.get("last", wait=math.inf), b"v")

    def test_the_end_of_the_readers_breaks_the_pipe(self):
        cache = mfu.create(readers=2, capacity=1)
        writer, dropped = cache.writer(), cache.reader()
        with cache.reader() as closed:
            writer.set("a", b"1")
            put = self.waiting(writer.set, "b", b"2")
        del dropped
        self.assertRaises(BrokenPipeError, put.result)
        self.assertRaises(BrokenPipeError, cache.set, "b", b"2")
        self.assertRaisesRegex(ValueError, "Reader.*closed", closed.get, "a")

    def test_a_wait_for_room_answers_to_signals(self):
        cache = mfu.create(readers=1, capacity=1)
        writer, reader = cache.writer(), cache.reader()
        writer.set("a", b"1")
        self.addCleanup(signal.signal, signal.SIGALRM, signal.SIG_DFL)
        self.addCleanup(signal.setitimer, signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        with self.assertRaises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.3)
            writer.set("b", b"2", wait=LONG)
        # A wait that began anew after each signal would never end.
        signal.signal(signal.SIGALRM, lambda *_: None)
        signal.setitimer(signal.ITIMER_REAL, 0.05, 0.05)
        start = time.monotonic()
        self.assertRaises(TimeoutError, writer.set, "b", b"2", wait=0.3)
        self.assertIsNone(reader.get("b", wait=0.3))
        self.assertGreaterEqual(time.monotonic() - start, 0.6)
        signal.signal(signal.SIGALRM, lambda *_: reader.get("a"))
        self.assertTrue(writer.set("b", b"2", wait=LONG))

    def test_bad_use_is_refused_with_its_cure(self):
        cache = mfu.create(readers=1, max_bytes=100)
        writer, reader = cache.writer(), cache.reader()
        for error, cure, call in (
                (ValueError, "readers=", mfu.create().reader),
                (ValueError, "readers=", mfu.create().writer),
                (OSError, "more readers", cache.reader),
                (ValueError, "64", lambda: mfu.create(readers=65)),
                (ValueError, "mfu",
                 lambda: mfu.create(readers=1, policy="lru")),
                (ValueError, "max_bytes",
                 lambda: writer.set("k", bytes(100), wait=LONG)),
                (ValueError, "seconds", lambda: writer.set("k", b"", wait=-1)),
                (TypeError, "seconds", lambda: reader.get("k", wait="1")),
                (TypeError, "pass the cache", lambda: pickle.dumps(reader))):
            self.assertRaisesRegex(error, cure, call)
        self.assertEqual(stats(cache, "entries", "readers"), (0, 1))

    def test_an_existing_cache_with_other_readers_gives_a_warning(self):
        mfu.create("staged", readers=2).close()
        self.addCleanup(mfu.destroy, "staged")
        with warnings.catch_warnings(action="error"):
            mfu.create("staged", readers=2, exist_ok=True)
        for readers in 3, None:
            with self.assertWarnsRegex(RuntimeWarning, f"=2.*={readers}") as w:
                mfu.create("staged", readers=readers, exist_ok=True)
            self.assertEqual(w.filename, __file__)

    @needs_module("a child uses its parent's reader and writer")
    def test_a_child_is_told_that_its_parent_has_closed_a_member(self):
        def use():
            closed.wait(LONG)
            self.assertRaisesRegex(OSError, "has closed it", reader.get, "k")
            self.assertRaisesRegex(OSError, "has closed it", writer.set, "k",
                                   b"")

        cache, closed = mfu.create(readers=1), fork.Event()
        with cache.reader() as reader, cache.writer() as writer:
            child = fork.Process(target=use)
            child.start()
        closed.set()
        child.join(LONG)
        self.assertEqual(child.exitcode, 0)

    def test_what_has_expired_is_owed_no_longer(self):
        cache = mfu.create(readers=1, capacity=1)
        with cache.writer() as writer:
            writer.set("a", b"1", ttl=0.1)
            self.assertTrue(writer.set("b", b"2", wait=LONG))


def array_for(number):
    return numpy.arange(number, number + MIB, dtype=numpy.uint32)


def check(value, number):
    assert numpy.array_equal(numpy.frombuffer(value, numpy.uint32),
                             array_for(number))


@needs_module("processes share a cache, and one is killed")
class Pipeline(unittest.TestCase):
    ARRAYS = int(os.environ.get("MFU_STAGED_MIB", 160)) // 4

    def start(self, function, *args):
        child = fork.Process(target=function, args=args)
        child.start()
        self.addCleanup(child.kill)
        return child

    def test_survivors_get_every_array(self):
        cache = self.enterContext(mfu.create(readers=4, max_bytes=128 * MIB))
        names = "slow", "twice", "late"
        progress = {name: fork.RawValue("i")
                    for name in (*names, "doomed", "again", "drops")}

        def write():
            with cache.writer() as writer:
                for number in range(self.ARRAYS):
                    writer.set(str(number), array_for(number), wait=math.inf)

        def read(name, method, pause=0, twice=False, hangs_at=None):
            with cache.reader() as reader:
                fetch = getattr(reader, method)
                for number in range(self.ARRAYS):
                    if number == hangs_at:
                        signal.pause()
                    check(fetch(str(number), wait=LONG), number)
                    # If all have read it, it may have left since.
                    again = fetch(str(number)) if twice else None
                    if again:
                        check(again, number)
                        progress["again"].value += 1
                    progress[name].value += 1
                    time.sleep(pause)
                self.assertRaises(EOFError, fetch, "more", wait=LONG)

        def drop_caches():
            while True:
                pathlib.Path("/proc/sys/vm/drop_caches").write_text("3")
                progress["drops"].value += 1
                time.sleep(0.5)

        def done(name):
            return progress[name].value

        self.start(drop_caches)
        survivors = [self.start(write), self.start(read, "slow", "get", 0.05),
                     self.start(read, "twice", "view", 0, True)]
        doomed = self.start(read, "doomed", "view", 0, False, 3)
        until(lambda: cache.stats()["puts_waited"])
        survivors.append(self.start(read, "late", "view", 0.01))
        # The cache holds 31 arrays, so then all wait for the doomed reader.
        until(lambda: min(map(done, names)) == 3 + 31)
        drops = done("drops")
        until(lambda: done("drops") > drops + 1)
        self.assertEqual(stats(cache, "readers", "owed"), (4, 31))
        doomed.kill()
        for child in survivors:
            child.join(LONG)
        self.assertEqual([child.exitcode for child in survivors], [0] * 4)
        self.assertEqual(list(map(done, names)), [self.ARRAYS] * 3)
        self.assertGreaterEqual(done("again"), 34)
        self.assertEqual(stats(cache, "readers", "writers", "owed"), (0, 0, 0))
