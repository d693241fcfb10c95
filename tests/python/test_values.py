# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Buffers, large values and views, on either backend."""
import array
import gc
import mmap
import os
import pathlib
import re
import resource
import tracemalloc
import unittest

import numpy

import mfu

MIB = 2**20
LARGE = os.urandom(4099) * 4200


def peak_of(call):
    """Return a call's result, and the most MiB that Python had allocated."""
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1] // MIB
    finally:
        tracemalloc.stop()


def proc_bytes(file, field):
    text = pathlib.Path("/proc/self", file).read_text()
    return int(re.search(rf"{field}:\s*(\d+)", text)[1]) * 1024


# The Rss counters of /proc/self/status can be megabytes behind: Linux 6.1 adds
# a thread's faults to them in batches of 64, and later kernels batch by CPU.
# The smaps files walk the page tables, and so are exact.
def private_memory():
    return proc_bytes("smaps_rollup", "Anonymous")


def shared_memory():
    """Return the resident bytes of all shared mappings."""
    # Pss_Shmem of smaps_rollup does not grow when a page is mapped again.
    smaps = pathlib.Path("/proc/self/smaps").read_text()
    sizes = re.findall(r"^\S+ ...s (?:.*\n)+?Rss:\s*(\d+)", smaps, re.M)
    return sum(map(int, sizes)) * 1024


class Buffers(unittest.TestCase):
    def setUp(self):
        self.cache = self.enterContext(mfu.create(readers=1))
        self.puts = (self.cache.set, self.cache.writer().set,
                     lambda key, value: self.cache.set_many({key: value}))

    def test_a_buffer_is_stored_in_c_order(self):
        grid = numpy.arange(24.0).reshape(2, 3, 4)
        pages = mmap.mmap(-1, 5000)
        pages.write(b"text")
        dates = numpy.array(["2020-02-29", "2024-02-29"], "datetime64[D]")
        cases = [(value, value.tobytes()) for value in (
            grid, grid.T, grid[1], grid[:0], grid.astype(">c8"), dates,
            numpy.array(3), numpy.array(["é", "ab"]), numpy.ones(2, "i1,f2"),
            array.array("h", [1, -2]), memoryview(b"abcdef")[::2])]
        for put in self.puts:
            for value, expected in [*cases, (pages, pages[:])]:
                put("k", value)
                self.assertEqual(self.cache["k"], expected)
        # This fails while anything still holds the buffer.
        pages.close()

    def test_other_values_are_refused(self):
        self.cache["k"] = b"old"
        for put in self.puts:
            self.assertRaisesRegex(ValueError, "ascontiguousarray",
                                   put, "k", numpy.arange(9)[::2])
            self.assertRaisesRegex(TypeError, "objects",
                                   put, "k", numpy.array([None]))
            for value in "text", numpy.str_("text"), [1], 5:
                self.assertRaisesRegex(TypeError, "encode", put, "k", value)
        self.assertEqual(self.cache["k"], b"old")

    def test_a_put_makes_no_copy(self):
        value = numpy.ones((1024, 1024), numpy.uint16)
        for put in self.puts:
            self.assertEqual(peak_of(lambda: put("k", value))[1], 0)


class LargeValues(unittest.TestCase):
    def test_every_read_takes_one_bytes_object(self):
        cache = self.enterContext(mfu.create(max_value=len(LARGE)))
        for read in (cache.get, cache.pop, lambda key: cache.get(key, wait=9),
                     lambda key: cache.get_many([key])[key],
                     lambda key: cache.evict()[1]):
            cache["k"] = LARGE
            self.assertTrue(peak_of(lambda: read("k")) == (LARGE, 16))
        self.assertEqual(cache.stats()["hits"], 3)
        self.assertTrue([*cache.set_many({"k": LARGE}), *cache.values()]
                        == [LARGE])

    def test_limits(self):
        cache = mfu.create(max_value=10)
        self.assertRaisesRegex(ValueError, "max_value", cache.set, "k",
                               bytes(11))
        self.assertEqual(cache.stats()["too_large"], 1)
        self.assertRaisesRegex(ValueError, "max_value", mfu.create,
                               max_value=2**30 + 1)
        for settings, max_bytes in (
                ({}, 64 * MIB), ({"max_value": 10}, 64 * MIB),
                ({"max_value": 2**30}, 2**32 + 4 * 4096),
                ({"max_value": 2**30, "max_bytes": 2**31}, 2**31)):
            self.assertEqual(mfu.create(**settings).stats()["max_bytes"],
                             max_bytes)


class Views(unittest.TestCase):
    def setUp(self):
        self.cache = self.enterContext(mfu.create(readers=1, max_value=2**27))

    def test_a_view_outlives_everything(self):
        cache = mfu.create(readers=1, max_value=len(LARGE))
        reader = cache.reader()
        cache.update(large=LARGE, small=b"small")
        views = [reader.view("large"), reader.view("small")]
        for view in views:
            self.assertRaises(TypeError, view.__setitem__, 0, 1)
        tails = [numpy.frombuffer(view[2:], numpy.uint8) for view in views]
        self.assertRaises(ValueError, tails[0].setflags, write=True)
        cache.update(large=bytes(MIB), small=b"other")
        cache.clear()
        del cache, reader, views, view
        gc.collect()
        self.assertTrue([tail.tobytes() for tail in tails]
                        == [LARGE[2:], b"all"])

    def test_a_view_takes_no_private_memory(self):
        self.cache["k"] = LARGE
        with self.cache.reader() as reader:
            shared = shared_memory()
            private = private_memory()
            view = reader.view("k")
            self.assertEqual(bytes(view[::4096]), LARGE[::4096])
            self.assertLess(private_memory() - private, MIB)
            self.assertGreater(shared_memory() - shared, 15 * MIB)
            view.release()
            self.assertLess(shared_memory() - shared, MIB)

    def test_a_read_that_has_no_memory_leaves_the_entry_owed(self):
        self.cache["k"] = bytes(65 * MIB)
        reader = self.cache.reader()
        limits = resource.getrlimit(resource.RLIMIT_AS)
        mapped = proc_bytes("status", "VmSize")
        resource.setrlimit(resource.RLIMIT_AS, (mapped + 8 * MIB, limits[1]))
        try:
            self.assertRaises(MemoryError, reader.get, "k")
            self.assertRaisesRegex(OSError, "memory", reader.view, "k")
        finally:
            resource.setrlimit(resource.RLIMIT_AS, limits)
        self.assertEqual(self.cache.stats()["owed"], 1)
        value, peak = peak_of(lambda: reader.get("k"))
        self.assertEqual((len(value), peak), (65 * MIB, 65))
        self.assertEqual(self.cache.stats()["owed"], 0)
