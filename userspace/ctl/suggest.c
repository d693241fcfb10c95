// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Guessing which command a user meant. */
#include <string.h>

#include "args.h"

/* Whether one letter is added, left out or changed, or two neighbours are swapped. */
static bool one_edit_apart(const char *a, const char *b)
{
	while (*a && *a == *b) {
		a++;
		b++;
	}
	if (!*a || !*b)
		return strlen(a) + strlen(b) <= 1;
	if (!strcmp(a + 1, b) || !strcmp(a, b + 1) || !strcmp(a + 1, b + 1))
		return true;
	return a[0] == b[1] && a[1] == b[0] && !strcmp(a + 2, b + 2);
}

bool may_mean(const char *typed, const char *command)
{
	static const char *const synonyms[][2] = {
		{ "set", "put" }, { "rm", "del" }, { "delete", "del" }, { "remove", "del" },
		{ "ls", "list" }, { "keys", "list" }, { "flush", "clear" }, { "expire", "touch" },
		{ "decr", "incr" }, { "receive", "recv" },
	};

	for (size_t i = 0; i < COUNT_OF(synonyms); i++)
		if (!strcmp(typed, synonyms[i][0]))
			return !strcmp(command, synonyms[i][1]);
	return !strcasecmp(typed, command) || one_edit_apart(typed, command);
}
