/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Running as a traditional daemon does. On failure these end the program, with the cause. */
#ifndef DAEMON_H
#define DAEMON_H

/*
 * Go on in a child. The parent ends once the child calls daemon_ready(), or
 * ends with an error if the child does.
 */
void daemon_start(void);
/* Write the process's id to @pid_file unless that is NULL, and let a waiting parent go. */
void daemon_ready(const char *pid_file);
void lock_memory(void);
void allow_core_dumps(void);

#endif
