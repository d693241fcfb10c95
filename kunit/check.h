/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Every invariant of a cache at rest. */
#ifndef MFU_KUNIT_CHECK_H
#define MFU_KUNIT_CHECK_H

#include "state.h"

/* Ends the case unless they all hold. */
void fx_check(struct kunit *test);

#endif
