// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The list of the readers and writers of a stream or a staging cache, and who may see it. */
#include <sched.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "staging.h"
#include "stream.h"

static struct mfu *sender;
static struct mfu_member_info member;

/* The next member must be this process, with these fields. */
static void check_next(struct mfu *cache, bool writer, uint64_t behind, const char *group,
		       uint32_t flags)
{
	const uint64_t last = member.id;

	CHECK_EQ(mfu_next_member(cache, &member), 1);
	CHECK(member.id > last);
	CHECK_EQ(member.writer, writer);
	CHECK_EQ(member.behind, behind);
	CHECK(!strcmp(member.group, group));
	CHECK_EQ(member.flags, flags);
	CHECK_EQ(member.pid, getpid());
	CHECK(!strncmp(member.command, program_invocation_short_name, sizeof(member.command) - 1));
}

static void check_no_more(struct mfu *cache)
{
	CHECK_EQ(mfu_next_member(cache, &member), 0);
	member.id = 0;
}

TEST(each_end_is_listed_until_it_leaves)
{
	struct mfu *plain = new_receiver();
	struct mfu *first = new_member("pool");
	struct mfu *second = new_member("pool");
	struct mfu *latest = new_latest();
	struct mfu *onlooker;

	CHECK_EQ(mfu_next_member(plain, &member), -ENOTCONN);
	sender = new_sender(4, 1, 8);
	onlooker = open_named(STREAM, O_RDONLY);
	for (int number = 0; number < 5; number++)
		CHECK_EQ(send_number(sender, number, 0), 0);
	for (int number = 0; number < 2; number++) {
		CHECK_EQ(recv_number(plain, 0), number);
		CHECK_EQ(recv_number(first, 0), number);
	}
	check_next(onlooker, true, 0, "", 0);
	check_next(sender, false, 3, "", 0);
	check_next(plain, false, 4, "pool", 0);
	check_next(first, false, 4, "pool", 0);
	check_next(latest, false, 1, "", MFU_LATEST);
	check_no_more(onlooker);

	CHECK_EQ(recv_number(latest, 0), 4);
	CHECK_EQ(mfu_finish(first), 0);
	CHECK_EQ(mfu_finish(sender), 0);
	mfu_close(plain);
	check_next(second, false, 3, "pool", 0);
	check_next(second, false, 0, "", MFU_LATEST);
	check_no_more(second);
}

TEST(a_staging_cache_lists_its_readers_and_writers)
{
	struct mfu *stage = new_stage(2, 8, MIB);
	struct mfu *writer = new_writer(stage);
	struct mfu *reader = new_reader(stage);

	fill(writer, 0, 3);
	CHECK(get_number(reader, 1));
	/* The entries were kept for this reader. */
	new_reader(stage);
	check_next(stage, true, 0, "", 0);
	check_next(stage, false, 2, "", 0);
	check_next(stage, false, 3, "", 0);
	check_no_more(stage);

	mfu_close(writer);
	mfu_close(reader);
	CHECK_EQ(mfu_clear(stage), 0);
	check_next(stage, false, 0, "", 0);
	check_no_more(stage);
	check_no_more(new_cache("mfu", 1, 1, 1));
}

static bool delay_is(const char *format)
{
	const char *command = program_invocation_short_name;
	char want[200], got[200];

	snprintf(want, sizeof(want), format, command, getpid(), command, getpid());
	CHECK_EQ(mfu_describe_delay(sender, got, sizeof(got)), 0);
	return !strcmp(got, want);
}

TEST(a_delay_names_the_receivers_that_are_furthest_behind)
{
	struct mfu *plain = new_receiver();
	struct mfu *worker = new_member("pool");

	new_latest();
	sender = new_sender(3, 1, 2);
	CHECK(delay_is(""));
	CHECK_EQ(send_number(sender, 0, 0), 0);
	CHECK(delay_is("%s (pid %d) is 1 behind, %s (pid %d) in group pool is 1 behind"));
	CHECK_EQ(send_number(sender, 1, 0), 0);
	CHECK_EQ(recv_number(plain, 0), 0);
	CHECK(delay_is("%s (pid %d) in group pool is 2 behind"));
	mfu_close(worker);
	CHECK(delay_is("%s (pid %d) is 1 behind"));
}

static void send_only(void)
{
	struct mfu_stream_config config = MFU_STREAM_CONFIG_INIT;
	struct mfu *onlooker;

	CHECK_EQ(mfu_open(STREAM, O_RDONLY, &onlooker), -EACCES);
	config.mode = 0602;
	CHECK_EQ(mfu_next_member(sender_with(&config), &member), -EACCES);
}

TEST(only_those_who_may_read_may_ask)
{
	struct mfu_stream_config config = MFU_STREAM_CONFIG_INIT;

	new_named("plain", 0600, -1);
	CHECK_EQ(mfu_next_member(open_named("plain", O_WRONLY), &member), -EBADF);
	CHECK_EQ(mfu_destroy("plain"), 0);
	config.senders = 2;
	config.mode = 0602;
	sender = sender_with(&config);
	CHECK_EQ(mfu_next_member(sender, &member), 1);
	as_user(ALICE, send_only);
}

static void receive_with_odd_name(void *unused)
{
	CHECK_EQ(prctl(PR_SET_NAME, "a\033[2J\\\377"), 0);
	CHECK_EQ(recv_number(new_member("pool"), MFU_FOREVER), 0);
	CHECK_EQ(raise(SIGSTOP), 0);
}

TEST(another_process_is_named_in_printable_text)
{
	char want[100], got[100];
	int pid;

	needs_module("a process sees only itself");
	pid = party_start(receive_with_odd_name, NULL);
	sender = new_sender(1, 1, 1);
	CHECK_EQ(send_number(sender, 0, MFU_FOREVER), 0);
	CHECK_EQ(waitpid(pid, NULL, WUNTRACED), pid);
	CHECK_EQ(mfu_describe_delay(sender, got, sizeof(got)), 0);
	snprintf(want, sizeof(want), "a\\x1b[2J\\x5c\\xff (pid %d) in group pool is 1 behind", pid);
	CHECK(!strcmp(got, want));
	CHECK_EQ(kill(pid, SIGCONT), 0);
	party_finish(pid);
}

static void look_from_inside(void)
{
	struct mfu *receiver = new_receiver();

	CHECK_EQ(mfu_next_member(receiver, &member), 1);
	CHECK_EQ(member.pid, 0);
	CHECK_EQ(member.command[0], 0);
	CHECK_EQ(getpid(), 1);
	check_next(receiver, false, 0, "", 0);
}

static void enter_namespace(void *unused)
{
	int pid;

	CHECK_EQ(unshare(CLONE_NEWPID), 0);
	/* A child of spawn() must be able to see its parent. */
	pid = fork();
	if (!pid) {
		look_from_inside();
		_exit(0);
	}
	finish(pid);
}

TEST(process_ids_are_those_of_the_callers_namespace)
{
	needs_module("a process sees only itself");
	sender = new_sender(1, 1, 1);
	finish(spawn(enter_namespace, NULL));
}
