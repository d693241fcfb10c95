/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* A get and a put of the core in this process, as the device would make them. */
#ifndef CORE_CALLS_H
#define CORE_CALLS_H

#include "shim.h"

#include "bench.h"
#include "mfu_core.h"

static inline int copy_value(const struct mfu_view *view, void *value)
{
	MUST(view->value_len == VALUE_LEN);
	memcpy(value, view->value, VALUE_LEN);
	return 0;
}

static inline bool core_get(struct mfu_cache *cache, const struct key *text, void *value)
{
	const struct mfu_key key = mfu_cache_key(cache, text, KEY_LEN);
	struct mfu_view view;

	return !mfu_cache_get(cache, &key, &view, copy_value, value);
}

static inline void core_put(struct mfu_cache *cache, const struct key *text, const void *value)
{
	const struct mfu_key key = mfu_cache_key(cache, text, KEY_LEN);
	struct mfu_put_args args = {};
	struct mfu_entry *entry = mfu_cache_prepare(cache, &key, VALUE_LEN, &args);

	MUST(!IS_ERR(entry));
	memcpy(mfu_entry_value(entry), value, VALUE_LEN);
	MUST(mfu_cache_put(cache, entry, &args) >= 0);
}

#endif
