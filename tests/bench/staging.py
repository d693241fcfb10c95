# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Staging from one writer to three readers, against multiprocessing's ways.

Each way lets the writer be the same number of items ahead.
"""
import math

import mfu
from targets import against_target
from ways import (ARRAYS, ARRAYS_AHEAD, PAGE, QUICK, READERS, Queues, Ring,
                  Segments, Way, cost, show)


class Mfu(Way):
    def __init__(self, size, depth, method="view"):
        self.cache = mfu.create(readers=READERS, max_value=size,
                                max_bytes=depth * (size + 16))
        self.method = method

    def write(self, items):
        with self.cache.writer() as writer:
            for number, item in enumerate(items):
                writer.set(str(number), item, wait=math.inf)

    def read(self, place, count, check):
        with self.cache.reader() as reader:
            read = getattr(reader, self.method)
            for number in range(count):
                check(number, read(str(number), wait=math.inf))

    def finish(self):
        # Freeing what a cache still holds is part of its cost.
        self.cache.clear()


# A copy of a large item through a queue is so slow that a few must do.
MIB, QUEUED, ITEMS = (1, 2, 100) if QUICK else (32, 3, 4000)
arrays = MIB << 20, ARRAYS_AHEAD
large = {"mfu, view": cost(Mfu, *arrays, ARRAYS),
         "mfu, get": cost(Mfu, *arrays, ARRAYS, "get"),
         "shared_memory": cost(Segments, *arrays, ARRAYS),
         "the same, reused": cost(Ring, *arrays, ARRAYS),
         "Queue": cost(Queues, *arrays, QUEUED)}
small = {"mfu, get": cost(Mfu, PAGE, 64, ITEMS, "get"),
         "Queue": cost(Queues, PAGE, 64, ITEMS)}
show(f"Staging {MIB} MiB to {READERS} readers", large)
show(f"Staging 4 KiB to {READERS} readers", small)
against_target("staging an array, over shared_memory",
               large["mfu, view"] / large["shared_memory"], 1.25)
against_target("staging an array, over Queue",
               large["mfu, view"] / large["Queue"], 0.333)
against_target("staging 4 KiB, over Queue",
               small["mfu, get"] / small["Queue"], 0.333)
