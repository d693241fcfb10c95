// SPDX-License-Identifier: GPL-2.0 OR MIT
/* What the values of all stores are cut from. */
#include "store.h"

char pattern[VALUE_MAX + 4096];
