# SPDX-License-Identifier: GPL-2.0 OR MIT
# Reads a job's output, in which each program first says "1..N" and then gives N results.
# Prints a failure if the job went wrong in a way that no result shows. Takes job and status.
/^1\.\.[0-9]+$/ { planned += substr($0, 4) }
/^(ok|not ok|skip) / { reported++ }
/^not ok / { failed++ }
END {
	if (!reported || reported != planned)
		print "not ok " job ": " reported + 0 " of " planned + 0 " planned tests reported"
	else if (status && !failed)
		print "not ok " job " as a whole (exit status " status ")"
}
