// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The meta protocol; see protocol.h. As in memcached, a command ignores the flags that only others use. */
#include <resolv.h>
#include <string.h>

/* resolv.h gives these names to the updates of DNS. */
#undef ADD
#undef DELETE

#include "protocol.h"

#define BAD_TOKEN	"CLIENT_ERROR bad token in command line format\r\n"
#define NO_STATE	"CLIENT_ERROR flag not supported: this server keeps no stale, win or access state\r\n"

#define OPAQUE_MAX	32
/* The most that an answer's first line takes. No flag comes twice. */
#define HEAD_MAX	(KEY_MAX + OPAQUE_MAX + 8 * NUMBER_LEN_MAX)

/**
 * struct meta - a meta command
 * @request: what to run
 * @letter: the second letter of its name
 * @key: as the client sent it
 * @flags: the rest of the line
 * @seen: a bit for each flag's letter
 * @decoded: the key, if it came in base64
 */
struct meta {
	struct request request;
	char letter;
	struct text key, flags;
	uint64_t seen;
	unsigned char decoded[KEY_MAX];
};

bool is_meta(struct text name)
{
	return name.len == 2 && name.at[0] == 'm' && name.at[1] && strchr("gsdane", name.at[1]);
}

static uint64_t bit_of(char letter)
{
	return 1ULL << (letter - 'A');
}

static bool has(const struct meta *meta, char flag)
{
	return meta->seen & bit_of(flag);
}

/* The parsers return the line that refuses the request, or NULL. */
static const char *parse_mode(struct meta *meta, struct text token)
{
	static const struct {
		char letter, mode;
		enum command command;
	} modes[] = {
		{ 's', 'S', SET }, { 's', 'E', ADD }, { 's', 'R', REPLACE }, { 's', 'A', APPEND }, { 's', 'P', PREPEND },
		{ 'a', 'I', INCR }, { 'a', '+', INCR }, { 'a', 'D', DECR }, { 'a', '-', DECR },
	};

	if (meta->letter != 's' && meta->letter != 'a')
		return NULL;
	for (size_t i = 0; token.len == 1 && i < sizeof(modes) / sizeof(*modes); i++) {
		if (modes[i].letter == meta->letter && modes[i].mode == *token.at) {
			meta->request.command = modes[i].command;
			return NULL;
		}
	}
	return "CLIENT_ERROR invalid mode for M token\r\n";
}

static const char *parse_flag(struct meta *meta, char flag, struct text token)
{
	struct request *request = &meta->request;
	uint64_t flags;

	switch (flag) {
	case 'b': case 'c': case 'f': case 'k': case 'q': case 's': case 't': case 'u': case 'v': case 'L': case 'P':
		return NULL;
	case 'h': case 'l': case 'I': case 'R':
		return NO_STATE;
	case 'C':
		return parse_unsigned(token, UINT64_MAX, &request->cas) ? NULL : BAD_TOKEN;
	case 'D':
		return parse_unsigned(token, UINT64_MAX, &request->delta) ? NULL : BAD_TOKEN;
	case 'F':
		if (!parse_unsigned(token, UINT32_MAX, &flags))
			return BAD_TOKEN;
		request->flags = flags;
		return NULL;
	case 'J':
		return parse_unsigned(token, UINT64_MAX, &request->initial) ? NULL : BAD_TOKEN;
	case 'M':
		return parse_mode(meta, token);
	case 'N':
		if (meta->letter != 'a')
			return NO_STATE;
		return parse_signed(token, &request->initial_expiry) ? NULL : BAD_TOKEN;
	case 'O':
		return token.len <= OPAQUE_MAX ? NULL : "CLIENT_ERROR opaque token too long\r\n";
	case 'T':
		if (!parse_signed(token, &request->expiry))
			return BAD_TOKEN;
		/* For a number that is created, the later of N and T holds. */
		request->initial_expiry = request->expiry;
		return NULL;
	default:
		return "CLIENT_ERROR invalid flag\r\n";
	}
}

static bool decode_key(struct meta *meta)
{
	char encoded[KEY_MAX + 1];
	int len;

	*(char *)mempcpy(encoded, meta->key.at, meta->key.len) = '\0';
	len = strlen(encoded) == meta->key.len ? b64_pton(encoded, meta->decoded, sizeof(meta->decoded)) : 0;
	meta->request.key = (struct text){ (const char *)meta->decoded, len };
	return len > 0;
}

static const char *parse(struct meta *meta)
{
	struct request *request = &meta->request;
	struct text rest = meta->flags, word;

	if (!meta->key.len || meta->key.len > KEY_MAX)
		return BAD_FORMAT;
	while ((word = next_word(&rest)).len) {
		const char *error = parse_flag(meta, *word.at, (struct text){ word.at + 1, word.len - 1 });

		if (error)
			return error;
		if (has(meta, *word.at))
			return "CLIENT_ERROR duplicate flag\r\n";
		meta->seen |= bit_of(*word.at);
	}
	if (has(meta, 'b') && !decode_key(meta))
		return "CLIENT_ERROR error decoding key\r\n";
	/* An add has no item to compare with. To append, prepend and count, 0 stands for any version. */
	if (request->command == SET || request->command == REPLACE || request->command == DELETE)
		request->has_cas = has(meta, 'C');
	else
		request->has_cas = request->cas && request->command != ADD;
	request->creates = has(meta, 'N');
	request->touches = has(meta, 'T') && meta->letter != 'e';
	request->peeks = has(meta, 'u') || meta->letter == 'e';
	request->omits_value = !has(meta, 'v');
	return NULL;
}

static char *add_ttl(char *to, uint64_t ttl_ns)
{
	return ttl_ns ? add_number(to, seconds_of(ttl_ns)) : stpcpy(to, "-1");
}

/* Add the flags that ask for something back, in the request's order. @known lists those that have an answer. */
static char *add_flags(char *to, const struct meta *meta, const struct item *item, const char *known)
{
	struct text rest = meta->flags, word;
	uint64_t ttl_ns = item->ttl_ns;

	while ((word = next_word(&rest)).len) {
		const char flag = *word.at;

		if (flag == 'T' && meta->letter == 'g')
			ttl_ns = lifetime(meta->request.expiry);
		if (!strchr(known, flag))
			continue;
		*to++ = ' ';
		*to++ = flag;
		if (flag == 'O') {
			to = mempcpy(to, word.at + 1, word.len - 1);
		} else if (flag == 'k') {
			to = mempcpy(to, meta->key.at, meta->key.len);
			to = has(meta, 'b') ? stpcpy(to, " b") : to;
		} else if (flag == 't') {
			to = add_ttl(to, ttl_ns);
		} else {
			to = add_number(to, flag == 'c' ? item->cas : flag == 'f' ? item->flags : item->value.len);
		}
	}
	return to;
}

static const char *flags_with_answers(const struct meta *meta, enum status status)
{
	if (meta->letter == 's')
		return "Okc";
	if (status != DONE || meta->letter == 'd')
		return "Ok";
	return meta->letter == 'g' ? "Okcfst" : "Okct";
}

static void answer(struct exchange *exchange, const struct meta *meta, enum status status, const struct item *item)
{
	static const char *const codes[] = {
		[DONE] = "HD", [NOT_FOUND] = "NF", [OTHER_CAS] = "EX", [NOT_STORED] = "NS", [DECLINED] = "NS",
	};
	const bool reads = meta->request.command == GET;
	const bool with_value = status == DONE && has(meta, 'v') && (meta->letter == 'g' || meta->letter == 'a');
	char *at;

	if (has(meta, 'q') && status == (reads ? NOT_FOUND : DONE))
		return;
	at = buffer_room(exchange->out, HEAD_MAX + (with_value ? item->value.len : 0));
	if (!at)
		return;
	if (meta->letter == 'e' && status == DONE) {
		at = mempcpy(stpcpy(at, "ME "), meta->key.at, meta->key.len);
		at = add_number(stpcpy(add_ttl(stpcpy(at, " exp="), item->ttl_ns), " cas="), item->cas);
		at = add_number(stpcpy(at, " size="), meta->request.key.len + item->value.len);
	} else {
		at = with_value ? add_number(stpcpy(at, "VA "), item->value.len) :
				  stpcpy(at, reads && status == NOT_FOUND ? "EN" : codes[status]);
		at = add_flags(at, meta, item, flags_with_answers(meta, status));
	}
	at = mempcpy(at, "\r\n", 2);
	if (with_value)
		at = mempcpy(mempcpy(at, item->value.at, item->value.len), "\r\n", 2);
	buffer_end_at(exchange->out, at);
}

static enum progress run(struct exchange *exchange, char letter, struct text rest)
{
	const enum command command = letter == 's' ? SET : letter == 'd' ? DELETE : letter == 'a' ? INCR : GET;
	struct meta meta = { .request = { .command = command, .delta = 1 }, .letter = letter, .key = next_word(&rest) };
	enum progress progress = ANSWERED;
	const char *error = NULL;
	enum status status;
	struct item item;
	uint64_t size = 0;

	if (letter == 's' && !parse_unsigned(next_word(&rest), INT32_MAX - 2, &size))
		error = BAD_FORMAT;
	/* The data of a set that is refused must not be taken for commands. */
	else if (letter == 's')
		exchange->used = size + 2;
	meta.request.key = meta.key;
	meta.flags = rest;
	error = error ?: parse(&meta);
	if (error) {
		refuse(exchange, error);
		return ANSWERED;
	}
	if (letter == 's' && !take_data(exchange, size, &meta.request.value, &progress))
		return progress;
	status = run_request(exchange->store, &meta.request, &item);
	if (status >= NOT_A_NUMBER)
		refuse(exchange, error_line(status));
	else
		answer(exchange, &meta, status, &item);
	return ANSWERED;
}

enum progress meta_request(struct exchange *exchange, struct text name, struct text rest)
{
	enum progress progress = ANSWERED;

	if (name.at[1] == 'n')
		reply(exchange, "MN\r\n");
	else
		progress = run(exchange, name.at[1], rest);
	count(exchange->store->counters, CMD_META, progress == ANSWERED);
	return progress;
}
