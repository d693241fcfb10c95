# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Builds the package from a checkout. libmfu is compiled in."""
import os
import re
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

HERE = Path(__file__).resolve().parent
TOP = HERE.parent.parent
LIB = TOP / "userspace/lib"
SHIM = TOP / "userspace/shim"
INCLUDES = [TOP / "include/uapi", TOP / "include", LIB]
# The process backend: the module's own code, and the shim that it runs on.
BACKEND = [TOP / "core", TOP / "ops", TOP / "policy", SHIM]

if sysconfig.get_config_var("Py_GIL_DISABLED"):
    raise SystemExit("mfu does not support free-threaded Python; "
                     "use a build with the GIL")


def files(directories: list[Path], pattern: str) -> list[str]:
    return sorted(str(path) for directory in directories
                  for path in directory.glob(pattern))


class BuildWithBackend(build_ext):
    """Compiles the backend first, since it needs flags of its own."""

    def build_extension(self, ext: Extension) -> None:
        stubs = Path(self.build_temp) / "include"
        for name in (SHIM / "kernel-headers").read_text().split():
            (stubs / name).parent.mkdir(parents=True, exist_ok=True)
            (stubs / name).touch()
        sources = [str(TOP / "mfu_core.c")] + files(BACKEND, "**/*.c")
        newest = max(Path(path).stat().st_mtime
                     for path in sources + ext.depends)
        ext.extra_objects = self.compiler.object_filenames(
            sources, output_dir=self.build_temp)

        def build(source: str, built: str) -> None:
            if Path(built).exists() and Path(built).stat().st_mtime >= newest:
                return
            self.compiler.compile(
                [source], output_dir=self.build_temp, macros=ext.define_macros,
                include_dirs=ext.include_dirs + [str(stubs)],
                extra_postargs=ext.extra_compile_args + [
                    "-include", "shim.h", "-fno-strict-aliasing",
                    "-fno-tree-vectorize", "-Wno-sign-compare"])

        with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
            list(pool.map(build, sources, ext.extra_objects))
        ext.depends += sources
        super().build_extension(ext)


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
        sources=files([HERE, LIB], "*.c"),
        depends=files(INCLUDES + BACKEND, "**/*.h") + files([HERE], "*.h"),
        include_dirs=list(map(str, INCLUDES)),
        define_macros=[("_GNU_SOURCE", "1"), ("_FILE_OFFSET_BITS", "64")],
        extra_compile_args=["-fvisibility=hidden", "-iquote", str(SHIM)],
        extra_link_args=["-pthread"],
        py_limited_api=True,
    )],
    options={"bdist_wheel": {"py_limited_api": "cp310"}},
    cmdclass={"build_ext": BuildWithBackend},
    zip_safe=False,
)
