/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The interface of ops/, which a host calls. ops/ implements each call of the
 * ABI once, and compiles unchanged into the module and into a process.
 * mfu_host.h declares what the host must provide.
 *
 * Context: every function may sleep unless it says otherwise, and all may run
 * concurrently.
 */
#ifndef MFU_OPS_H
#define MFU_OPS_H

#include <linux/kref.h>
#include <linux/list.h>

#include "mfu_core.h"
#include "mfu_host.h"

#define MFU_DEFAULT_NAME	"default"

/* The default cache, unless the module's parameters say otherwise. */
#define MFU_DEFAULT_CACHE {						\
	.name = MFU_DEFAULT_NAME,					\
	.policy = "mfu",						\
	.limits = { .capacity = 65536, .max_bytes = 64 << 20 },		\
	.mode = 0666,							\
}
#define MFU_DEFAULT_MAX_CACHES	1024

/**
 * struct mfu_instance - a cache with its name and owner
 * @cache: the core's part
 * @destroyed: the name is gone, and calls on its handles fail with -EIDRM
 * @named: the cache can be found by its name
 * @is_stream: the cache is a stream
 * @max_value: the longest value that the cache accepts
 * @id: as in &struct mfu_ioc_stats
 * @name: empty if it is private
 * @owner: its user and group
 * @mode: its permission bits
 * @ref: one for each handle, and one for its name
 * @link: in the list of all instances, by id
 * @members: the handles that are its readers and writers, by id; see ops/who.c
 * @last_member_id: the id of the handle that joined last
 * @host: set by the host, and passed to mfu_alloc_entry()
 * @table: the memory of its mapped table, or NULL
 * @table_size: the size of @table in bytes
 * @table_seed: for mfu_map_hash()
 */
struct mfu_instance {
	struct mfu_cache *cache;
	bool destroyed;
	bool named;
	bool is_stream;
	u32 max_value;
	u64 id;
	char name[MFU_NAME_SIZE];
	struct mfu_owner owner;
	u32 mode;
	struct kref ref;
	struct list_head link;
	struct list_head members;
	u64 last_member_id;
	void *host;
	void *table;
	size_t table_size;
	u64 table_seed;
};

enum mfu_kind {
	MFU_KIND_DEVICE,	/* on the default cache; can open others */
	MFU_KIND_CACHE,		/* on one cache; cannot open others */
	MFU_KIND_WAIT,		/* a call that waits, or its lease */
	MFU_KIND_END,		/* a sender or a receiver of a stream */
	MFU_KIND_MAPPING,	/* the handle of a struct mfu_mapping */
};

/**
 * struct mfu_handle - what a descriptor stands for
 * @instance: its cache, with a reference
 * @kind: which calls it takes
 * @access: MFU_OPEN_READ, MFU_OPEN_WRITE, both or neither
 * @member: its role in a staging cache
 * @joined: the handle has or had such a role
 * @opener: for a handle with a role, who opened it; else NULL
 * @member_id: tells the handle from the others that have joined its cache
 * @member_link: in the list of those handles, or empty
 * @process: the process that made it, as the host identifies processes
 */
struct mfu_handle {
	struct mfu_instance *instance;
	enum mfu_kind kind;
	u32 access;
	struct mfu_member member;
	bool joined;
	struct mfu_caller *opener;
	u64 member_id;
	struct list_head member_link;
	const void *process;
};

/**
 * struct mfu_mapping - a handle through which a process reads a mapped table
 * @handle: of MFU_KIND_MAPPING
 * @shared: the rings where the process records hits, from mfu_alloc_pages()
 * @shared_size: the size of @shared in bytes
 * @rings: the core's state for those rings; NULL until they are attached
 */
struct mfu_mapping {
	struct mfu_handle handle;
	struct mfu_map_ring *shared;
	size_t shared_size;
	struct mfu_rings *rings;
};

/* ops/handle.c */
struct mfu_handle *__must_check mfu_handle_open_device(u32 access);
long mfu_handle_call(struct mfu_handle *handle, unsigned int cmd,
		     void __user *arg);
void mfu_handle_closed(struct mfu_handle *handle);
void mfu_handle_free(struct mfu_handle *handle);

/* ops/pending.c */
bool mfu_handle_ready(const struct mfu_handle *handle);
void mfu_handle_queues(const struct mfu_handle *handle,
		       wait_queue_head_t *queues[MFU_WAIT_QUEUES]);

/* ops/registry.c */
int __must_check mfu_registry_init(struct mfu_ioc_create *default_cache,
				   unsigned int max_caches);
void mfu_registry_exit(void);
struct mfu_instance *__must_check mfu_instance_next(u64 id);
void mfu_instance_put(struct mfu_instance *instance);
void mfu_instance_stats(const struct mfu_instance *instance, u32 shard,
			struct mfu_ioc_stats *stats);
bool mfu_instance_sweep(struct mfu_instance *instance);

#endif
