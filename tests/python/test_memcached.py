# SPDX-License-Identifier: GPL-2.0 OR MIT
"""mfu-memcached, through pymemcache and byte by byte."""
import os
import pathlib
import re
import socket
import subprocess
import tempfile
import time
import unittest

from pymemcache.client.base import Client

import mfu
from backends import needs_module

SANITIZER = os.environ.get("MFU_SANITIZER")
SERVER = f"mfu-memcached-{SANITIZER}" if SANITIZER else "mfu-memcached"
TOO_LARGE = b"SERVER_ERROR object too large for cache"


class Server(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.path = cls.enterClassContext(tempfile.TemporaryDirectory()) + "/s"
        cls.server = subprocess.Popen(
            [SERVER, "--cache", "served", "-s", cls.path, "-t", "1",
             "-c", "8", "-I", "100k"])
        cls.addClassCleanup(cls.server.wait)
        cls.addClassCleanup(cls.server.terminate)
        while cls.server.poll() is None:
            with socket.socket(socket.AF_UNIX) as probe:
                if not probe.connect_ex(cls.path):
                    break
            time.sleep(0.1)

    def setUp(self):
        self.assertEqual(self.ask(b"flush_all"), [b"OK"])

    def connect(self):
        channel = self.enterContext(socket.socket(socket.AF_UNIX))
        channel.settimeout(120)
        channel.connect(self.path)
        return channel

    def ask(self, *lines):
        with self.connect() as channel, channel.makefile("rb") as answers:
            channel.sendall(b"\r\n".join(lines) + b"\r\n")
            channel.shutdown(socket.SHUT_WR)
            return answers.read().split(b"\r\n")[:-1]

    def test_pymemcache_stores_reads_counts_and_expires(self):
        client = Client(self.path, default_noreply=False)
        self.addCleanup(client.close)
        client.set_many({"a": b"1", "large": b"x" * 50_000})
        client.set("brief", b"v", expire=1)
        time.sleep(1.1)
        self.assertEqual(client.incr("a", 41), 42)
        self.assertEqual(client.get_many(["a", "brief", "large"]),
                         {"a": b"42", "large": b"x" * 50_000})
        self.assertEqual(client.stats()[b"curr_connections"], 1)
        self.assertRegex(client.version(), rb"^1\.6\.\d+-mfu$")

    @needs_module("other processes read the server's cache")
    def test_local_programs_see_a_count_with_its_lifetime(self):
        self.ask(b"set a 0 1000 1", b"1", b"incr a 4", b"decr a 1",
                 b"append a 0 0 1", b"2")
        self.assertEqual(mfu.Cache("served")["a"], b"42")
        self.assertRegex(subprocess.check_output(
            ["mfuctl", "-c", "served", "ttl", "a"]), rb"^(9\d\d|1000)\.")

    def test_expiry_in_the_past(self):
        self.assertEqual(
            self.ask(b"set a 0 0 1", b"1", b"add a 0 -1 1", b"2", b"get a",
                     b"set a 0 2592001 1", b"3", b"get a"),
            [b"STORED", b"NOT_STORED", b"VALUE a 0 1", b"1", b"END",
             b"STORED", b"END"])

    def test_counting_keeps_flags_and_touch_the_cas(self):
        answers = self.ask(
            b"set \x01 4294967295 1000 20 ", b"18446744073709551615",
            b"incr \x01 3", b"decr \x01 9", b"append \x01 0 0 1", b"5",
            b"gets \x01", b"cas \x01 0 0 1 0", b"x")
        self.assertEqual(answers[:4], [b"STORED", b"2", b"0", b"STORED"])
        self.assertRegex(answers[4], rb"^VALUE \x01 4294967295 2 \d+$")
        self.assertEqual(answers[5:], [b"05", b"END", b"EXISTS"])
        self.assertEqual(self.ask(b"touch \x01 0", b"gats 50 \x01")[1],
                         answers[4])

    def test_too_large(self):
        def large(command, noreply=b""):
            return b"%s a 0 0 102401%s\r\n%s" % (
                command, noreply, bytes(102401))

        self.assertEqual(
            self.ask(b"set a 0 0 1", b"1", large(b"replace"), large(b"append"),
                     b"get a", large(b"set", b" noreply"), b"get a"),
            [b"STORED", TOO_LARGE, TOO_LARGE, b"VALUE a 0 1", b"1", b"END",
             b"END"])

    def test_a_delayed_flush_takes_what_comes_meanwhile(self):
        self.assertEqual(self.ask(b"flush_all 3", b"set a 0 0 1", b"1"),
                         [b"OK", b"STORED"])
        time.sleep(3)
        while self.ask(b"get a") != [b"END"]:
            time.sleep(0.1)

    def test_a_get_of_20000_keys_is_sent_before_any_answer_is_read(self):
        key = b"k" * 250
        answers = self.ask(b"set %s 0 0 1" % key, b"v",
                           b"get " + b" ".join([key] * 20_000))
        self.assertEqual((answers.count(b"v"), answers[-1]), (20_000, b"END"))
        self.assertEqual(self.ask(b"get a k" + key, b"mg a v", b"version")[:2],
                         [b"CLIENT_ERROR bad command line format",
                          b"CLIENT_ERROR meta commands are not supported; "
                          b"use the classic text protocol"])

    def test_rude_clients_cost_little_and_harm_nobody(self):
        def resident():
            status = pathlib.Path(f"/proc/{self.server.pid}/status")
            return int(re.search(r"RssAnon:\s*(\d+)", status.read_text())[1])

        self.ask(b"set a 0 0 100000", os.urandom(100_000))
        before = resident()
        self.connect().sendall(b"get" + b" a" * 10_000 + b"\r\n")
        self.connect().sendall(b"get a\r\n" * 10_000)
        for start in b"set ", b"get ":
            with self.assertRaises(ConnectionError), self.connect() as endless:
                endless.sendall(start + b"x" * 50_000_000)
        self.assertEqual(self.ask(b"delete a"), [b"DELETED"])
        # A sanitizer's own memory grows with all that the server touches.
        if not SANITIZER:
            self.assertLess(resident() - before, 2000)
        channels = [self.connect() for _ in range(7)]
        self.assertIn(b"Too many", channels[-1].recv(100))
        for channel in channels:
            channel.close()
        time.sleep(0.5)
