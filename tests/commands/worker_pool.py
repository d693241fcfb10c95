# SPDX-License-Identifier: GPL-2.0 OR MIT
"""worker_pool.py STREAM FILE: for video.sh, workers that are killed at random.

Three members of a group copy each frame to its place in FILE. A worker reports
each frame that it takes, and holds the frame until it is told to go on, so a
kill at that point is known to hit a worker that has not done its work.
"""
import multiprocessing
import os
import random
import signal
import sys
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess

import mfu

WORKERS = 3
SEED = 1
# For each frame that is taken: the chance that its worker is killed, and
# otherwise the chance that any worker is, whatever that worker is doing.
KILL_HOLDER = 0.08
KILL_ANY = 0.04


def work(stream: str, output: int, timeout: float | None,
         pool: Connection) -> None:
    try:
        receiver = mfu.Receiver(stream, group="workers", timeout=timeout)
    except TimeoutError:
        pool.send(False)
        return
    pool.send(True)
    with receiver:
        for frame in receiver:
            pool.send((receiver.position, receiver.redelivered))
            pool.recv()
            os.pwrite(output, frame, receiver.position * len(frame))


class Pool:
    def __init__(self, stream: str, output: int) -> None:
        self.stream = stream
        self.output = output
        self.random = random.Random(SEED)
        self.workers: dict[Connection, BaseProcess] = {}
        self.taken: set[int] = set()
        self.dropped: set[int] = set()
        self.kills = 0
        self.kills_of_holders = 0
        self.replacements = 0

    def add_worker(self, timeout: float | None) -> bool:
        """Start a worker, and return whether it has joined the group."""
        ours, theirs = multiprocessing.Pipe()
        worker = multiprocessing.get_context("fork").Process(
            target=work, args=(self.stream, self.output, timeout, theirs),
            daemon=True)
        worker.start()
        theirs.close()
        self.workers[ours] = worker
        if ours.recv():
            return True
        assert self.reap(ours) == 0
        return False

    def reap(self, pipe: Connection) -> int | None:
        worker = self.workers.pop(pipe)
        worker.join()
        pipe.close()
        return worker.exitcode

    def replace(self, pipe: Connection) -> None:
        self.workers[pipe].kill()
        assert self.reap(pipe) == -signal.SIGKILL
        self.kills += 1
        # Once the sender has finished, there is no stream to join.
        self.replacements += self.add_worker(timeout=0)

    def on_frame(self, pipe: Connection, position: int,
                 redelivered: bool) -> None:
        assert redelivered or position not in self.taken, position
        self.taken.add(position)
        self.dropped.discard(position)
        chance = self.random.random()
        if len(self.workers) > 1 and chance < KILL_HOLDER + KILL_ANY:
            victim = pipe
            if chance >= KILL_HOLDER:
                victim = self.random.choice(list(self.workers))
            self.replace(victim)
        if pipe in self.workers:
            pipe.send(None)
        else:
            self.dropped.add(position)
            self.kills_of_holders += 1

    def run(self) -> None:
        for _ in range(WORKERS):
            assert self.add_worker(timeout=None)
        while self.workers:
            ready = wait(list(self.workers))
            pipe = next(pipe for pipe in self.workers if pipe in ready)
            try:
                position, redelivered = pipe.recv()
            except EOFError:
                assert self.reap(pipe) == 0
            else:
                self.on_frame(pipe, position, redelivered)


def main() -> None:
    stream, path = sys.argv[1:]
    pool = Pool(stream, os.open(path, os.O_WRONLY | os.O_CREAT, 0o600))
    pool.run()
    print(f"# {pool.kills} workers were killed, at least",
          f"{pool.kills_of_holders} of them holding a frame,",
          f"and {pool.replacements} were replaced")
    assert not pool.dropped, f"frames that never came again: {pool.dropped}"
    assert pool.kills_of_holders > WORKERS
    assert pool.replacements > WORKERS


if __name__ == "__main__":
    main()
