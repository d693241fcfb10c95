/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The few kernel services that the core and ops/ use, for a process. Include this before any of
 * their headers. The build makes an empty file for each header that kernel-headers lists.
 */
#ifndef SHIM_H
#define SHIM_H

#include "base.h"
#include "list.h"
#include "rbtree.h"
#include "sync.h"
#include "uaccess.h"
#include "waitqueue.h"

#endif
