// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Who may do what, tried as two ordinary users and as root. */
#include <sched.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include "e2e.h"

static struct mfu *handle;

static int try_open(const char *name, int flags)
{
	struct mfu *cache = NULL;
	const int err = mfu_open(name, flags, &cache);

	mfu_close(cache);
	return err;
}

static void alice_creates(void)
{
	CHECK_EQ(put(new_named("own", 0600, -1), "k", "secret"), 0);
	CHECK_EQ(put(new_named("team", 0640, STAFF), "k", "v"), 0);
	new_named("all", 0666, -1);
	new_named("dropbox", 0622, -1);
	new_named("not-staff", 0606, STAFF);
	new_named("not-mine", 0066, -1);
	CHECK_EQ(try_open("not-mine", O_RDONLY), -EACCES);
}

static void bob_tries(void)
{
	CHECK_EQ(try_open("own", O_RDONLY), -EACCES);
	CHECK_EQ(try_open("own", O_WRONLY), -EACCES);
	CHECK_EQ(try_open("team", O_RDWR), -EACCES);
	CHECK(gets_value(open_named("team", O_RDONLY), "k", "v"));
	CHECK_EQ(try_open("dropbox", O_RDONLY), -EACCES);
	CHECK_EQ(put(open_named("dropbox", O_WRONLY), "k", "v"), 0);
	CHECK_EQ(try_open("not-staff", O_RDONLY), -EACCES);
	CHECK_EQ(try_open("absent", O_RDONLY), -ENOENT);
}

static void bob_meddles(void)
{
	struct mfu_config config = MFU_CONFIG_INIT;

	CHECK_EQ(mfu_resize(open_named("all", O_RDWR), &(uint64_t){ 0 }, NULL), -EPERM);
	CHECK_EQ(mfu_resize(open_named(NULL, O_RDWR), &(uint64_t){ 0 }, NULL), -EPERM);
	CHECK_EQ(mfu_destroy("all"), -EPERM);
	CHECK_EQ(mfu_create("all", &config, NULL), -EEXIST);
	config.flags = MFU_REPLACE;
	CHECK_EQ(mfu_create("all", &config, NULL), -EPERM);
	CHECK_EQ(mfu_create("default", &config, NULL), -EPERM);
	config.gid = ALICE;
	CHECK_EQ(mfu_create("forged", &config, NULL), -EPERM);
	config.gid = -1;
	config.uid = ALICE;
	CHECK_EQ(mfu_create("forged", &config, NULL), -EPERM);
}

/* With every capability that a user namespace can give. */
static void bob_plays_root(void)
{
	CHECK_EQ(unshare(CLONE_NEWUSER), 0);
	CHECK_EQ(try_open("own", O_RDONLY), -EACCES);
	CHECK_EQ(mfu_destroy("own"), -EPERM);
	CHECK_EQ(mfu_resize(open_named("all", O_RDWR), &(uint64_t){ 0 }, NULL), -EPERM);
}

static void alice_controls(void)
{
	CHECK_EQ(mfu_resize(open_named("all", O_RDWR), &(uint64_t){ 5 }, NULL), 0);
	CHECK_EQ(mfu_destroy("all"), 0);
}

TEST(owner_group_and_mode)
{
	as_user(ALICE, alice_creates);
	as_user(BOB, bob_tries);
	as_user(BOB, bob_meddles);
	/* A process cannot come back from a user namespace. */
	if (on_module())
		as_user(BOB, bob_plays_root);
	as_user(ALICE, alice_controls);
	CHECK(gets_value(open_named("own", O_RDWR), "k", "secret"));
	CHECK_EQ(stats_of(open_named("team", O_RDWR)).uid, ALICE);
	CHECK_EQ(mfu_destroy("own"), 0);
}

static void use_default(void)
{
	CHECK_EQ(put(open_named(NULL, O_RDWR), "k", "v"), 0);
	CHECK_EQ(mfu_delete(open_named("default", O_RDWR), "k", 1), 0);
}

TEST(default_is_for_whoever_opens_the_device)
{
	needs_module("there is no device");
	as_user(BOB, use_default);
	CHECK_EQ(chmod("/dev/mfu", 0600), 0);
	CHECK_EQ(seteuid(BOB), 0);
	CHECK_EQ(try_open(NULL, O_RDONLY), -EACCES);
	CHECK_EQ(try_open("default", O_RDONLY), -EACCES);
}

/* The operation must be refused alone and in a batch. */
static void denied(struct mfu *cache, enum mfu_code code)
{
	struct mfu_op op = op_on(code, "k", "other");

	CHECK_EQ(mfu_run(cache, &op), -EBADF);
	CHECK_EQ(mfu_batch(cache, &op, 1), 1);
	CHECK_EQ(op.result, -EBADF);
}

TEST(a_handle_has_only_its_access)
{
	struct mfu *cache = new_named("halves", 0600, -1);
	struct mfu *reader = open_named("halves", O_RDONLY);
	struct mfu *writer = open_named("halves", O_WRONLY);
	uint64_t before;

	CHECK_EQ(put(writer, "k", "v"), 0);
	CHECK(gets_value(reader, "k", "v"));
	CHECK_EQ(freq(reader, "k"), 2);
	before = fingerprint(reader);
	denied(reader, MFU_PUT);
	denied(reader, MFU_DELETE);
	denied(reader, MFU_EVICT);
	CHECK_EQ(mfu_clear(reader), -EBADF);
	CHECK_EQ(mfu_resize(reader, &(uint64_t){ 0 }, NULL), -EBADF);
	for (enum mfu_code code = MFU_GET; code <= MFU_VICTIM; code++)
		if (code != MFU_DELETE)
			denied(writer, code);
	CHECK_EQ(raw_call(writer, MFU_IOC_LIST, &(struct mfu_ioc_list){}), -EBADF);
	CHECK(fingerprint(cache) == before);
}

TEST(a_read_only_device_gives_no_more)
{
	struct mfu *device = open_named(NULL, O_RDONLY);
	struct mfu_ioc_name name = { "default", MFU_OPEN_READ | MFU_OPEN_WRITE };

	CHECK_EQ(raw_call(device, MFU_IOC_OPEN, &name), -EBADF);
	CHECK_EQ(raw_call(device, MFU_IOC_CREATE, &(struct mfu_ioc_create){}), -EBADF);
	name.flags = 0;
	CHECK_EQ(raw_call(device, MFU_IOC_DESTROY, &name), -EBADF);
	CHECK_EQ(raw_call(device, MFU_IOC_OPEN, &name), -EINVAL);
}

static int channel[2];

/* One byte and one descriptor, to send or to receive. */
static int pass_descriptor(int fd)
{
	union {
		struct cmsghdr header;
		char space[CMSG_SPACE(sizeof(int))];
	} control = { { CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS } };
	struct msghdr message = {
		.msg_iov = &(struct iovec){ (char[1]){}, 1 }, .msg_iovlen = 1,
		.msg_control = &control, .msg_controllen = sizeof(control),
	};

	memcpy(CMSG_DATA(&control.header), &fd, sizeof(fd));
	if (fd < 0)
		CHECK_EQ(recvmsg(channel[1], &message, 0), 1);
	else
		CHECK_EQ(sendmsg(channel[0], &message, 0), 1);
	memcpy(&fd, CMSG_DATA(&control.header), sizeof(fd));
	return fd;
}

static void alice_passes(void)
{
	handle = new_cache("mfu", 10, MIB, 0);
	CHECK_EQ(put(handle, "k", "for bob"), 0);
	pass_descriptor(mfu_fd(handle));
}

static void bob_receives(void)
{
	struct mfu_ioc_name name = { "default", MFU_OPEN_READ };
	const int fd = pass_descriptor(-1);
	char path[32];

	CHECK_EQ(mfu_from_fd(fd, &handle), 0);
	CHECK(gets_value(handle, "k", "for bob"));
	CHECK_EQ(mfu_resize(handle, &(uint64_t){ 99 }, NULL), -EPERM);
	CHECK_EQ(raw(fd, MFU_IOC_OPEN, &name), -ENOTTY);
	CHECK_EQ(raw(fd, MFU_IOC_CREATE, &(struct mfu_ioc_create){}), -ENOTTY);
	CHECK_EQ(raw(fd, MFU_IOC_NEXT, &(struct mfu_ioc_stats){}), -ENOTTY);
	sprintf(path, "/proc/self/fd/%d", fd);
	CHECK_EQ(open(path, O_RDWR), -1);
}

TEST(a_passed_descriptor_leads_to_its_cache_alone)
{
	needs_module("a handle has no descriptor to pass");
	CHECK_EQ(socketpair(AF_UNIX, SOCK_DGRAM, 0, channel), 0);
	as_user(ALICE, alice_passes);
	as_user(BOB, bob_receives);
}

TEST(no_name_can_forge_a_line)
{
	static const char *const bad[] = {
		"a\nhits 1", "a b", "a/b", "-a", ".a", "\xe9", "a\033", "",
	};
	char longest[65] = "";

	for (size_t i = 0; i < sizeof(bad) / sizeof(*bad); i++)
		CHECK_EQ(mfu_create(bad[i], NULL, NULL), -EINVAL);
	memset(longest, 'n', 64);
	CHECK_EQ(mfu_create(longest, NULL, NULL), -EINVAL);
	CHECK_EQ(mfu_create(longest + 1, NULL, NULL), 0);
}
