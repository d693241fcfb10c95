// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The module's staging and streams against other ways to pass items to three readers. */
#include "passing.h"

#define KIB	(1UL << 10)
#define MIB	(1UL << 20)

enum { VIEW, DEFAULT_VIEW, STREAM, PIPES, ICEORYX, RING, TRANSPORTS };

static const struct transport *const transports[TRANSPORTS] = {
	[VIEW] = &view_transport,
	[DEFAULT_VIEW] = &default_view_transport,
	[STREAM] = &stream_transport,
	[PIPES] = &pipes_transport,
	[ICEORYX] = &iceoryx_transport,
	[RING] = &ring_transport,
};

/**
 * struct row - one size of item
 * @name: for people, and for the command line
 * @items: what a full run passes
 * @peer: the transport that a view is compared with
 * @goal: the most that a view should cost, over @peer
 */
struct row {
	const char *name;
	struct items items;
	int peer;
	double goal;
};

/* Below 1 MiB a view is a copy, and the goal is the cost in release 1.2.0, rounded up. */
static const struct row rows[] = {
	{ "4 KiB", { 4 * KIB, 0, 2000 }, PIPES, 1.30 },
	{ "64 KiB", { 64 * KIB, 0, 400 }, PIPES, 0.40 },
	{ "512 KiB", { 512 * KIB, 0, 96 }, PIPES, 0.23 },
	{ "1 MiB", { MIB, 0, 64 }, PIPES, 0.6 },
	{ "2,000,000 bytes", { 2000000, 0, 32 }, PIPES, 0.6 },
	{ "4,000,000 bytes", { 4000000, 0, 24 }, PIPES, 0.6 },
	{ "6,220,800 bytes", { 6220800, 0, 24 }, RING, 2.5 },
	{ "6 MiB", { 6 * MIB, 0, 24 }, RING, 1.1 },
	{ "about 6 MiB", { 6 * MIB, 6 * MIB / 5, 48 }, RING, 2.5 },
	{ "32 MiB", { 32 * MIB, 0, 12 }, RING, 1.1 },
};

#define ROWS	(sizeof(rows) / sizeof(rows[0]))

/* From this size, a stream should cost at most STREAM_GOAL times what the ring does. */
#define STREAM_GOAL_FROM	(64 * KIB)
#define STREAM_GOAL		2.7

/* Pass a quarter of the items, and only through the transports that a goal names. */
static bool quick;
static bool view_only;
static bool counting;
static bool chosen[ROWS];
static double costs[ROWS][TRANSPORTS];

static bool is_measured(const struct row *row, int transport)
{
	if (transport == VIEW)
		return true;
	if (view_only)
		return false;
	if (!quick)
		return true;
	return transport == row->peer || transport == STREAM || transport == RING;
}

static void measure_row(const struct row *row, double *row_costs)
{
	struct items items = row->items;

	if (quick)
		items.count /= 4;
	for (int i = 0; i < TRANSPORTS; i++)
		if (is_measured(row, i))
			row_costs[i] = measure_passing(transports[i], &items);
}

static void report_costs(void)
{
	const int columns = view_only ? 1 : TRANSPORTS;

	printf("%s for an item, from one writer to %d readers\n",
	       counting ? "Instructions" : "Nanoseconds", READERS);
	printf("  %-16s", "");
	for (int i = 0; i < columns; i++)
		printf(" %14s", transports[i]->name);
	putchar('\n');
	for (size_t row = 0; row < ROWS; row++) {
		if (!chosen[row])
			continue;
		measure_row(&rows[row], costs[row]);
		printf("  %-16s", rows[row].name);
		for (int i = 0; i < columns; i++) {
			if (costs[row][i] > 0)
				printf(" %14.0f", costs[row][i]);
			else
				printf(" %14s", "-");
		}
		putchar('\n');
	}
}

static void report_view_targets(void)
{
	char what[64];

	for (size_t row = 0; row < ROWS; row++) {
		const int peer = rows[row].peer;

		if (!chosen[row])
			continue;
		snprintf(what, sizeof(what), "a view of %s, over %s", rows[row].name,
			 transports[peer]->name);
		against_target(what, costs[row][VIEW] / costs[row][peer], AT_MOST, rows[row].goal);
	}
}

static void report_stream_targets(void)
{
	char what[64];

	for (size_t row = 0; row < ROWS; row++) {
		if (!chosen[row] || rows[row].items.len < STREAM_GOAL_FROM)
			continue;
		snprintf(what, sizeof(what), "a stream of %s, over %s", rows[row].name,
			 transports[RING]->name);
		against_target(what, costs[row][STREAM] / costs[row][RING], AT_MOST, STREAM_GOAL);
	}
}

static void choose_row(const char *name)
{
	for (size_t row = 0; row < ROWS; row++) {
		if (!strcmp(name, rows[row].name)) {
			chosen[row] = true;
			return;
		}
	}
	errx(2, "no such option or row: %s\n"
	     "usage: bench-transports [--quick] [--instructions] [--view-only] [ROW]...", name);
}

int main(int argc, char **argv)
{
	bool all_rows = true;

	for (int i = 1; i < argc; i++) {
		if (!strcmp(argv[i], "--quick")) {
			quick = true;
		} else if (!strcmp(argv[i], "--instructions")) {
			counting = true;
		} else if (!strcmp(argv[i], "--view-only")) {
			view_only = true;
		} else {
			choose_row(argv[i]);
			all_rows = false;
		}
	}
	if (all_rows)
		memset(chosen, true, sizeof(chosen));
	setvbuf(stdout, NULL, _IOLBF, 0);
	report_costs();
	if (view_only)
		return 0;
	report_view_targets();
	report_stream_targets();
	return 0;
}
