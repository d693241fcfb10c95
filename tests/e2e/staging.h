/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Short ways to make a staging cache, its readers and its writers. */
#ifndef STAGING_H
#define STAGING_H

#include "e2e.h"

static inline struct mfu *new_stage(uint64_t readers, uint64_t capacity, uint64_t max_bytes)
{
	struct mfu_config_ext config = { .config = MFU_CONFIG_INIT, .readers = readers };
	struct mfu *stage = NULL;

	config.config.capacity = capacity;
	config.config.max_bytes = max_bytes;
	CHECK_EQ(mfu_create_ext(NULL, &config, sizeof(config), &stage), 0);
	return stage;
}

static inline struct mfu *new_reader(struct mfu *stage)
{
	struct mfu *handle = NULL;

	CHECK_EQ(mfu_open_reader(stage, &handle), 0);
	return handle;
}

static inline struct mfu *new_writer(struct mfu *stage)
{
	struct mfu *handle = NULL;

	CHECK_EQ(mfu_open_writer(stage, &handle), 0);
	return handle;
}

#endif
