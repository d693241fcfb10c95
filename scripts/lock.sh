# SPDX-License-Identifier: GPL-2.0 OR MIT
# shellcheck shell=bash

# locked FUNCTION [ARGUMENT]... 9>>FILE: runs the function in a subshell that holds the file's lock.
# The lock ends with that subshell, even a killed one: the programs that it starts do not get the
# descriptor, so a daemon among them cannot keep the lock.
locked() (
	flock 9
	"$@" 9>&-
)
