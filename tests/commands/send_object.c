// SPDX-License-Identifier: GPL-2.0 OR MIT
/* For streams.sh: sends some bytes to a stream, and then an item that is tagged as an object. */
#include <libmfu.h>

int main(int argc, char **argv)
{
	struct mfu_op_ext object = {
		.op = { .code = MFU_SEND, .value = "object", .value_len = 6 },
		.tag = MFU_ITEM_OBJECT,
	};
	struct mfu *sender;

	if (argc != 2 || mfu_open_sender(argv[1], NULL, 0, &sender))
		return 1;
	if (mfu_send(sender, "bytes", 5, MFU_FOREVER))
		return 1;
	if (mfu_run_ext(sender, &object, sizeof(object)) < 0)
		return 1;
	return mfu_finish(sender) != 0;
}
