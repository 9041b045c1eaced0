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

BINDINGS = [
    Extension(
        f"perfectc._core.{Path(source).stem}",
        [source],
        include_dirs=["csrc"],
        libraries=["perfectc_kernels", *LIBRARIES],
        depends=SOURCES + HEADERS,
        extra_compile_args=[flag.replace("-O3", "-O1") for flag in FLAGS],
    )
    for source in files("src/perfectc/_core", "*.pyx")
]

setup(
    libraries=[("perfectc_kernels", KERNELS)],
    ext_modules=cythonize(BINDINGS, build_dir="build/cython", include_path=["src"]),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
