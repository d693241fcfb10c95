// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Large values beside the features of a stock kernel: huge pages, swap, XFS, memory hotplug and
 * SELinux. The guest boots with security=selinux.
 */
#include <glob.h>
#include <signal.h>
#include <sys/mount.h>
#include <sys/wait.h>

#include "blobs.h"
#include "reload.h"

#define SHMEM_ENABLED	"/sys/kernel/mm/transparent_hugepage/shmem_enabled"
/* The most that the entries take, beside their values. */
#define SLACK		(64 * KIB)

static void run_shell(void *script)
{
	CHECK_EQ(execlp("sh", "sh", "-ec", script, NULL), 0);
}

static void shell(const char *script)
{
	finish(spawn(run_shell, (void *)script));
}

static long system_memory(const char *field)
{
	write_file("/proc/sys/vm/stat_refresh", "1");
	return read_field("/proc/meminfo", field) * KIB;
}

/* Check what four values take. Returns how much of that is in huge pages. */
static long check_memory_of_values(struct mfu *cache, long len)
{
	const long counted = memory_in_use();
	const long shmem = system_memory("Shmem:");
	long most, taken, huge;

	for (uint64_t seed = 0; seed < 4; seed++)
		put_blob(cache, seed, len);
	/* The count falls if the cache becomes idle meanwhile. */
	most = memory_in_use() - counted;
	taken = system_memory("Shmem:") - shmem;
	huge = system_memory("ShmemHugePages:");
	CHECK_IN(taken, memory_in_use() - counted - SLACK, most + SLACK);
	CHECK_IN(taken, 4 * len - SLACK, 5 * len + SLACK);
	check_blob(cache, 3, len);
	CHECK_EQ(mfu_clear(cache), 0);
	return huge;
}

static void check_memory_under(const char *mode, bool huge_pages)
{
	struct mfu *cache = new_roomy_stage();

	write_file(SHMEM_ENABLED, "%s", mode);
	check_memory_of_values(cache, MIB);
	check_memory_of_values(cache, PADDED);
	check_memory_of_values(cache, 2 * MIB + 1);
	CHECK_EQ(check_memory_of_values(cache, 4 * MIB) > 0, huge_pages);
	write_file(SHMEM_ENABLED, "never");
}

TEST(memory_is_counted_with_shmem_enabled_always)
{
	check_memory_under("always", true);
}

TEST(memory_is_counted_with_shmem_enabled_deny)
{
	check_memory_under("deny", false);
}

TEST(memory_is_counted_with_shmem_enabled_force)
{
	check_memory_under("force", true);
}

TEST(memory_is_counted_with_shmem_enabled_never)
{
	check_memory_under("never", true);
}

static bool padding_is_counted(struct mfu *cache, long before)
{
	CHECK_EQ(mfu_clear(cache), 0);
	put_blob(cache, 0, PADDED);
	return memory_in_use() >= before + 2 * MIB;
}

TEST(padding_goes_when_the_cache_is_idle)
{
	struct mfu *cache = new_roomy_stage();
	const long before = memory_in_use();
	const long shmem = system_memory("Shmem:");
	struct mfu_value view;

	AWAIT(padding_is_counted(cache, before));
	view = view_blob(cache, 0, PADDED);
	AWAIT(memory_in_use() <= before + PADDED + SLACK);
	CHECK_IN(system_memory("Shmem:") - shmem, PADDED - SLACK, PADDED + SLACK);
	check_bytes(&view, 0);
}

static bool swapped_out(long bytes)
{
	reclaim_from("swapped", "16M");
	return read_field(cgroup_file("swapped", "memory.swap.current"), "") >= bytes;
}

TEST(huge_values_come_back_from_swap)
{
	static const long lengths[] = { 4 * MIB, 2 * PADDED, 2 * MIB + 5000 };
	struct mfu *cache = new_roomy_stage();
	char *copy = malloc(4 * MIB);

	bytes_of(0);
	start_swapping();
	make_cgroup("swapped", "memory.max", 64 * MIB);
	enter_cgroup("swapped");
	for (uint64_t seed = 0; seed < 6; seed++)
		put_blob(cache, seed, lengths[seed % 3]);
	CHECK(system_memory("ShmemHugePages:") > 0);
	AWAIT(swapped_out(18 * MIB));

	check_blob(cache, 0, lengths[0]);
	check_blob(cache, 2, lengths[2]);
	CHECK_EQ(mfu_get(cache, &(uint64_t){ 1 }, 8, copy, 4 * MIB), lengths[1]);
	CHECK(!memcmp(copy, bytes_of(1), lengths[1]));
	/* These puts find spare files whose pages are in swap. */
	for (uint64_t seed = 3; seed < 6; seed++) {
		delete_blob(cache, seed);
		put_blob(cache, seed + 3, PADDED + 1);
		check_blob(cache, seed + 3, PADDED + 1);
	}
	CHECK_EQ(swapoff(SWAP), 0);
	free(copy);
}

/* Stage values and read them, stop, and then read a page of a file. */
static void stage_and_read_xfs(void *cache)
{
	const int fd = open("/run/xfs/file", O_RDONLY);
	struct mfu *reader = new_reader(cache);
	char page[PAGE] = {};

	CHECK(fd >= 0);
	enter_cgroup("feeder");
	for (uint64_t seed = 0; seed < 12; seed++) {
		put_blob(cache, seed, 2 * MIB);
		check_blob(reader, seed, 2 * MIB);
	}
	raise(SIGSTOP);
	CHECK_EQ(read(fd, page, PAGE), PAGE);
}

static void limit_feeder(long bytes)
{
	write_file(cgroup_file("feeder", "memory.max"), "%ld", bytes);
}

static void read_xfs_in_a_full_cgroup(void)
{
	struct mfu *cache = new_roomy_stage();
	int pid, status;

	shell("dd if=/run/xfs/file iflag=nocache count=0 status=none");
	make_cgroup("feeder", "memory.max", 64 * MIB);
	pid = spawn(stage_and_read_xfs, cache);
	CHECK_EQ(waitpid(pid, &status, WUNTRACED), pid);
	CHECK(WIFSTOPPED(status));
	/* A limit below the usage makes the CPUs return what they have charged in advance. */
	limit_feeder(cgroup_usage("feeder") - PAGE);
	limit_feeder(cgroup_usage("feeder"));
	CHECK_EQ(kill(pid, SIGCONT), 0);
	finish(pid);
	CHECK_EQ(oom_kills("feeder"), 0);
	CHECK_IN(stats_of(cache).evicted_reclaim, 1, 4);
	mfu_close(cache);
}

/* XFS allocates its page cache without __GFP_FS. */
TEST(reclaim_for_xfs_kills_nobody_and_takes_few_entries)
{
	shell("modprobe -d \"$MFU_KERNEL_ROOT\" -a loop crc32c_generic xfs\n"
	      "truncate -s 300M /run/xfs.img\n"
	      "mkfs.xfs -q /run/xfs.img\n"
	      "mkdir /run/xfs\n"
	      "mount -o loop /run/xfs.img /run/xfs\n"
	      "dd if=/dev/zero of=/run/xfs/file bs=1M count=1 conv=fsync status=none");
	bytes_of(0);
	for (int round = 0; round < 4; round++)
		read_xfs_in_a_full_cgroup();
	shell("umount /run/xfs; rm /run/xfs.img");
}

static void on_alarm(int signal)
{
}

/* The kernel tries to move a pinned page until a signal comes. */
static bool set_block_state(const char *block, const char *state)
{
	const struct sigaction action = { .sa_handler = on_alarm };
	char path[PATH_MAX];
	bool done;
	int fd;

	snprintf(path, sizeof(path), "%s/state", block);
	fd = open(path, O_WRONLY);
	CHECK(fd >= 0);
	CHECK_EQ(sigaction(SIGALRM, &action, NULL), 0);
	alarm(60);
	done = write(fd, state, strlen(state)) > 0;
	alarm(0);
	close(fd);
	return done;
}

/* Make one block the only movable memory, so that new pages of files come from it. */
static const char *make_movable_block(void)
{
	static glob_t blocks;

	CHECK_EQ(glob("/sys/devices/system/memory/memory[0-9]*", 0, NULL, &blocks), 0);
	for (char **block = blocks.gl_pathv; *block; block++) {
		if (set_block_state(*block, "offline")) {
			CHECK(set_block_state(*block, "online_movable"));
			return *block;
		}
	}
	check_failed(__FILE__, __LINE__, "no block of memory can go offline");
}

TEST(memory_goes_offline_under_values_views_and_spares)
{
	const char *block = make_movable_block();
	struct mfu *cache = new_roomy_stage();
	struct mfu_value view;

	for (uint64_t seed = 0; seed < 8; seed++)
		put_blob(cache, seed, MIB + seed * 700 * KIB);
	view = view_blob(cache, 4, MIB + 2800 * KIB);
	delete_blob(cache, 7);
	CHECK(set_block_state(block, "offline"));
	check_bytes(&view, 4);
	for (uint64_t seed = 0; seed < 7; seed++)
		check_blob(cache, seed, MIB + seed * 700 * KIB);
	CHECK(set_block_state(block, "online_kernel"));
}

/*
 * As in the policies of distributions, the tmpfs files of the writer have a type of their own, and
 * the reader may not use the writer's descriptors. What the policy does not name is allowed.
 */
static const char policy[] =
	"(handleunknown allow)\n"
	"(class process (transition dyntransition))\n"
	"(class file (read write map open))\n"
	"(class fd (use))\n"
	"(classorder (process file fd))\n"
	"(sensitivity s0) (sensitivityorder (s0)) (level low (s0))\n"
	"(user u) (role r) (userrole u r) (userlevel u low) (userrange u (low low))\n"
	"(type base_t) (type writer_t) (type reader_t) (type private_t)\n"
	"(typeattribute any) (typeattributeset any (all)) (roletype r any)\n"
	"(role object_r) (userrole u object_r) (roletype object_r any)\n"
	"(context base (u r base_t (low low)))\n"
	"(sid kernel) (sid security) (sid unlabeled) (sid fs) (sid file)\n"
	"(sidorder (kernel security unlabeled fs file))\n"
	"(sidcontext kernel base) (sidcontext security base) (sidcontext unlabeled base)\n"
	"(sidcontext fs base) (sidcontext file base)\n"
	"(fsuse trans tmpfs base)\n"
	"(typetransition writer_t base_t file private_t)\n"
	"(allow any self (process (all)))\n"
	"(allow base_t any (process (all))) (allow writer_t any (process (all)))\n"
	"(allow any base_t (file (all))) (allow any self (file (all)))\n"
	"(allow any base_t (fd (use))) (allow any self (fd (use)))\n"
	"(allow writer_t private_t (file (all)))\n";

static void load_policy(void)
{
	CHECK_EQ(setenv("POLICY", policy, 1), 0);
	CHECK_EQ(mount("selinuxfs", "/sys/fs/selinux", "selinuxfs", 0, NULL), 0);
	shell("cd /run/tmp\n"
	      "echo \"$POLICY\" >policy.cil\n"
	      "secilc -M false -o policy -f /dev/null policy.cil\n"
	      "dd if=policy of=/sys/fs/selinux/load bs=1M status=none");
}

/* A policy cannot be unloaded, so this test is the last. */
TEST(a_reader_in_another_selinux_domain_can_view)
{
	struct mfu *cache;
	int memfd;

	load_policy();
	/* On a real machine, the module comes after the policy. */
	reload("");
	cache = new_roomy_stage();
	write_file("/sys/fs/selinux/enforce", "1");
	write_file("/proc/self/attr/current", "u:r:writer_t");
	put_blob(cache, 0, 2 * MIB);
	memfd = memfd_create("control", 0);
	CHECK_EQ(ftruncate(memfd, PAGE), 0);

	write_file("/proc/self/attr/current", "u:r:reader_t");
	/* The policy does keep the reader from an ordinary file of the writer. */
	CHECK(mmap(NULL, PAGE, PROT_READ, MAP_SHARED, memfd, 0) == MAP_FAILED);
	CHECK_EQ(errno, EACCES);
	check_blob(new_reader(cache), 0, 2 * MIB);
	write_file("/sys/fs/selinux/enforce", "0");
}
