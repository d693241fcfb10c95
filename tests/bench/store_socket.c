// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * memcached, mfu-memcached and Redis, each started on a Unix socket of its own. The client is
 * as thin as one can be: it writes the request, and compares the reply with the
 * bytes that it must be.
 */
#include <signal.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include "libmfu.h"
#include "store.h"

#define ADD(to, literal)	mempcpy(to, literal, sizeof(literal) - 1)

static char request[VALUE_MAX + 4096], expected[VALUE_MAX + 4096], reply[VALUE_MAX + 4096];
static struct sockaddr_un address = { .sun_family = AF_UNIX };
static char directory[80], len_text[32];
static size_t len, len_text_len;
static pid_t server;
static int channel;
static bool binary;

static bool start(const char *const *argv, size_t value_len)
{
	len = value_len;
	len_text_len = sprintf(len_text, "%zu\r\n", len);
	snprintf(directory, sizeof(directory), "%s/mfu-bench-XXXXXX", getenv("TMPDIR") ?: "/tmp");
	MUST(mkdtemp(directory));
	sprintf(address.sun_path, "%s/socket", directory);
	server = fork();
	MUST(server >= 0);
	if (!server) {
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		execvp(argv[0], (char *const *)argv);
		err(1, "cannot run %s", argv[0]);
	}
	channel = socket(AF_UNIX, SOCK_STREAM, 0);
	for (int tries = 0; connect(channel, (struct sockaddr *)&address, sizeof(address)); tries++) {
		MUST(tries < 3000 && !waitpid(server, NULL, WNOHANG));
		usleep(10000);
	}
	return true;
}

static void stop(void)
{
	binary = false;
	close(channel);
	kill(server, SIGKILL);
	waitpid(server, NULL, 0);
	unlink(address.sun_path);
	rmdir(directory);
}

#define HEADER_LEN	24

/* The cas value in the header of a binary answer cannot be foreseen. */
static void forget_cas(size_t reply_len)
{
	for (size_t at = 0; at + HEADER_LEN <= reply_len; at += HEADER_LEN + (uint8_t)reply[at + 11])
		memset(reply + at + 16, 0, 8);
}

/* Returns false if the reply is @miss, which no hit starts with. */
static bool exchange(const char *request_end, const char *expected_end, const char *miss)
{
	const size_t want = expected_end - expected;
	size_t got = 0;

	MUST(write(channel, request, request_end - request) == request_end - request);
	while (got < want) {
		const ssize_t more = read(channel, reply + got, sizeof(reply) - got);

		MUST(more > 0);
		got += more;
		if (miss && got < want && got == strlen(miss) && !memcmp(reply, miss, got))
			return false;
		if (miss && binary && got > HEADER_LEN && reply[7] == 1)
			return false;
	}
	if (binary)
		forget_cas(got);
	MUST(got == want && !memcmp(reply, expected, want));
	return true;
}

/* Both protocols send a value as its length, then its bytes. */
static char *add_value(char *to, const struct key *key)
{
	return ADD(mempcpy(mempcpy(to, len_text, len_text_len), value_of(key), len), "\r\n");
}

static bool memcached_open(size_t capacity, size_t value_len)
{
	return start((const char *[]){ "memcached", "-s", address.sun_path, "-u", "root", "-t", "1",
				       "-m", "512", "-I", "2m", NULL }, value_len);
}

static bool served_open(size_t capacity, size_t value_len)
{
	return start((const char *[]){ "mfu-memcached", "--cache", "bench", "-s", address.sun_path, "-t", "1",
				       "-m", "512", "-I", "2m", NULL }, value_len);
}

static void served_close(void)
{
	stop();
	MUST(mfu_backend() == MFU_BACKEND_PROCESS || !mfu_destroy("bench"));
}

static void memcached_put(const struct key *key)
{
	exchange(add_value(ADD(mempcpy(ADD(request, "set "), key, KEY_LEN), " 0 0 "), key),
		 ADD(expected, "STORED\r\n"), NULL);
}

static bool memcached_get_some(const struct key *keys, int nr, const char *miss)
{
	char *asked = ADD(request, "get"), *answer = expected;

	for (int i = 0; i < nr; i++) {
		asked = mempcpy(ADD(asked, " "), &keys[i], KEY_LEN);
		answer = ADD(mempcpy(ADD(answer, "VALUE "), &keys[i], KEY_LEN), " 0 ");
		answer = add_value(answer, &keys[i]);
	}
	return exchange(ADD(asked, "\r\n"), ADD(answer, "END\r\n"), miss);
}

static bool memcached_get(const struct key *key)
{
	return memcached_get_some(key, 1, "END\r\n");
}

static void memcached_get_batch(const struct key *keys)
{
	memcached_get_some(keys, BATCH, NULL);
}

static void meta_put(const struct key *key)
{
	exchange(add_value(ADD(mempcpy(ADD(request, "ms "), key, KEY_LEN), " "), key), ADD(expected, "HD\r\n"), NULL);
}

static bool meta_get(const struct key *key)
{
	return exchange(ADD(mempcpy(ADD(request, "mg "), key, KEY_LEN), " v\r\n"), add_value(ADD(expected, "VA "), key),
			"EN\r\n");
}

static void meta_get_batch(const struct key *keys)
{
	char *asked = request, *answer = expected;

	for (int i = 0; i < BATCH; i++) {
		asked = ADD(mempcpy(ADD(asked, "mg "), &keys[i], KEY_LEN), " v q\r\n");
		answer = add_value(ADD(answer, "VA "), &keys[i]);
	}
	exchange(ADD(asked, "mn\r\n"), ADD(answer, "MN\r\n"), NULL);
}

enum opcode { GET = 0, SET = 1, QUIET_GET = 9, NOOP = 10 };

/* A request or an answer of under 256 bytes, with extras that are zero. Either key may be NULL. */
static char *add_packet(char *to, bool answer, enum opcode opcode, uint8_t extras, const struct key *key,
			const struct key *value_of_key)
{
	const uint8_t key_len = key ? KEY_LEN : 0, value_len = value_of_key ? len : 0;
	const uint8_t head[HEADER_LEN + 8] = { 0x80 + answer, opcode, 0, key_len, extras, [11] = extras + key_len + value_len };

	binary = true;
	to = mempcpy(to, head, HEADER_LEN + extras);
	to = key ? mempcpy(to, key, KEY_LEN) : to;
	return value_of_key ? mempcpy(to, value_of(value_of_key), len) : to;
}

static void binary_put(const struct key *key)
{
	exchange(add_packet(request, false, SET, 8, key, key), add_packet(expected, true, SET, 0, NULL, NULL), NULL);
}

static bool binary_get(const struct key *key)
{
	return exchange(add_packet(request, false, GET, 0, key, NULL), add_packet(expected, true, GET, 4, NULL, key), "");
}

static void binary_get_batch(const struct key *keys)
{
	char *asked = request, *answer = expected;

	for (int i = 0; i < BATCH; i++) {
		asked = add_packet(asked, false, QUIET_GET, 0, &keys[i], NULL);
		answer = add_packet(answer, true, QUIET_GET, 4, NULL, &keys[i]);
	}
	exchange(add_packet(asked, false, NOOP, 0, NULL, NULL), add_packet(answer, true, NOOP, 0, NULL, NULL), NULL);
}

static bool redis_open(size_t capacity, size_t value_len)
{
	return start((const char *[]){ "redis-server", "--port", "0", "--unixsocket", address.sun_path,
				       "--save", "", "--logfile", "/dev/null", NULL }, value_len);
}

static char *add_redis_key(char *to, const struct key *key)
{
	return ADD(mempcpy(ADD(to, "$16\r\n"), key, KEY_LEN), "\r\n");
}

static void redis_put(const struct key *key)
{
	exchange(add_value(ADD(add_redis_key(ADD(request, "*3\r\n$3\r\nSET\r\n"), key), "$"), key),
		 ADD(expected, "+OK\r\n"), NULL);
}

static bool redis_get(const struct key *key)
{
	return exchange(add_redis_key(ADD(request, "*2\r\n$3\r\nGET\r\n"), key),
			add_value(ADD(expected, "$"), key), "$-1\r\n");
}

static void redis_get_batch(const struct key *keys)
{
	char *asked = ADD(request, "*65\r\n$4\r\nMGET\r\n"), *answer = ADD(expected, "*64\r\n");

	for (int i = 0; i < BATCH; i++) {
		asked = add_redis_key(asked, &keys[i]);
		answer = add_value(ADD(answer, "$"), &keys[i]);
	}
	exchange(asked, answer, NULL);
}

const struct store memcached_store = {
	"memcached", memcached_open, memcached_put, memcached_get, memcached_get_batch, stop, false,
};

const struct store served_store = {
	"mfu-memcached", served_open, memcached_put, memcached_get, memcached_get_batch, served_close, false,
};

const struct store meta_stores[] = {
	{ "memcached, meta", memcached_open, meta_put, meta_get, meta_get_batch, stop, false },
	{ "mfu, meta", served_open, meta_put, meta_get, meta_get_batch, served_close, false },
};

const struct store binary_stores[] = {
	{ "memcached, bin", memcached_open, binary_put, binary_get, binary_get_batch, stop, false },
	{ "mfu, bin", served_open, binary_put, binary_get, binary_get_batch, served_close, false },
};

const struct store redis_store = { "Redis", redis_open, redis_put, redis_get, redis_get_batch, stop, false };
