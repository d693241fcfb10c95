// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Traces of one key a line. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "trace.h"

struct trace {
	struct source source;
	const char *path;
	FILE *file;
	unsigned long line;
};

static void trace_fill(struct source *source, struct block *block)
{
	struct trace *trace = (struct trace *)source;
	char line[MFU_KEY_MAX + 4];

	while (!block_full(block) && fgets(line, sizeof(line), trace->file)) {
		const size_t len = strcspn(line, "\r\n");

		trace->line++;
		if (len > MFU_KEY_MAX || (!line[len] && !feof(trace->file)))
			die("%s:%lu: not a line of text of at most %d bytes", trace->path,
			    trace->line, MFU_KEY_MAX);
		if (len && (len > 1 || *line != '*'))
			block_add(block, line, len);
	}
	if (ferror(trace->file))
		die("cannot read %s: %s", trace->path, strerror(errno));
}

static void trace_close(struct source *source)
{
	fclose(((struct trace *)source)->file);
	free(source);
}

struct source *trace_open(const char *path)
{
	struct trace *trace = xcalloc(1, sizeof(*trace));

	trace->source = (struct source){ .fill = trace_fill, .close = trace_close, .what = "text" };
	trace->path = path;
	trace->file = strcmp(path, "-") ? fopen(path, "r") : stdin;
	if (!trace->file)
		die("cannot open %s: %s", path, strerror(errno));
	return &trace->source;
}
