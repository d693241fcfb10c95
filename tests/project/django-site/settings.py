# SPDX-License-Identifier: GPL-2.0 OR MIT
"""A small site that uses the cache, for tests/project/site.sh."""
SECRET_KEY = "test"
ALLOWED_HOSTS = ["localhost"]
ROOT_URLCONF = "urls"
USE_I18N = False
CACHES = {"default": {"BACKEND": "mfu.django.MFUCache", "LOCATION": "pages"}}
