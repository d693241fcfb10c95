// SPDX-License-Identifier: GPL-2.0 OR MIT
/* See files.h. Only one file is open at a time. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "files.h"
#include "open.h"

struct files {
	struct source source;
	const struct trace_settings *settings;
	char *const *paths;
	size_t nr, next;
	struct trace *trace;	/* NULL between files */
	bool begun;		/* it has given a block */
	uint64_t now, began;	/* the latest time so far, and the first of the last file */
};

/* The newest of rotated logs is often empty. */
static bool is_empty(const char *path)
{
	struct stat status;

	if (!strcmp(path, "-"))
		return false;
	if (stat(path, &status))
		die("cannot open %s: %s", path, strerror(errno));
	return S_ISREG(status.st_mode) && !status.st_size;
}

/* A pattern such as access.log* gives the newest first. */
static void check_order(struct files *files)
{
	const struct trace *trace = files->trace;

	if (trace->first_time && trace->first_time < files->began) {
		note("%s starts earlier than the file before it; give the oldest first", trace->input.name);
		if (files->settings->timed)
			die("--ttl needs the files in order");
	}
	files->began = trace->first_time;
	files->begun = true;
}

static void files_fill(struct source *source, struct block *block)
{
	struct files *files = (struct files *)source;

	while (files->trace || files->next < files->nr) {
		if (!files->trace && is_empty(files->paths[files->next])) {
			note("%s: empty", files->paths[files->next++]);
			continue;
		}
		if (!files->trace) {
			files->trace = trace_open(files->settings, files->paths[files->next++], files->now);
			files->begun = false;
		}
		files->trace->source.fill(&files->trace->source, block);
		if (!files->begun)
			check_order(files);
		if (block->nr)
			return;
		note("%s: %s", files->trace->input.name, files->trace->source.what);
		files->now = files->trace->now;
		files->trace->source.close(&files->trace->source);
		files->trace = NULL;
	}
}

static double files_progress(const struct source *source)
{
	const struct files *files = (const struct files *)source;
	const double part = files->trace ? files->trace->source.progress(&files->trace->source) : 1;

	return part < 0 ? part : ((double)files->next - 1 + part) / (double)files->nr;
}

/* It is closed only at its end, when no file is open. */
static void files_close(struct source *source)
{
	free(source);
}

struct source *files_open(const struct trace_settings *settings, char *const *paths, size_t nr)
{
	struct files *files;

	if (nr == 1)
		return &trace_open(settings, paths[0], 0)->source;
	/* So that a wrong name does not show only after hours. */
	for (size_t i = 0; i < nr; i++)
		is_empty(paths[i]);
	files = xcalloc(1, sizeof(*files));
	*files = (struct files){ { files_fill, files_progress, files_close, "" }, settings, paths, .nr = nr };
	sprintf(files->source.what, "%zu files", nr);
	return &files->source;
}
