/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Tracepoints. They show a key's hash, and never a key or a value. */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM mfu

#if !defined(MFU_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define MFU_TRACE_H

#include <linux/tracepoint.h>

#include "mfu_core.h"

DECLARE_EVENT_CLASS(mfu_access,
	TP_PROTO(const char *cache, u32 hash, u32 size),
	TP_ARGS(cache, hash, size),
	TP_STRUCT__entry(
		__array(char, cache, MFU_NAME_SIZE)
		__field(u32, hash)
		__field(u32, size)
	),
	TP_fast_assign(
		strscpy_pad(__entry->cache, cache, MFU_NAME_SIZE);
		__entry->hash = hash;
		__entry->size = size;
	),
	TP_printk("cache=%s hash=%08x size=%u",
		  __entry->cache, __entry->hash, __entry->size)
);

#define MFU_ACCESS_EVENT(name)						\
	DEFINE_EVENT(mfu_access, name,					\
		TP_PROTO(const char *cache, u32 hash, u32 size),	\
		TP_ARGS(cache, hash, size))

MFU_ACCESS_EVENT(mfu_hit);
MFU_ACCESS_EVENT(mfu_miss);
MFU_ACCESS_EVENT(mfu_insert);
MFU_ACCESS_EVENT(mfu_update);

TRACE_DEFINE_ENUM(MFU_EXIT_CAPACITY);
TRACE_DEFINE_ENUM(MFU_EXIT_EXPLICIT);
TRACE_DEFINE_ENUM(MFU_EXIT_RECLAIM);
TRACE_DEFINE_ENUM(MFU_EXIT_EXPIRED);
TRACE_DEFINE_ENUM(MFU_EXIT_DELETED);
TRACE_DEFINE_ENUM(MFU_EXIT_CLEARED);

/* An entry leaves, for whatever reason. */
TRACE_EVENT(mfu_evict,
	TP_PROTO(const char *cache, u32 hash, u32 size, enum mfu_exit why),
	TP_ARGS(cache, hash, size, why),
	TP_STRUCT__entry(
		__array(char, cache, MFU_NAME_SIZE)
		__field(u32, hash)
		__field(u32, size)
		__field(u32, why)
	),
	TP_fast_assign(
		strscpy_pad(__entry->cache, cache, MFU_NAME_SIZE);
		__entry->hash = hash;
		__entry->size = size;
		__entry->why = why;
	),
	TP_printk("cache=%s hash=%08x size=%u why=%s",
		  __entry->cache, __entry->hash, __entry->size,
		  __print_symbolic(__entry->why,
				   { MFU_EXIT_CAPACITY, "capacity" },
				   { MFU_EXIT_EXPLICIT, "explicit" },
				   { MFU_EXIT_RECLAIM, "reclaim" },
				   { MFU_EXIT_EXPIRED, "expired" },
				   { MFU_EXIT_DELETED, "deleted" },
				   { MFU_EXIT_CLEARED, "cleared" }))
);

#endif

#include <trace/define_trace.h>
