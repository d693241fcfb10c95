// SPDX-License-Identifier: GPL-2.0 OR MIT
/* mfuctl top: one cache, live. Every line is ASCII, and is cut to the terminal's width. */
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include <linux/mfu.h>

#include "commands.h"
#include "snapshot.h"

/* A listing is in the order of a keyed hash, so its start is a fair sample. */
#define SAMPLE		2000
#define BAR_MAX		60
#define SPREAD_ROWS	8

struct screen {
	bool live;
	int columns, rows_left;
};

static struct termios usual_mode;
static bool mode_changed;

static void leave_screen(void)
{
	if (mode_changed)
		tcsetattr(STDIN_FILENO, TCSAFLUSH, &usual_mode);
	fputs("\033[?25h", stdout);
}

/* The last frame stays in view afterwards, and so does any error. */
static void enter_screen(void)
{
	mode_changed = !tcgetattr(STDIN_FILENO, &usual_mode);
	if (mode_changed) {
		struct termios keys = usual_mode;

		keys.c_lflag &= ~(ICANON | ECHO);
		tcsetattr(STDIN_FILENO, TCSANOW, &keys);
	}
	atexit(leave_screen);
	fputs("\033[?25l\033[2J", stdout);
}

static PRINTF_LIKE(2, 3) void line(struct screen *screen, const char *format, ...)
{
	char text[512];
	va_list args;

	if (screen->live && --screen->rows_left <= 0)
		return;
	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	printf("%.*s%s\n", screen->columns - screen->live, text, screen->live ? "\033[K" : "");
}

/* A label, a bar if there is room for one, and a figure. */
static void gauge(struct screen *screen, const char *label, double part, const char *figure)
{
	const int room = screen->columns - 38, width = room > BAR_MAX ? BAR_MAX : room;
	char bar[BAR_MAX + 4] = "";

	if (width >= 5) {
		const int full = part >= 1 ? width : (int)(part * width + (part > 0 ? 0.99 : 0));

		sprintf(bar, "[%*s] ", width, "");
		memset(bar + 1, '#', full);
	}
	line(screen, "%-9s %s%s", label, bar, figure);
}

static double share(uint64_t part, uint64_t whole)
{
	return whole ? (double)part / (double)whole : 0;
}

static void show_rates(struct screen *screen, const struct mfu_stats *was, const struct mfu_stats *now,
		       double seconds)
{
	const uint64_t hits = now->hits - was->hits, misses = now->misses - was->misses;
	const struct {
		const char *name;
		uint64_t events;
	} rates[] = {
		{ "hits", hits }, { "misses", misses },
		{ "inserts", now->inserts - was->inserts }, { "updates", now->updates - was->updates },
		{ "evictions", now->evictions - was->evictions }, { "expired", now->expired - was->expired },
	};
	const size_t across = screen->columns >= 52 ? 2 : 1;
	char text[96], *end = text;

	for (size_t i = 0; i < COUNT_OF(rates); i++) {
		end += sprintf(end, "%s%-9s %11s/s", end > text ? "    " : "", rates[i].name,
			       with_commas((uint64_t)((double)rates[i].events / seconds + 0.5)).text);
		if ((i + 1) % across == 0) {
			line(screen, "%s", text);
			end = text;
		}
	}
	end += hits + misses ? sprintf(end, "%.1f%%", 100 * share(hits, hits + misses)) : sprintf(end, "-");
	sprintf(end, " (%.1f%% ever)", 100 * share(now->hits, now->hits + now->misses));
	gauge(screen, "hit ratio", share(hits, hits + misses), text);
}

static void show_fill(struct screen *screen, const char *label, uint64_t used, uint64_t limit,
		      struct label (*format)(uint64_t))
{
	char text[96];

	sprintf(text, "%s of %s", format(used).text,
		limit == MFU_UNLIMITED ? "unlimited" : format(limit).text);
	gauge(screen, label, limit == MFU_UNLIMITED ? 0 : share(used, limit), text);
}

static void show_staging(struct screen *screen, const struct mfu_stats *was, const struct mfu_stats *now)
{
	char text[96];

	sprintf(text, "%s, of %s", with_commas(now->owed).text, as_size(now->owed_bytes).text);
	gauge(screen, "owed", share(now->owed, now->entries), text);
	show_fill(screen, "readers", now->readers, now->places, with_commas);
	line(screen, "%-9s %s", "writers", with_commas(now->writers).text);
	line(screen, "%-9s %s puts (%s ever)", "waited", with_commas(now->puts_waited - was->puts_waited).text,
	     with_commas(now->puts_waited).text);
}

/* The fullest shard, and the busiest since the last frame, against an even share. */
static void show_shards(struct screen *screen, const struct args *args, struct mfu *cache,
			uint32_t shards, uint64_t *accesses)
{
	uint64_t least = UINT64_MAX, most = 0, busiest = 0, traffic = 0;

	for (uint32_t nr = 0; nr < shards; nr++) {
		struct mfu_stats shard;
		const int err = mfu_shard_stats(cache, nr, &shard);
		uint64_t recent;

		if (err)
			die_cache(cache_name(args), "watch", err);
		recent = shard.hits + shard.misses + shard.inserts + shard.updates - accesses[nr];
		accesses[nr] += recent;
		traffic += recent;
		busiest = recent > busiest ? recent : busiest;
		least = shard.entries < least ? shard.entries : least;
		most = shard.entries > most ? shard.entries : most;
	}
	line(screen, "%-9s %u, of %s to %s", "shards", shards, with_commas(least).text,
	     with_commas(most).text);
	if (shards > 1 && traffic)
		line(screen, "%-9s %.1fx its share", "busiest", share(busiest, traffic) * shards);
}

static void show_spread(struct screen *screen, const struct args *args, struct mfu *cache,
			const struct mfu_stats *stats)
{
	static const char *const labels[SPREAD_ROWS] = {
		"1", "2", "3-4", "5-8", "9-16", "17-64", "65-1024", "1025+",
	};
	static const uint64_t tops[SPREAD_ROWS] = { 1, 2, 4, 8, 16, 64, 1024, UINT64_MAX };
	struct mfu_cursor *cursor = open_cursor(args, cache, 0);
	uint64_t rows[SPREAD_ROWS] = {}, seen;
	struct mfu_item item;
	char text[16];

	for (seen = 0; seen < SAMPLE && next_item(args, cursor, &item); seen++) {
		int row = 0;

		while (item.count > tops[row])
			row++;
		rows[row]++;
	}
	mfu_cursor_close(cursor);
	line(screen, "%-9s %s", "max_freq", with_commas(stats->max_freq).text);
	line(screen, "counts of %s%s entries", seen < stats->entries ? "" : "all ",
	     with_commas(seen).text);
	for (int row = 0; row < SPREAD_ROWS; row++) {
		sprintf(text, "%5.1f%%", 100 * share(rows[row], seen));
		gauge(screen, labels[row], share(rows[row], seen), text);
	}
}

/* Returns false if the user has had enough. */
static bool pause_for(uint64_t ns)
{
	const uint64_t end = monotonic_ns() + ns;

	for (uint64_t now; !interrupted() && (now = monotonic_ns()) < end;) {
		struct pollfd keys = { .fd = mode_changed ? STDIN_FILENO : -1, .events = POLLIN };
		const uint64_t ms = (end - now) / 1000000 + 1;
		char key = 'q';

		if (poll(&keys, 1, ms < 1000 ? (int)ms : 1000) > 0 &&
		    (read(STDIN_FILENO, &key, 1) <= 0 || key == 'q'))
			return false;
	}
	return !interrupted();
}

int cmd_top(const struct args *args)
{
	const uint64_t interval = parse_duration(OPT_INTERVAL, args->option[OPT_INTERVAL] ?: "1s");
	const bool live = isatty(STDOUT_FILENO);
	uint64_t frames = args->option[OPT_FRAMES] ?
		parse_number("--frames", args->option[OPT_FRAMES], 1, UINT64_MAX) : live ? UINT64_MAX : 1;
	struct mfu *cache = open_cache(args, O_RDONLY);
	struct mfu_stats was = read_stats(args, cache), now;
	uint64_t accesses[MFU_SHARDS_MAX] = {}, then = monotonic_ns();

	/* A screen without rows, to have something to compare the first frame with. */
	show_shards(&(struct screen){ true, 0, 0 }, args, cache, was.shards, accesses);
	catch_interrupts();
	if (live)
		enter_screen();
	for (; frames && !fflush(stdout) && pause_for(interval); frames--, was = now) {
		struct winsize size = {};
		struct screen screen = { live, output_columns(), 0 };
		const uint64_t elapsed = monotonic_ns() - then;

		then += elapsed;
		now = read_stats(args, cache);
		ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
		screen.rows_left = size.ws_row ?: 24;
		fputs(live ? "\033[H" : "", stdout);
		line(&screen, "%s: %s%s", now.name, now.policy, live ? "  (q quits)" : "");
		show_rates(&screen, &was, &now, (double)elapsed / 1e9);
		show_fill(&screen, "entries", now.entries, now.capacity, with_commas);
		show_fill(&screen, "bytes", now.bytes, now.max_bytes, as_size);
		if (now.places)
			show_staging(&screen, &was, &now);
		if (now.too_large)
			line(&screen, "%-9s %s puts (%s ever)", "too large",
			     with_commas(now.too_large - was.too_large).text, with_commas(now.too_large).text);
		show_shards(&screen, args, cache, now.shards, accesses);
		show_spread(&screen, args, cache, &now);
		fputs(live ? "\033[J" : "\n", stdout);
	}
	mfu_close(cache);
	return 0;
}
