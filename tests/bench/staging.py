# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Staging from one writer to three readers, against multiprocessing's ways.

A cost is the CPU time of all four processes for one item. Each way lets the
writer be the same number of items ahead. A reader checks one byte of each
page, so that a mapping pays for its faults.
"""
import math
import multiprocessing
import sys
import time
from multiprocessing import resource_tracker
from multiprocessing.shared_memory import SharedMemory

import mfu
from targets import against_target

READERS, PAGE = 3, 4096
fork = multiprocessing.get_context("fork")


class Mfu:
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


class Queues:
    """A queue for each reader."""

    def __init__(self, size, depth):
        self.queues = [fork.Queue(depth) for _ in range(READERS)]

    def write(self, items):
        for item in items:
            for queue in self.queues:
                queue.put(item)
        for queue in self.queues:
            queue.close()
            queue.join_thread()

    def read(self, place, count, check):
        for number in range(count):
            check(number, self.queues[place].get())


class Segments:
    """A segment for each item. Its name and the answers go through pipes."""

    def __init__(self, size, depth):
        self.size, self.depth = size, depth
        self.pipes = [fork.Pipe() for _ in range(READERS)]
        resource_tracker.ensure_running()

    def await_readers(self):
        for ours, _ in self.pipes:
            ours.recv_bytes()

    def renew(self, segment):
        self.remove(segment)
        return SharedMemory(create=True, size=self.size)

    def remove(self, segment):
        segment.close()
        segment.unlink()

    def write(self, items):
        unread = []
        for item in items:
            if len(unread) < self.depth:
                segment = SharedMemory(create=True, size=self.size)
            else:
                self.await_readers()
                segment = self.renew(unread.pop(0))
            segment.buf[:] = item
            unread.append(segment)
            for ours, _ in self.pipes:
                ours.send_bytes(segment.name.encode())
        for segment in unread:
            self.await_readers()
            self.remove(segment)

    def visit(self, name, number, check):
        segment = SharedMemory(name)
        check(number, segment.buf)
        segment.close()

    def read(self, place, count, check):
        pipe = self.pipes[place][1]
        for number in range(count):
            self.visit(pipe.recv_bytes().decode(), number, check)
            pipe.send_bytes(b"")


class Ring(Segments):
    """The segments are reused, and stay mapped."""

    def __init__(self, size, depth):
        super().__init__(size, depth)
        self.mapped = {}

    def renew(self, segment):
        return segment

    def visit(self, name, number, check):
        if name not in self.mapped:
            self.mapped[name] = SharedMemory(name)
        check(number, self.mapped[name].buf)


def cost(kind, size, depth, count, *more):
    way = kind(size, depth, *more)
    # With more kinds than the depth, a reused segment must have changed.
    items = [bytes([number]) * size for number in range(depth + 1)]
    samples = [item[::PAGE] for item in items]
    spent, together = fork.Value("q"), fork.Barrier(READERS + 1)

    def check(number, value):
        assert len(value) == size
        assert value[::PAGE] == samples[number % len(items)]

    def timed(function, *args):
        together.wait()
        start = time.process_time_ns()
        function(*args)
        end = time.process_time_ns()
        with spent.get_lock():
            spent.value += end - start

    readers = [fork.Process(target=timed, args=(way.read, place, count, check))
               for place in range(READERS)]
    for reader in readers:
        reader.start()
    timed(way.write, (items[number % len(items)] for number in range(count)))
    for reader in readers:
        reader.join()
        assert reader.exitcode == 0
    # Freeing what a cache still holds is part of its cost.
    start = time.process_time_ns()
    if kind is Mfu:
        way.cache.clear()
    return (spent.value + time.process_time_ns() - start) / count


# A copy of a large item through a queue is so slow that a few must do.
MIB, ARRAYS, QUEUED, ITEMS = ((1, 6, 2, 100) if "--quick" in sys.argv else
                              (32, 16, 3, 4000))
arrays = MIB << 20, 3
large = {"mfu, view": cost(Mfu, *arrays, ARRAYS),
         "mfu, get": cost(Mfu, *arrays, ARRAYS, "get"),
         "shared_memory": cost(Segments, *arrays, ARRAYS),
         "the same, reused": cost(Ring, *arrays, ARRAYS),
         "Queue": cost(Queues, *arrays, QUEUED)}
small = {"mfu, get": cost(Mfu, PAGE, 64, ITEMS, "get"),
         "Queue": cost(Queues, PAGE, 64, ITEMS)}
for title, costs in (f"{MIB} MiB", large), ("4 KiB", small):
    print(f"\nStaging {title} to {READERS} readers, all processes together")
    for name, figure in costs.items():
        print(f"  {name:16} {figure:12.0f}")
against_target("staging an array, over shared_memory",
               large["mfu, view"] / large["shared_memory"], 1.25)
against_target("staging an array, over Queue",
               large["mfu, view"] / large["Queue"], 0.333)
against_target("staging 4 KiB, over Queue",
               small["mfu, get"] / small["Queue"], 0.333)
