// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The suites run when this module is loaded. It has its own copy of the core. */
#include <linux/module.h>

MODULE_DESCRIPTION("KUnit suites for the core of mfu");
MODULE_LICENSE("Dual MIT/GPL");
