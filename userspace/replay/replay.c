// SPDX-License-Identifier: GPL-2.0 OR MIT
/* mfuctl replay: sets the runs up, and feeds them the trace. */
#include <stdlib.h>

#include "replay.h"

struct list {
	char *text;
	char **words;
	size_t nr;
};

static struct list split(enum option_id id, const char *text)
{
	struct list list = { need(strdup(text)), xcalloc(strlen(text) + 1, sizeof(char *)), 0 };

	for (char *rest = list.text; rest; list.nr++) {
		list.words[list.nr] = strsep(&rest, ",");
		if (!*list.words[list.nr])
			die("--%s: '%s' has an empty item", option_name(id), text);
	}
	return list;
}

static void free_list(const struct list *list)
{
	free(list->text);
	free(list->words);
}

int cmd_replay(const struct args *args)
{
	struct block *block = xcalloc(1, sizeof(*block));
	struct replay replay = { .trace = args->word[0] };
	struct list policies, limits;
	struct source *source;
	size_t nr;

	if (!args->option[OPT_KERNEL] || !args->option[OPT_CAPACITY] || args->option[OPT_MAX_BYTES])
		die("replay needs --kernel and --capacity, and no --max-bytes");
	policies = split(OPT_POLICY, args->option[OPT_POLICY] ?: "mfu,lfu,lru,mru,fifo");
	limits = split(OPT_CAPACITY, args->option[OPT_CAPACITY]);
	replay.nr_policies = policies.nr;
	replay.nr_limits = limits.nr;
	nr = policies.nr * limits.nr;
	replay.runs = xcalloc(nr, sizeof(*replay.runs));
	for (size_t i = 0; i < nr; i++) {
		struct run *run = &replay.runs[i];

		*run = (struct run){ .engine = &kernel_engine, .config = MFU_CONFIG_INIT };
		run->config.policy = policies.words[i / limits.nr];
		run->config.capacity = parse_limit(OPT_CAPACITY, limits.words[i % limits.nr]);
		run->config.max_bytes = MFU_UNLIMITED;
		run->config.shards = parse_number("--shards", args->option[OPT_SHARDS] ?: "1", 0,
						  MFU_SHARDS_MAX);
		run->engine->start(run);
	}

	source = trace_open(replay.trace);
	do {
		block->nr = 0;
		block->key_bytes = 0;
		source->fill(source, block);
		replay.requests += block->nr;
		for (size_t i = 0; i < nr; i++)
			replay.runs[i].engine->feed(&replay.runs[i], block);
	} while (block->nr);
	source->close(source);
	for (size_t i = 0; i < nr; i++)
		replay.runs[i].engine->finish(&replay.runs[i]);
	if (!replay.requests)
		die("%s holds no request", replay.trace);

	if (args->option[OPT_CSV])
		print_csv(&replay);
	else
		print_table(&replay);
	free(replay.runs);
	free(block);
	free_list(&policies);
	free_list(&limits);
	return 0;
}
