# SPDX-License-Identifier: GPL-2.0 OR MIT
"""What the services share: a page that is slow until a file appears."""
import os


def note(log):
    with open(log, "a") as file:
        print(os.getpid(), file=file)


def released():
    return os.path.exists("release")
