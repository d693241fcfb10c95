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

static void connect_to_server(void)
{
	const struct sockaddr *to = (struct sockaddr *)&address;

	channel = socket(AF_UNIX, SOCK_STREAM, 0);
	for (int tries = 0; connect(channel, to, sizeof(address)); tries++) {
		MUST(tries < 3000);
		MUST(!waitpid(server, NULL, WNOHANG));
		usleep(10000);
	}
}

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
	connect_to_server();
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
	size_t at = 0;

	while (at + HEADER_LEN <= reply_len) {
		memset(reply + at + 16, 0, 8);
		at += HEADER_LEN + (uint8_t)reply[at + 11];
	}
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
	const size_t value_len = len;
	const char *value = value_of(key);

	to = mempcpy(to, len_text, len_text_len);
	to = mempcpy(to, value, value_len);
	return ADD(to, "\r\n");
}

static bool memcached_open(size_t capacity, size_t value_len)
{
	const char *const argv[] = {
		"memcached", "-s", address.sun_path, "-u", "root", "-t", "1",
		"-m", "512", "-I", "2m", NULL,
	};

	return start(argv, value_len);
}

static bool served_open(size_t capacity, size_t value_len)
{
	const char *const argv[] = {
		"mfu-memcached", "--cache", "bench", "-s", address.sun_path, "-t", "1",
		"-m", "512", "-I", "2m", NULL,
	};

	return start(argv, value_len);
}

static void served_close(void)
{
	stop();
	if (mfu_backend() != MFU_BACKEND_PROCESS)
		MUST(!mfu_destroy("bench"));
}

static void memcached_put(const struct key *key)
{
	char *answer = ADD(expected, "STORED\r\n");
	char *asked = ADD(request, "set ");

	asked = mempcpy(asked, key, KEY_LEN);
	asked = ADD(asked, " 0 0 ");
	asked = add_value(asked, key);
	exchange(asked, answer, NULL);
}

static bool memcached_get_some(const struct key *keys, int nr, const char *miss)
{
	char *asked = ADD(request, "get");
	char *answer = expected;

	for (int i = 0; i < nr; i++) {
		asked = ADD(asked, " ");
		asked = mempcpy(asked, &keys[i], KEY_LEN);
		answer = ADD(answer, "VALUE ");
		answer = mempcpy(answer, &keys[i], KEY_LEN);
		answer = ADD(answer, " 0 ");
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
	char *answer = ADD(expected, "HD\r\n");
	char *asked = ADD(request, "ms ");

	asked = mempcpy(asked, key, KEY_LEN);
	asked = ADD(asked, " ");
	asked = add_value(asked, key);
	exchange(asked, answer, NULL);
}

static bool meta_get(const struct key *key)
{
	char *answer = add_value(ADD(expected, "VA "), key);
	char *asked = ADD(request, "mg ");

	asked = mempcpy(asked, key, KEY_LEN);
	asked = ADD(asked, " v\r\n");
	return exchange(asked, answer, "EN\r\n");
}

static void meta_get_batch(const struct key *keys)
{
	char *asked = request;
	char *answer = expected;

	for (int i = 0; i < BATCH; i++) {
		asked = ADD(asked, "mg ");
		asked = mempcpy(asked, &keys[i], KEY_LEN);
		asked = ADD(asked, " v q\r\n");
		answer = add_value(ADD(answer, "VA "), &keys[i]);
	}
	exchange(ADD(asked, "mn\r\n"), ADD(answer, "MN\r\n"), NULL);
}

enum opcode { GET = 0, SET = 1, QUIET_GET = 9, NOOP = 10 };

/* A request or an answer of under 256 bytes, with extras that are zero. Either key may be NULL. */
static char *add_packet(char *to, bool answer, enum opcode opcode, uint8_t extras,
			const struct key *key, const struct key *value_of_key)
{
	const uint8_t key_len = key ? KEY_LEN : 0;
	const uint8_t value_len = value_of_key ? len : 0;
	const uint8_t head[HEADER_LEN + 8] = {
		[0] = 0x80 + answer,
		[1] = opcode,
		[3] = key_len,
		[4] = extras,
		[11] = extras + key_len + value_len,
	};

	binary = true;
	to = mempcpy(to, head, HEADER_LEN + extras);
	if (key)
		to = mempcpy(to, key, KEY_LEN);
	if (value_of_key)
		to = mempcpy(to, value_of(value_of_key), len);
	return to;
}

static void binary_put(const struct key *key)
{
	char *answer = add_packet(expected, true, SET, 0, NULL, NULL);
	char *asked = add_packet(request, false, SET, 8, key, key);

	exchange(asked, answer, NULL);
}

static bool binary_get(const struct key *key)
{
	char *answer = add_packet(expected, true, GET, 4, NULL, key);
	char *asked = add_packet(request, false, GET, 0, key, NULL);

	return exchange(asked, answer, "");
}

static void binary_get_batch(const struct key *keys)
{
	char *asked = request;
	char *answer = expected;

	for (int i = 0; i < BATCH; i++) {
		asked = add_packet(asked, false, QUIET_GET, 0, &keys[i], NULL);
		answer = add_packet(answer, true, QUIET_GET, 4, NULL, &keys[i]);
	}
	answer = add_packet(answer, true, NOOP, 0, NULL, NULL);
	asked = add_packet(asked, false, NOOP, 0, NULL, NULL);
	exchange(asked, answer, NULL);
}

static bool redis_open(size_t capacity, size_t value_len)
{
	const char *const argv[] = {
		"redis-server", "--port", "0", "--unixsocket", address.sun_path,
		"--save", "", "--logfile", "/dev/null", NULL,
	};

	return start(argv, value_len);
}

static char *add_redis_key(char *to, const struct key *key)
{
	to = ADD(to, "$16\r\n");
	to = mempcpy(to, key, KEY_LEN);
	return ADD(to, "\r\n");
}

static void redis_put(const struct key *key)
{
	char *answer = ADD(expected, "+OK\r\n");
	char *asked = ADD(request, "*3\r\n$3\r\nSET\r\n");

	asked = add_redis_key(asked, key);
	asked = ADD(asked, "$");
	asked = add_value(asked, key);
	exchange(asked, answer, NULL);
}

static bool redis_get(const struct key *key)
{
	char *answer = add_value(ADD(expected, "$"), key);
	char *asked = ADD(request, "*2\r\n$3\r\nGET\r\n");

	asked = add_redis_key(asked, key);
	return exchange(asked, answer, "$-1\r\n");
}

static void redis_get_batch(const struct key *keys)
{
	char *asked = ADD(request, "*65\r\n$4\r\nMGET\r\n");
	char *answer = ADD(expected, "*64\r\n");

	for (int i = 0; i < BATCH; i++) {
		asked = add_redis_key(asked, &keys[i]);
		answer = add_value(ADD(answer, "$"), &keys[i]);
	}
	exchange(asked, answer, NULL);
}

const struct store memcached_store = {
	.name = "memcached",
	.open = memcached_open,
	.put = memcached_put,
	.get = memcached_get,
	.get_batch = memcached_get_batch,
	.close = stop,
};

const struct store served_store = {
	.name = "mfu-memcached",
	.open = served_open,
	.put = memcached_put,
	.get = memcached_get,
	.get_batch = memcached_get_batch,
	.close = served_close,
};

const struct store meta_stores[] = {
	{ "memcached, meta", memcached_open, meta_put, meta_get, meta_get_batch, stop, false },
	{ "mfu, meta", served_open, meta_put, meta_get, meta_get_batch, served_close, false },
};

const struct store binary_stores[] = {
	{ "memcached, bin", memcached_open, binary_put, binary_get, binary_get_batch, stop, false },
	{ "mfu, bin", served_open, binary_put, binary_get, binary_get_batch, served_close, false },
};

const struct store redis_store = {
	.name = "Redis",
	.open = redis_open,
	.put = redis_put,
	.get = redis_get,
	.get_batch = redis_get_batch,
	.close = stop,
};
