# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Multiprocessing's ways from one writer to three readers, and their cost.

A cost is the CPU time of all four processes for one item. A reader checks one
byte of each page, so that a mapping pays for its faults.
"""
import multiprocessing
import sys
import time
from multiprocessing import resource_tracker
from multiprocessing.shared_memory import SharedMemory

READERS, PAGE = 3, 4096
QUICK = "--quick" in sys.argv
# How many large items a run has, and how many the writer may be ahead.
ARRAYS = 6 if QUICK else 16
ARRAYS_AHEAD = 3
fork = multiprocessing.get_context("fork")


class Way:
    """A subclass has write(items), and read(place, count, check)."""

    def finish(self):
        """Run once the readers have gone. This is part of the cost."""


class Queues(Way):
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


class Segments(Way):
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


def byte_strings(size, depth):
    """Return the items to send in turn, and a check of what has arrived."""
    # With more kinds than the depth, a reused segment must have changed.
    items = [bytes([number]) * size for number in range(depth + 1)]
    samples = [item[::PAGE] for item in items]

    def check(number, value):
        assert len(value) == size
        assert value[::PAGE] == samples[number % len(items)]

    return items, check


def measure(way, items, check, count):
    spent, together = fork.Value("q"), fork.Barrier(READERS + 1)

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
    start = time.process_time_ns()
    way.finish()
    return (spent.value + time.process_time_ns() - start) / count


def cost(kind, size, depth, count, *more):
    """Measure a kind of way with byte strings."""
    return measure(kind(size, depth, *more), *byte_strings(size, depth), count)


def show(title, costs):
    print(f"\n{title}, all processes together")
    for name, figure in costs.items():
        print(f"  {name:16} {figure:12.0f}")
