/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The few kernel services that the core uses, for a process. Include this before any header of
 * the core; the kernel headers that those name are empty.
 */
#ifndef SHIM_H
#define SHIM_H

#include "base.h"
#include "list.h"
#include "rbtree.h"
#include "sync.h"

#endif
