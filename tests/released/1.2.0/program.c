// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * A program that uses what 1.2.0 added. It is compiled with that release's headers, beside it, and
 * runs on today's module and shared library. Neither it nor those headers may ever change.
 */
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>

#include <libmfu.h>
#include <linux/mfu.h>

#include "../../check.h"

#define HOUR	3600000000000ULL
#define LARGE	(17 << 20)

TEST(staging_with_a_large_value)
{
	struct mfu_config_ext settings = { .config = MFU_CONFIG_INIT, .max_value = LARGE, .readers = 1 };
	struct mfu *cache, *reader, *writer, *other;
	char *large = calloc(1, LARGE);
	struct mfu_stats stats;
	struct mfu_value value;

	CHECK(large);
	large[LARGE - 1] = 7;
	settings.config.capacity = 1;
	CHECK_EQ(mfu_create_ext(NULL, &settings, sizeof(settings), &cache), 0);
	CHECK_EQ(mfu_open_writer(cache, &writer), 0);
	CHECK_EQ(mfu_put_wait(writer, "a", 1, large, LARGE, MFU_FOREVER), 0);
	free(large);
	CHECK_EQ(mfu_put(writer, "b", 1, "", 0), -EAGAIN);
	CHECK_EQ(mfu_put_wait(writer, "b", 1, "", 0, 1000000), -ETIMEDOUT);
	CHECK_EQ(mfu_open_reader(cache, &reader), 0);
	CHECK_EQ(mfu_open_reader(cache, &other), -EBUSY);
	CHECK_EQ(mfu_stats(cache, &stats), 0);
	CHECK(stats.max_value == LARGE && stats.places == 1 && stats.readers == 1 && stats.writers == 1);
	CHECK(stats.owed == 1 && stats.owed_bytes == 1 + LARGE && stats.puts_waited == 1);

	CHECK_EQ(mfu_view(reader, "a", 1, 0, &value), 0);
	CHECK_EQ(mfu_put(writer, "b", 1, "", 0), 0);
	CHECK(value.mapped && value.len == LARGE && ((const char *)value.data)[LARGE - 1] == 7);
	mfu_value_free(&value);
	mfu_close(writer);
	CHECK_EQ(mfu_view(reader, "c", 1, MFU_FOREVER, &value), -EPIPE);
	mfu_close(reader);
	CHECK_EQ(mfu_put(cache, "c", 1, "", 0), -EPIPE);
}

TEST(a_polled_get)
{
	char buf[8] = "";
	struct mfu_op_ext get = {
		.op = { .code = MFU_GET, .flags = MFU_WAIT | MFU_POLL, .key = "a", .key_len = 1, .buf = buf, .buf_len = 8 },
		.timeout_ns = MFU_FOREVER,
	};
	struct pollfd wait = { .events = POLLIN };
	struct mfu *cache;

	CHECK_EQ(mfu_create(NULL, NULL, &cache), 0);
	CHECK_EQ(mfu_run_ext(cache, &get, sizeof(get)), -EINPROGRESS);
	wait.fd = get.lease;
	CHECK_EQ(poll(&wait, 1, 0), 0);
	CHECK_EQ(mfu_put(cache, "a", 1, "one", 3), 0);
	CHECK_EQ(poll(&wait, 1, -1), 1);
	CHECK(!mfu_resume(cache, &get, sizeof(get)) && !strcmp(buf, "one"));
}

TEST(lifetimes_evictions_and_the_backend)
{
	struct mfu_ioc_op touch = { .flags = MFU_OP_IF_VERSION, .key = (uintptr_t)"a", .key_len = 1 };
	struct mfu_op freq = { .code = MFU_FREQ, .key = "a", .key_len = 1 };
	struct mfu_config config = MFU_CONFIG_INIT;
	size_t key_len = 8, value_len = 8;
	char key[8] = "", value[8] = "";
	struct mfu *cache;

	CHECK_EQ(mfu_backend(), MFU_BACKEND_KERNEL);
	CHECK(strlen(mfu_strerror(-ENODEV)) > 0);
	config.policy = "wtinylfu:window=50";
	CHECK_EQ(mfu_create(NULL, &config, &cache), 0);
	CHECK_EQ(mfu_put_ttl(cache, "a", 1, "one", 3, HOUR), 0);
	CHECK(!mfu_run(cache, &freq) && freq.ttl_ns > HOUR / 2);
	touch.version = freq.version + 1;
	CHECK(ioctl(mfu_fd(cache), MFU_IOC_TOUCH, &touch) == -1 && errno == ESTALE);
	touch.version = freq.version;
	CHECK_EQ(ioctl(mfu_fd(cache), MFU_IOC_TOUCH, &touch), 0);
	CHECK(!mfu_run(cache, &freq) && !freq.ttl_ns);
	CHECK_EQ(mfu_evict(cache, key, &key_len, value, &value_len), 0);
	CHECK(key_len == 1 && *key == 'a' && value_len == 3 && !strcmp(value, "one"));
}
