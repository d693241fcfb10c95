// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The functions of base.h. */
#include "base.h"

#include <endian.h>
#include <sys/auxv.h>
#include <sys/random.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static inline u64 rotate(u64 word, int bits)
{
	return word << bits | word >> (64 - bits);
}

static inline void sip_half(u64 *a, u64 *b, u64 *c, u64 *d, int first, int second)
{
	*a += *b;
	*c += *d;
	*b = rotate(*b, first) ^ *a;
	*d = rotate(*d, second) ^ *c;
	*a = rotate(*a, 32);
}

static inline void sip_round(u64 v[4], u64 word)
{
	v[3] ^= word;
	sip_half(&v[0], &v[1], &v[2], &v[3], 13, 16);
	sip_half(&v[2], &v[1], &v[0], &v[3], 17, 21);
	v[0] ^= word;
}

/* SipHash-1-3, as on a 64-bit kernel, so that a seeded run is the same in both hosts. */
u32 hsiphash(const void *data, size_t len, const hsiphash_key_t *key)
{
	u64 v[4] = {
		key->key[0] ^ 0x736f6d6570736575, key->key[1] ^ 0x646f72616e646f6d,
		key->key[0] ^ 0x6c7967656e657261, key->key[1] ^ 0x7465646279746573,
	};
	u64 last = (u64)len << 56;
	const u8 *bytes = data;
	u64 word;

	for (; len >= sizeof(word); len -= sizeof(word), bytes += sizeof(word)) {
		memcpy(&word, bytes, sizeof(word));
		sip_round(v, le64toh(word));
	}
	while (len--)
		last |= (u64)bytes[len] << 8 * len;
	sip_round(v, last);
	v[2] ^= 0xff;
	sip_round(v, 0);
	sip_round(v, 0);
	sip_round(v, 0);
	return v[0] ^ v[1] ^ v[2] ^ v[3];
}

u32 bitrev32(u32 word)
{
	word = (word & 0x55555555) << 1 | (word & 0xaaaaaaaa) >> 1;
	word = (word & 0x33333333) << 2 | (word & 0xcccccccc) >> 2;
	word = (word & 0x0f0f0f0f) << 4 | (word & 0xf0f0f0f0) >> 4;
	return __builtin_bswap32(word);
}

int match_string(const char *const *words, size_t nr, const char *word)
{
	for (size_t at = 0; at < nr && words[at]; at++)
		if (!strcmp(words[at], word))
			return (int)at;
	return -EINVAL;
}

/* Unlike the kernel's, this would take a minus sign; the core passes only digits. */
int kstrtoull(const char *text, unsigned int base, u64 *result)
{
	char *end;

	errno = 0;
	*result = strtoull(text, &end, (int)base);
	if (end == text || *end)
		return -EINVAL;
	return -errno;
}

long strscpy(char *to, const char *from, size_t size)
{
	const size_t len = snprintf(to, size, "%s", from);

	if (len >= size)
		return -E2BIG;
	return (long)len;
}

static ktime_t shim_clock(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return now.tv_sec * 1000000000LL + now.tv_nsec;
}

ktime_t ktime_get(void)
{
	return shim_clock(CLOCK_MONOTONIC);
}

ktime_t ktime_get_boottime(void)
{
	return shim_clock(CLOCK_BOOTTIME);
}

/* Where a sandbox forbids getrandom(), hash the time with the random bytes that exec gave us. */
void get_random_bytes(void *to, size_t len)
{
	hsiphash_key_t key;

	/* getrandom() is a cancellation point, and a thread must not end during a call. */
	if (syscall(SYS_getrandom, to, len, GRND_NONBLOCK) == (ssize_t)len)
		return;
	memcpy(&key, (const void *)getauxval(AT_RANDOM), sizeof(key));
	while (len--) {
		const u64 input[] = { ktime_get(), len };

		((u8 *)to)[len] = hsiphash(input, sizeof(input), &key);
	}
}

unsigned int num_online_cpus(void)
{
	return sysconf(_SC_NPROCESSORS_ONLN);
}
