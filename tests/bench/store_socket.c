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
	close(channel);
	kill(server, SIGKILL);
	waitpid(server, NULL, 0);
	unlink(address.sun_path);
	rmdir(directory);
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
	}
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

const struct store redis_store = { "Redis", redis_open, redis_put, redis_get, redis_get_batch, stop, false };
