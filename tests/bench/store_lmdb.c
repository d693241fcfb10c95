// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * LMDB, in a file that is never synced. A get is what a program does to read outside a
 * transaction: renew, get, copy and reset. It keeps no order of use, and evicts nothing.
 */
#include <lmdb.h>
#include <unistd.h>

#include "store.h"

size_t lmdb_key_len = KEY_LEN;

static char buf[VALUE_MAX];
static size_t len;
static MDB_env *env;
static MDB_txn *reader;
static MDB_dbi db;

static bool store_open(size_t capacity, size_t value_len)
{
	char path[256];
	int fd;

	snprintf(path, sizeof(path), "%s/mfu-bench-XXXXXX", getenv("TMPDIR") ?: "/tmp");
	fd = mkstemp(path);
	MUST(fd >= 0);
	MUST(!close(fd));
	MUST(!mdb_env_create(&env));
	MUST(!mdb_env_set_mapsize(env, 1 << 30));
	MUST(!mdb_env_open(env, path, MDB_NOSUBDIR | MDB_NOSYNC | MDB_NOTLS | MDB_WRITEMAP, 0600));
	MUST(!unlink(path));
	snprintf(path + strlen(path), sizeof(path) - strlen(path), "-lock");
	MUST(!unlink(path));
	MUST(!mdb_txn_begin(env, NULL, MDB_RDONLY, &reader));
	MUST(!mdb_dbi_open(reader, NULL, 0, &db));
	mdb_txn_reset(reader);
	len = value_len;
	return true;
}

static void store_put(const struct key *key)
{
	MDB_val name = { lmdb_key_len, (void *)key };
	MDB_val value = { len, (void *)value_of(key) };
	MDB_txn *writer;

	MUST(!mdb_txn_begin(env, NULL, 0, &writer));
	MUST(!mdb_put(writer, db, &name, &value, 0));
	MUST(!mdb_txn_commit(writer));
}

static bool store_get(const struct key *key)
{
	MDB_val name = { lmdb_key_len, (void *)key };
	MDB_val value = {};
	int ret;

	MUST(!mdb_txn_renew(reader));
	ret = mdb_get(reader, db, &name, &value);
	if (!ret)
		memcpy(buf, value.mv_data, len);
	mdb_txn_reset(reader);
	MUST(ret == MDB_NOTFOUND ||
	     (!ret && value.mv_size == len && !memcmp(buf, value_of(key), len)));
	return !ret;
}

static void store_close(void)
{
	mdb_txn_abort(reader);
	mdb_env_close(env);
}

const struct store lmdb_store = {
	.name = "LMDB",
	.open = store_open,
	.put = store_put,
	.get = store_get,
	.close = store_close,
	.maps = true,
};
