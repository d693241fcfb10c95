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
mfu_instance_create(struct mfu_ioc_create *create,
		    const struct mfu_stream_settings *stream);
int __must_check mfu_instance_publish(struct mfu_instance *instance,
				      bool replace);
struct mfu_instance *__must_check
mfu_instance_open(const char *name, u32 access);
int __must_check mfu_instance_destroy(const char *name);
bool mfu_caller_controls(const struct mfu_instance *instance);
bool mfu_caller_may_open(const struct mfu_instance *instance, u32 access);
const char *mfu_name_fault(const char *name);
unsigned int mfu_registry_max_caches(void);

/* Context: the functions after the first need the registry's lock. */
void mfu_registry_lock(void);
void mfu_registry_unlock(void);
struct mfu_instance *mfu_instance_find(const char *name);
void mfu_instance_link(struct mfu_instance *instance, struct mfu_instance *old);
bool __must_check mfu_instance_unname(struct mfu_instance *instance);

#endif
