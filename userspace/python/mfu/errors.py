# SPDX-License-Identifier: GPL-2.0 OR MIT
"""The exceptions for the module's error numbers. Each names its cure."""
import errno
import os

_VALUE_ERRORS = {
    errno.EMSGSIZE: "a value has at most 16 MiB; split or compress it",
    errno.EFBIG: "the entry alone is over the cache's max_bytes; "
                 "raise that with 'mfuctl resize'",
    errno.EDOM: "the value is no decimal number; delete it first",
    errno.EOVERFLOW: "the sum does not fit in 64 bits; reset the counter",
    errno.ENAMETOOLONG: "a cache's name has at most 63 bytes",
}

_OLD_MODULE = "the loaded module is older than this package; reload it"

_OS_ERRORS = {
    errno.ENODEV: "the mfu module is not loaded; run 'sudo modprobe mfu'",
    errno.ENOENT: "there is no such cache; make it with mfu.create()",
    errno.EEXIST: "the cache exists; pass exist_ok=True to open it",
    errno.EACCES: "/dev/mfu or the cache's mode denies this user; "
                  "join the group mfu, and see 'mfuctl caches'",
    errno.EPERM: "that takes the cache's owner, or a group that you are in",
    errno.EBADF: "the cache was opened with readonly=True; open it without",
    errno.EBUSY: "the cache 'default' cannot be destroyed; clear it",
    errno.EIDRM: "the cache was destroyed or replaced; open it again",
    errno.ENOMEM: "no memory within the cgroup's limit and the module's "
                  "max_memory; free entries, or raise the limit",
    errno.ENOSPC: "the module has max_caches caches, or the cache is turned "
                  "off or refused the key; see 'mfuctl caches'",
    errno.ENOTTY: _OLD_MODULE,
    errno.E2BIG: _OLD_MODULE,
}


def error_for(number: int, name: str | None) -> Exception:
    """Return what to raise when a call on that cache has failed so."""
    if number in _VALUE_ERRORS:
        return ValueError(_VALUE_ERRORS[number])
    return OSError(number, _OS_ERRORS.get(number, os.strerror(number)), name)
