// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The kernel's BPF LRU hash map, through libbpf. A lookup from userspace does
 * not refresh the entry, so it does less than a get. Its batch calls walk the
 * whole map and cannot look chosen keys up.
 */
#include <bpf/bpf.h>
#include <errno.h>
#include <unistd.h>

#include "store.h"

static char buf[VALUE_MAX];
static size_t len;
static int map;

static bool store_open(size_t capacity, size_t value_len)
{
	/* It starts evicting before it is full, so it gets some slack. */
	map = bpf_map_create(BPF_MAP_TYPE_LRU_HASH, "bench", KEY_LEN, value_len,
			     capacity + 256 * sysconf(_SC_NPROCESSORS_CONF), NULL);
	if (map < 0 && errno != E2BIG && errno != ENOMEM)
		err(1, "cannot create a BPF map");
	len = value_len;
	return map >= 0;
}

static void store_put(const struct key *key)
{
	MUST(!bpf_map_update_elem(map, key, value_of(key), BPF_ANY));
}

static bool store_get(const struct key *key)
{
	const int ret = bpf_map_lookup_elem(map, key, buf);

	MUST(ret == -ENOENT || (!ret && !memcmp(buf, value_of(key), len)));
	return !ret;
}

static void store_close(void)
{
	close(map);
}

const struct store bpf_store = {
	.name = "BPF LRU hash",
	.open = store_open,
	.put = store_put,
	.get = store_get,
	.close = store_close,
};
