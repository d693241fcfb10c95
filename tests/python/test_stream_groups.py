# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Groups, receivers of the latest item, and who holds a sender up."""
import asyncio
import os
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy

import mfu
from backends import fork, needs_module
from test_staging import LONG, MIB
from test_stream import Raises, StreamTest


class SharedStreamTest(StreamTest):
    def sender(self, **settings):
        return self.keep(mfu.Sender(self.name, receivers=0, **settings))

    def member(self, group="workers"):
        return self.keep(mfu.Receiver(self.name, group=group))

    def latest(self):
        return self.keep(mfu.Receiver(self.name, latest=True))


class Groups(SharedStreamTest):
    def test_each_group_gets_each_item_once(self):
        out, plain = self.pair(capacity=2)
        ends = [plain, self.member("other"), self.member(), self.member()]
        sent = list(range(40))
        with ThreadPoolExecutor(len(ends)) as pool, out:
            results = pool.map(list, ends)
            out.send_all(sent[:9])
            out.send_all([])
            out.send_all(sent[9:])
        whole, other, first, second = results
        self.assertEqual([whole, other, sorted(first + second)], [sent] * 3)

    def test_each_member_counts_for_the_start(self):
        early = self.waiting(mfu.Receiver, self.name, group="workers")
        sender = self.waiting(mfu.Sender, self.name, receivers=2)
        late = self.member()
        with sender.result(LONG) as out:
            out.send_all("ab")
        self.assertEqual([early.result().recv(), late.recv()], ["a", "b"])

    def test_a_member_that_does_not_finish_returns_its_item(self):
        def raise_through_with(ends):
            with self.assertRaises(KeyError), ends[0]:
                raise KeyError

        def arecv(member):
            return asyncio.run(member.arecv())

        out, last = self.sender(), self.member()
        out.send(numpy.ones(2 * MIB, "u1"))
        out.send("next")
        ways = [(mfu.Receiver.recv, raise_through_with), (next, list.clear),
                (next, raise_through_with), (arecv, list.clear)]
        for before, (receive, leave) in enumerate(ways):
            ends = [mfu.Receiver(self.name, group="workers", trust=before > 1)]
            array = receive(ends[0])
            self.assertEqual((array[0], ends[0].position), (1, 0))
            self.assertEqual(ends[0].redelivered, before)
            array[0] = 2
            leave(ends)
        self.assertEqual((next(last)[0], last.redelivered), (1, len(ways)))
        self.assertEqual((next(last), last.redelivered), ("next", 0))

    def test_the_end_waits_for_the_item_in_hand(self):
        for exception, rest in (None, []), (KeyError, [b"item"]):
            out, busy, idle = self.sender(), self.member(), self.member()
            with out:
                out.send_all([b"item"])
            self.assertEqual(busy.recv(), b"item")
            got = self.waiting(list, idle)
            if exception:
                busy.__exit__(exception)
            else:
                busy.close()
            self.assertEqual(got.result(LONG), rest)

    def test_a_mark_stays_in_no_members_hand(self):
        out, first, second = self.sender(), self.member(), self.member()
        out.send_all([])
        self.assertRaises(TimeoutError, first.recv, 0)
        out.send_all([])
        with self.assertRaises(TimeoutError):
            asyncio.run(first.arecv(0))
        self.assertEqual(out.stats()["owed"], 0)
        out.close()
        self.assertRaises(EOFError, second.recv, 0)

    def test_a_cancelled_task_passes_its_item_on(self):
        out, first, second = self.sender(), self.member(), self.member()

        async def main():
            tasks = [asyncio.create_task(member.arecv(LONG))
                     for member in (first, second)]
            await asyncio.sleep(0)
            out.send("item")
            tasks[0].cancel()
            return await tasks[1]

        self.assertEqual((asyncio.run(main()), second.redelivered),
                         ("item", 0))

    def test_an_item_that_cannot_be_unpickled_counts_as_received(self):
        out, first, second = self.sender(), self.member(), self.member()
        with out:
            out.send_all([Raises(int, "x"), "next"])
        with self.assertRaises(ValueError), first:
            first.recv()
        self.assertRaises(ValueError, second.recv)
        self.assertEqual((second.position, second.redelivered), (0, 1))
        self.assertEqual(list(second), ["next"])

    def test_bad_use_is_refused_with_its_cause(self):
        self.sender()
        for cause, group in (("needs a name", ""), ("letters", "a/b"),
                             ("letters", "é"), ("null", "a\0b"),
                             ("at most 63", "g" * 64),
                             ("at most 63", "g" * 999)):
            self.assertRaisesRegex(ValueError, cause, self.member, group)
        self.assertRaisesRegex(TypeError, "str", self.member, 1)
        with self.assertRaisesRegex(ValueError, "not both"):
            mfu.Receiver(self.name, group="workers", latest=True)
        for feed in self.member("g" * 63), self.latest():
            self.assertRaisesRegex(ValueError, "group or latest", feed.loader)


class Latest(SharedStreamTest):
    def test_it_gets_the_newest_item_and_holds_no_sender_up(self):
        out, feed = self.sender(capacity=1), self.latest()
        for number in range(9):
            out.send(numpy.full(MIB, number, "u1"), timeout=0)
        self.assertEqual((feed.recv()[-1], feed.position), (8, 8))
        self.assertRaises(TimeoutError, feed.recv, 0)
        recv = self.waiting(feed.recv)
        out.send(b"wakes")
        self.assertEqual(recv.result(LONG), b"wakes")
        with out:
            out.send_all(["old", "last"])
            out.send_all([])
        self.assertEqual(asyncio.run(feed.arecv()), "last")
        self.assertEqual((feed.position, feed.redelivered), (11, 0))
        self.assertEqual(list(feed), [])

    def test_it_gets_the_last_item_before_a_failure(self):
        out, feed = self.sender(), self.latest()
        with self.assertRaises(KeyError), out:
            out.send_all([1, 2])
            raise KeyError
        self.assertEqual(next(feed), 2)
        self.assertRaises(ConnectionResetError, next, feed)


class Delays(SharedStreamTest):
    def test_a_send_that_times_out_names_who_is_furthest_behind(self):
        out = self.sender(capacity=2)
        self.member("slow")
        self.latest()
        quick = self.member("quick")
        out.send(0)
        out.send(1)
        self.assertEqual([quick.recv(), quick.recv()], [0, 1])
        words = rf"time: \S+ \(pid {os.getpid()}\) in group slow is 2 behind:"
        with self.assertRaisesRegex(TimeoutError, words):
            out.send(2, timeout=0)
        with self.assertRaisesRegex(TimeoutError, words):
            asyncio.run(out.asend(2, timeout=0.01))


@needs_module("processes share a stream, and some are killed or stopped")
class Processes(SharedStreamTest):
    def stopped(self, function):
        child = self.start(function)
        os.waitid(os.P_PID, child.pid, os.WSTOPPED)
        return child

    def test_workers_skip_an_item_that_has_killed_two(self):
        def work():
            with mfu.Receiver(self.name, group="workers") as feed:
                for item in feed:
                    if item == 5 and feed.redelivered < 2:
                        signal.raise_signal(signal.SIGKILL)
                    done.put((item, feed.redelivered))

        done = fork.SimpleQueue()
        workers = [self.start(work) for _ in range(4)]
        with mfu.Sender(self.name, 4, timeout=LONG, capacity=2) as out:
            out.send_all(range(12))
        self.assertCountEqual(self.exit_codes(*workers),
                              [0, 0, -signal.SIGKILL, -signal.SIGKILL])
        self.assertCountEqual([done.get() for _ in range(12)],
                              [(item, 2 * (item == 5)) for item in range(12)])
        self.assertTrue(done.empty())

    def test_a_stopped_member_keeps_only_its_own_item(self):
        def work():
            with mfu.Receiver(self.name, group="workers") as feed:
                feed.recv()
                signal.raise_signal(signal.SIGSTOP)

        out, feed = self.sender(capacity=2), self.member()
        out.send("held")
        worker = self.stopped(work)
        for number in range(5):
            out.send(number, timeout=0)
            self.assertEqual(feed.recv(), number)
            self.assertRaises(TimeoutError, feed.recv, 0)
        out.close()
        rest = self.waiting(list, feed)
        worker.kill()
        self.assertEqual((rest.result(LONG), feed.redelivered), (["held"], 1))

    def test_a_stopped_receiver_holds_a_sender_up_unless_it_is_latest(self):
        def watch(latest, wanted):
            with mfu.Receiver(self.name, latest=latest) as feed:
                signal.raise_signal(signal.SIGSTOP)
                self.assertEqual(list(feed), wanted)

        out = self.sender(capacity=1)
        watcher = self.stopped(lambda: watch(True, [5]))
        for number in range(5):
            out.send(number, timeout=0)
        recorder = self.stopped(lambda: watch(False, [5]))
        out.send(5, timeout=0)
        words = rf"in time: \S+ \(pid {recorder.pid}\) is 1 behind:"
        self.assertRaisesRegex(TimeoutError, words, out.send, 6, 0.01)
        out.close()
        for child in watcher, recorder:
            os.kill(child.pid, signal.SIGCONT)
        self.assertEqual(self.exit_codes(watcher, recorder), [0, 0])
