# SPDX-License-Identifier: GPL-2.0 OR MIT
"""The row that compares a figure with its target."""


def against_target(what, figure, goal):
    verdict = "met" if figure <= goal else "MISSED"
    print(f"  {what:54} {figure:8.3f}  <= {goal:<6} {verdict}")
