"""Build csrc/ as one static library, and link each Cython module against it."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup


def files(folder: str, pattern: str) -> list[str]:
    return sorted(path.as_posix() for path in Path(folder).rglob(pattern))


# Bounds rest on IEEE arithmetic as written: no fast-math, and no fused operation unless asked for.
if sys.platform == "win32":
    FLAGS, LIBRARIES = ["/std:c11", "/O2", "/fp:precise"], []
else:
    FLAGS = ["-std=c11", "-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"]
    FLAGS, LIBRARIES = [*FLAGS, "-fvisibility=hidden"], ["m"]

SOURCES, HEADERS = files("csrc", "*.c"), files("csrc", "*.h")
KERNELS = {"sources": SOURCES, "include_dirs": ["csrc"], "cflags": FLAGS, "obj_deps": {"": HEADERS}}

BINDING_FLAGS = [flag.replace("-O3", "-O1") for flag in FLAGS]
BINDINGS = [
    Extension(
        f"perfectc._core.{Path(source).stem}",
        [source],
        include_dirs=["csrc"],
        libraries=["perfectc_kernels", *LIBRARIES],
        depends=SOURCES + HEADERS,
        extra_compile_args=BINDING_FLAGS,
    )
    for source in files("src/perfectc/_core", "*.pyx")
]

# Cython's code for memoryviews is most of each module, so they share one copy.
SHARED = Extension("perfectc._core.memoryviews", [], extra_compile_args=BINDING_FLAGS)

setup(
    libraries=[("perfectc_kernels", KERNELS)],
    ext_modules=cythonize(
        [*BINDINGS, SHARED],
        build_dir="build/cython",
        include_path=["src"],
        shared_utility_qualified_name=SHARED.name,
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
