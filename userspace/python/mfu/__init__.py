# SPDX-License-Identifier: GPL-2.0 OR MIT
"""A cache in the Linux kernel that all processes on a host share.

>>> cache = mfu.create("pages", exist_ok=True)
>>> cache.set("key", b"value", ttl=60)
True
>>> cache["key"]
b'value'
"""
from .cache import Cache, create, destroy

__all__ = ["Cache", "create", "destroy"]
