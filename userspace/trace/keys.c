// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The format "text": one key a line. */
#include "format.h"
#include "words.h"

static bool keys_probe(struct trace *trace, const struct format *format)
{
	return trace->layout.width == 1;
}

static void keys_start(struct trace *trace)
{
	const struct layout *layout = &trace->layout;
	const size_t middle = (layout->first + layout->nr - 1) / 2;
	bool *numeric = xcalloc(1, sizeof(*numeric));
	struct span line;

	trace->state = numeric;
	*numeric = span_is_number(span_bare(layout->lines[middle]));
	layout_enter(layout, &trace->text);
	describe(trace, ", one key a line");
	if (!layout->header)
		return;
	if (text_line(&trace->text, &line)) {
		line = span_bare(line);
		describe(trace, " below the header '%s'", shown(line).text);
	}
}

static void keys_fill(struct trace *trace, struct block *block)
{
	const bool numeric = *(const bool *)trace->state;
	struct span line;

	while (!block_full(block) && text_line(&trace->text, &line)) {
		const struct span key = span_bare(line);

		check_key(trace, key);
		if (numeric && is_total(key))
			skip(trace, SKIP_SUMMARY);
		else
			block_add(block, key.at, key.len);
	}
}

const struct format text_format = {
	.name = "text",
	.options = TAKES(HEADER) | TAKES(ENCODING),
	.hint = LAYOUT_LINES,
	.probe = keys_probe,
	.start = keys_start,
	.fill = keys_fill,
};
