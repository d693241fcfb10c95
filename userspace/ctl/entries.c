// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The commands on entries. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <linux/mfu.h>

#include "commands.h"
#include "snapshot.h"

/* Only the pages that a value needs are ever touched. One more byte shows "too long". */
static char value[MFU_VALUE_MAX + 1];

static struct mfu_op op_on_key(const struct args *args, enum mfu_code code)
{
	char *key = args->word[0];
	const long len = args->option[OPT_ESCAPED] ? unescape(key) : (long)strlen(key);

	if (len < 0)
		die("--escaped knows only \\\\, \\t, \\n, \\r and \\xNN");
	if (!len || len > MFU_KEY_MAX)
		die("the key has %ld bytes; a key has 1 to %d", len, MFU_KEY_MAX);
	return (struct mfu_op){
		.code = code, .key = key, .key_len = len, .buf = value, .buf_len = MFU_VALUE_MAX,
	};
}

/* Returns the exit status of an operation that did not go wrong. */
static int run_op(const struct args *args, struct mfu *cache, struct mfu_op *op)
{
	const int ret = mfu_run(cache, op);

	if (ret == -ENOENT || ret == -EEXIST || ret == MFU_NOT_STORED)
		return EXIT_MISS;
	if (ret < 0)
		die_cache(cache_name(args), op->code == MFU_PUT ? "put into" : "use", ret);
	return 0;
}

static int run_once(const struct args *args, int flags, struct mfu_op *op)
{
	struct mfu *cache = open_cache(args, flags);
	const int status = run_op(args, cache, op);

	mfu_close(cache);
	return status;
}

int cmd_put(const struct args *args)
{
	struct mfu_op op = op_on_key(args, MFU_PUT);
	struct mfu *cache;
	int status;

	if (args->option[OPT_IF_ABSENT] && args->option[OPT_IF_PRESENT])
		die("no key is both absent and present; give one of --if-absent and --if-present");
	op.flags = (args->option[OPT_IF_ABSENT] ? MFU_IF_ABSENT : 0) |
		   (args->option[OPT_IF_PRESENT] ? MFU_IF_PRESENT : 0) |
		   (args->option[OPT_SCAN] ? MFU_AS_SCAN : 0);
	if (args->option[OPT_TTL])
		op.ttl_ns = parse_duration(OPT_TTL, args->option[OPT_TTL]);

	/* Before the input is read, which cannot be had a second time. */
	cache = open_cache(args, O_WRONLY);
	if (args->nr == 2) {
		op.value = args->word[1];
		op.value_len = strlen(args->word[1]);
	} else {
		op.value = value;
		op.value_len = fread(value, 1, sizeof(value), stdin);
		if (ferror(stdin))
			die("cannot read the value from standard input: %s", strerror(errno));
	}
	if (op.value_len > MFU_VALUE_MAX)
		die("the value is over 16 MiB, the most that an entry holds; split it");
	status = run_op(args, cache, &op);
	mfu_close(cache);
	return status;
}

static int print_value(const struct args *args, enum mfu_code code)
{
	struct mfu_op op = op_on_key(args, code);

	if (run_once(args, O_RDONLY, &op))
		return EXIT_MISS;
	fwrite(value, 1, op.value_len, stdout);
	if (isatty(STDOUT_FILENO))
		putchar('\n');
	return 0;
}

int cmd_get(const struct args *args)
{
	return print_value(args, MFU_GET);
}

int cmd_peek(const struct args *args)
{
	return print_value(args, MFU_PEEK);
}

int cmd_freq(const struct args *args)
{
	struct mfu_op op = op_on_key(args, MFU_FREQ);

	if (run_once(args, O_RDONLY, &op))
		return EXIT_MISS;
	printf("%" PRIu64 "\n", op.count);
	return 0;
}

int cmd_del(const struct args *args)
{
	struct mfu_op op = op_on_key(args, MFU_DELETE);

	return run_once(args, O_WRONLY, &op);
}

static int print_victims(const struct args *args, enum mfu_code code, uint64_t nr)
{
	struct mfu *cache = open_cache(args, code == MFU_EVICT ? O_RDWR : O_RDONLY);
	char key[MFU_KEY_MAX];
	struct mfu_op op = {
		.code = code, .key_buf = key, .key_buf_len = sizeof(key),
		.buf = value, .buf_len = MFU_VALUE_MAX,
	};
	uint64_t done;

	/* Each is reported before the next goes, so a closed pipe costs one entry at most. */
	for (done = 0; done < nr && !fflush(stdout) && !run_op(args, cache, &op); done++)
		print_entry(key, op.key_len, op.count);
	mfu_close(cache);
	return nr && !done ? EXIT_MISS : 0;
}

int cmd_evict(const struct args *args)
{
	return print_victims(args, MFU_EVICT,
			     args->nr ? parse_number("evict", args->word[0], 0, UINT64_MAX) : 1);
}

int cmd_victim(const struct args *args)
{
	return print_victims(args, MFU_VICTIM, 1);
}

int cmd_list(const struct args *args)
{
	struct mfu *cache = open_cache(args, O_RDONLY);
	struct mfu_cursor *cursor = open_cursor(args, cache, 0);
	struct mfu_item item;

	while (next_item(args, cursor, &item))
		print_entry(item.key, item.key_len, item.count);
	mfu_cursor_close(cursor);
	mfu_close(cache);
	return 0;
}

int cmd_clear(const struct args *args)
{
	struct mfu *cache = open_cache(args, O_WRONLY);
	const int err = mfu_clear(cache);

	if (err)
		die_cache(cache_name(args), "clear", err);
	mfu_close(cache);
	return 0;
}
