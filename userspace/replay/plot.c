// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The result of a replay as an SVG chart: hit ratio over the limit, on a log
 * scale.
 */
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

#include "report.h"

/* Positions and sizes, in pixels. */
enum {
	LEFT = 60,
	RIGHT = 580,
	TOP = 48,
	BOTTOM = 340,
	HEIGHT = 396,
	ROW = 20,
	LETTER = 8,
};

/* Okabe and Ito's colours, which colour-blind readers can tell apart. */
static const char *const colours[] = {
	"#d55e00", "#e69f00", "#009e73", "#0072b2", "#cc79a7", "#56b4e9", "#777777",
};

/* Lines often lie on one another, so they differ in pattern too. */
static const char *const dashes[] = { "none", "10 4", "none", "none", "3 3", "6 3 2 3" };

struct plot {
	FILE *file;
	const struct replay *replay;
	const struct run **points;	/* of the first policy, by limit */
	size_t nr;
	int ceiling;			/* percent */
};

static int by_limit(const void *left, const void *right)
{
	const uint64_t a = run_limit(*(struct run *const *)left);
	const uint64_t b = run_limit(*(struct run *const *)right);

	return (a > b) - (a < b);
}

static double log_limit(const struct run *run)
{
	return log((double)run_limit(run));
}

static double x_of(const struct plot *plot, const struct run *run)
{
	const double low = log_limit(plot->points[0]);
	const double span = log_limit(plot->points[plot->nr - 1]) - low;
	double part = 0.5;

	if (span > 0)
		part = (log_limit(run) - low) / span;
	return LEFT + (RIGHT - LEFT) * part;
}

static double y_of(const struct plot *plot, double percent)
{
	return BOTTOM - (BOTTOM - TOP) * percent / plot->ceiling;
}

static void draw_text(const struct plot *plot, double x, double y,
		      const char *attributes, const char *text)
{
	char *safe = escape(text, strlen(text));

	fprintf(plot->file, "<text x=\"%.1f\" y=\"%.1f\" %s>", x, y,
		attributes);
	for (const char *c = safe; *c; c++) {
		if (strchr("<>&", *c))
			fprintf(plot->file, "&#%d;", *c);
		else
			fputc(*c, plot->file);
	}
	fputs("</text>\n", plot->file);
	free(safe);
}

static void draw_axes(const struct plot *plot)
{
	const struct replay *replay = plot->replay;
	const char *x_title = "capacity in entries (log scale)";
	const int step = plot->ceiling / 5;
	double labelled = -LEFT;
	char text[16];

	if (replay->weighed)
		x_title = "byte limit (log scale)";
	draw_text(plot, LEFT, 26, "font-weight=\"bold\" font-size=\"15\"",
		  basename(replay->trace));
	draw_text(plot, -(TOP + BOTTOM) / 2.0, 16,
		  "transform=\"rotate(-90)\" text-anchor=\"middle\"",
		  "hit ratio");
	draw_text(plot, (LEFT + RIGHT) / 2.0, BOTTOM + 42,
		  "text-anchor=\"middle\"", x_title);
	for (int percent = 0; percent <= plot->ceiling; percent += step) {
		fprintf(plot->file,
			"<path d=\"M%d %.1fH%d\" stroke=\"#dddddd\"/>\n", LEFT,
			y_of(plot, percent), RIGHT);
		sprintf(text, "%d%%", percent);
		draw_text(plot, LEFT - 8, y_of(plot, percent) + 4,
			  "text-anchor=\"end\"", text);
	}
	for (size_t i = 0; i < plot->nr; i++) {
		const struct label label = limit_label(plot->points[i]);
		const double x = x_of(plot, plot->points[i]);

		if (x - labelled < LETTER * (double)(strlen(label.text) + 1))
			continue;
		labelled = x;
		fprintf(plot->file,
			"<path d=\"M%.1f %dv5\" stroke=\"#777777\"/>\n", x,
			BOTTOM);
		draw_text(plot, x, BOTTOM + 20, "text-anchor=\"middle\"",
			  label.text);
	}
}

static void draw_policy(const struct plot *plot, size_t policy)
{
	const struct replay *replay = plot->replay;
	const struct run *first = run_at(replay, policy, 0);
	const char *colour = colours[policy % COUNT_OF(colours)];
	const char *dash = dashes[policy % COUNT_OF(dashes)];
	const double width = policy ? 1.8 : 3.5;
	const size_t row = TOP + ROW * policy;

	/* The line of opt is black and dotted. */
	if (!first->engine) {
		colour = "#000000";
		dash = "2 4";
	}
	fprintf(plot->file, "<marker id=\"m%zu\" viewBox=\"-1 -1 2 2\"",
		policy);
	fputs(" markerWidth=\"6\" markerHeight=\"6\"", plot->file);
	fputs(" markerUnits=\"userSpaceOnUse\">", plot->file);
	fprintf(plot->file, "<circle r=\"1\" fill=\"%s\"/></marker>\n", colour);
	fprintf(plot->file,
		"<g fill=\"none\" stroke=\"%s\" stroke-width=\"%g\" stroke-dasharray=\"%s\">\n",
		colour, width, dash);
	fprintf(plot->file, "<path d=\"M%d %zuh28\"/>\n", RIGHT + 24, row);
	fprintf(plot->file, "<polyline style=\"marker:url(#m%zu)\" points=\"",
		policy);
	for (size_t i = 0; i < plot->nr; i++) {
		const struct run *run = first + (plot->points[i] - replay->runs);

		if (i)
			fputc(' ', plot->file);
		fprintf(plot->file, "%.1f,%.1f", x_of(plot, run),
			y_of(plot, 100 * run_ratio(replay, run)));
	}
	fputs("\"/>\n</g>\n", plot->file);
	draw_text(plot, RIGHT + 60, (double)row + 4, "", first->config.policy);
}

/**
 * write_plot() - write the hit ratios of a replay as an SVG chart
 * @replay: a finished replay
 * @path: the file to write
 *
 * Ends the program if the file cannot be written, or if no limit can be shown
 * on a log scale.
 */
void write_plot(const struct replay *replay, const char *path)
{
	struct plot plot = {
		.replay = replay,
		.points = xcalloc(replay->nr_limits, sizeof(void *)),
		.ceiling = 5,
	};
	const size_t legend = TOP + ROW * replay->nr_policies;
	size_t longest = 0;

	for (size_t i = 0; i < nr_runs(replay); i++) {
		const struct run *run = &replay->runs[i];
		const uint64_t limit = run_limit(run);

		if (i < replay->nr_limits && limit && limit != MFU_NO_LIMIT)
			plot.points[plot.nr++] = run;
		while (plot.ceiling < 100 * run_ratio(replay, run))
			plot.ceiling += plot.ceiling < 25 ? 5 : 25;
		if (strlen(run->config.policy) > longest)
			longest = strlen(run->config.policy);
	}
	if (!plot.nr)
		die("--plot needs a limit that is above zero and not unlimited");
	qsort(plot.points, plot.nr, sizeof(void *), by_limit);

	plot.file = fopen(path, "w");
	if (!plot.file)
		die("cannot write %s: %s", path, strerror(errno));
	fputs("<svg xmlns=\"http://www.w3.org/2000/svg\"", plot.file);
	fprintf(plot.file, " width=\"%zu\" height=\"%zu\"",
		RIGHT + 72 + LETTER * longest, MAX(legend, HEIGHT));
	fputs(" font-family=\"sans-serif\" font-size=\"12\">\n", plot.file);
	fputs("<rect width=\"100%\" height=\"100%\" fill=\"#ffffff\"/>\n",
	      plot.file);
	draw_axes(&plot);
	for (size_t policy = 0; policy < replay->nr_policies; policy++)
		draw_policy(&plot, policy);
	fputs("</svg>\n", plot.file);
	if (ferror(plot.file) || fclose(plot.file))
		die("cannot write %s: %s", path, strerror(errno));
	free(plot.points);
}
