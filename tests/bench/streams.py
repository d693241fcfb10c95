# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Streams with default settings, against multiprocessing's ways.

A queue carries the same objects as the stream. Opening and closing the ends is
part of a stream's cost.
"""
import os

import numpy

import mfu
from targets import against_target
from ways import (ARRAYS, ARRAYS_AHEAD, PAGE, QUICK, READERS, Queues, Ring,
                  Way, byte_strings, cost, fork, measure, show)

NAME = f"bench-{os.getpid()}"
CAPACITY = 64   # a stream's default
MIB = 32
ITEMS = 400 if QUICK else 4000


class Stream(Way):
    def write(self, items):
        with mfu.Sender(NAME, receivers=READERS) as out:
            for item in items:
                out.send(item)

    def read(self, place, count, check):
        with mfu.Receiver(NAME) as feed:
            for number, item in enumerate(feed):
                check(number, item)
        assert number == count - 1


class Workers(Way):
    """Readers that share the items. A subclass has work(), to yield them."""

    def __init__(self, kind_of):
        self.kind_of = kind_of
        self.done = fork.Array("q", READERS)

    def read(self, place, count, check):
        done = 0
        for item in self.work():
            check(self.kind_of(item), item)
            done += 1
        self.done[place] = done

    def finish(self):
        assert sum(self.done) == ITEMS


class Group(Workers, Stream):
    def work(self):
        return mfu.Receiver(NAME, group="workers")


class SharedQueue(Workers):
    def __init__(self, kind_of):
        super().__init__(kind_of)
        self.queue = fork.Queue(CAPACITY)

    def write(self, items):
        for item in items:
            self.queue.put(item)
        for _ in range(READERS):
            self.queue.put(None)
        self.queue.close()
        self.queue.join_thread()

    def work(self):
        while (item := self.queue.get()) is not None:
            yield item


def batches():
    """Return dicts of four arrays, and their check."""
    strings, check_string = byte_strings((MIB << 20) // 4, ARRAYS_AHEAD)
    items = [{name: numpy.frombuffer(data, "f4").reshape(-1, 256).copy()
              for name in "wxyz"} for data in strings]

    def check(number, batch):
        assert len(batch) == 4
        for array in batch.values():
            check_string(number, array.data.cast("B"))

    return items, check


def records():
    """Return small dicts that hold 4 KiB of bytes, and their check."""
    strings, check_string = byte_strings(PAGE, CAPACITY)
    items = [{"id": kind, "data": data} for kind, data in enumerate(strings)]
    return items, lambda number, record: check_string(number, record["data"])


def small_costs(items, check, kind_of):
    ways = {"stream": Stream(), "a Queue each": Queues(PAGE, CAPACITY),
            "group": Group(kind_of), "one Queue": SharedQueue(kind_of)}
    return {name: measure(way, items, check, ITEMS)
            for name, way in ways.items()}


large = {"stream": measure(Stream(), *batches(), ARRAYS),
         "ring of segments": cost(Ring, MIB << 20, ARRAYS_AHEAD, ARRAYS)}
small = {"4 KiB of bytes": small_costs(*byte_strings(PAGE, CAPACITY),
                                       lambda data: data[0]),
         "a dict of 4 KiB": small_costs(*records(),
                                        lambda record: record["id"])}
show(f"Streaming a dict of {MIB} MiB to {READERS} receivers", large)
for what, costs in small.items():
    show(f"Streaming {what} to {READERS} receivers", costs)
against_target("streaming a dict of arrays, over the ring",
               large["stream"] / large["ring of segments"], 0.6)
for what, costs in small.items():
    against_target(f"streaming {what}, over a Queue each",
                   costs["stream"] / costs["a Queue each"], 0.25)
    against_target(f"sharing {what}, over one Queue",
                   costs["group"] / costs["one Queue"], 0.5)
