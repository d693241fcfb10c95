# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Builds the package from a checkout. libmfu is compiled in."""
import re
from pathlib import Path

from setuptools import Extension, setup

HERE = Path(__file__).resolve().parent
TOP = HERE.parent.parent
LIB = TOP / "userspace/lib"
INCLUDES = [TOP / "include/uapi", TOP / "include", LIB]

setup(
    name="mfu",
    version=re.findall(r'MFU_VERSION "(.*)"',
                       (TOP / "include/mfu_version.h").read_text())[0],
    description="A cache in the Linux kernel that a host's processes share",
    license="GPL-2.0 OR MIT",
    python_requires=">=3.10",
    packages=["mfu"],
    package_data={"mfu": ["py.typed", "*.pyi"]},
    ext_modules=[Extension(
        "mfu._handle",
        sources=["handle.c"] + sorted(map(str, LIB.glob("*.c"))),
        depends=[str(header) for directory in INCLUDES
                 for header in directory.glob("**/*.h")],
        include_dirs=list(map(str, INCLUDES)),
        define_macros=[("_GNU_SOURCE", "1"), ("_FILE_OFFSET_BITS", "64")],
        extra_compile_args=["-fvisibility=hidden"],
        py_limited_api=True,
    )],
    options={"bdist_wheel": {"py_limited_api": "cp310"}},
    zip_safe=False,
)
