# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Run the named unittest modules, and report as the other tests do."""
import logging
import sys
import unittest

from backends import NEEDS_MODULE, NEEDS_PACKAGE


class Report(unittest.TestResult):
    def startTest(self, test):
        super().startTest(test)
        self.errors, self.failures, self.skipped = [], [], []

    def stopTest(self, test):
        super().stopTest(test)
        faults = self.errors + self.failures
        for _, reason in self.skipped:
            # Any other skip is a test that was meant to run.
            if reason.startswith((NEEDS_MODULE, NEEDS_PACKAGE)):
                print(f"skip {test.id()}: {reason}", flush=True)
                self.passed += 1
                return
        faults += self.skipped
        for _, text in faults:
            print(*("# " + line for line in text.splitlines()), sep="\n")
        print("not ok" if faults else "ok", test.id(), flush=True)
        self.passed += not faults


# Under emulation, asyncio's debug mode would report every step as slow.
logging.getLogger("asyncio").setLevel(logging.ERROR)
suite = unittest.defaultTestLoader.loadTestsFromNames(sys.argv[1:])
planned = suite.countTestCases()
print(f"1..{planned}", flush=True)
report = Report()
report.passed = 0
suite.run(report)
sys.exit(not planned or report.passed != planned)
