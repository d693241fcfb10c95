/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The list of caches, with their names and owners; see registry.c. mfu_ops.h
 * has the functions that hosts call too.
 *
 * Context: every function may sleep. An instance that is returned comes with a
 * reference.
 */
#ifndef MFU_OPS_REGISTRY_H
#define MFU_OPS_REGISTRY_H

#include "mfu_ops.h"

struct mfu_instance *__must_check
mfu_instance_create(struct mfu_ioc_create *create);
int __must_check mfu_instance_publish(struct mfu_instance *instance,
				      bool replace);
struct mfu_instance *__must_check
mfu_instance_open(const char *name, u32 access);
int __must_check mfu_instance_destroy(const char *name);
bool mfu_caller_controls(const struct mfu_instance *instance);
unsigned int mfu_registry_max_caches(void);

#endif
