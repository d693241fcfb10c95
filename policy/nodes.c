// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Operations for any policy that keeps its counts in the nodes. */
#include "nodes.h"

void mfu_node_replace(struct mfu_policy *policy, struct mfu_node *old,
		      struct mfu_node *node)
{
	node->count = old->count;
	list_replace(&old->link, &node->link);
}

u64 mfu_node_count(struct mfu_policy *policy, struct mfu_node *node)
{
	return node->count;
}
