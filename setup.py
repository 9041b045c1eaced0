"""Build csrc/ as one static library, and link each Cython module against it.

Every step runs in parallel. Generated C and objects stay in build/, each with a digest of the
command and the files that made it, and are made again only when that digest changes.
"""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import cache
from pathlib import Path

import Cython
from Cython.Build.Dependencies import create_dependency_tree
from Cython.Compiler.Main import CompilationOptions, Context
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError

# A binding's loops only call kernels, so -Og serves, and compiles much sooner than -O1.
# Bounds rest on IEEE arithmetic as written: no fast-math, and no fused operation unless asked for.
if sys.platform == "win32":
    FLAGS, LIBRARIES = ["/std:c11", "/fp:precise"], []
    KERNEL_FLAGS = BINDING_FLAGS = [*FLAGS, "/O2"]
else:
    FLAGS = ["-std=c11", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fvisibility=hidden"]
    KERNEL_FLAGS, BINDING_FLAGS, LIBRARIES = [*FLAGS, "-O3"], [*FLAGS, "-Og"], ["m"]

PACKAGE = "perfectc._core"
CSRC, CORE = Path("csrc"), Path("src/perfectc/_core")
GENERATED = Path("build/cython") / CORE
SHARED = "memoryviews"  # Cython's own support code is most of a module, so they share one copy
MODULES = [SHARED, *sorted(path.stem for path in CORE.glob("*.pyx"))]

# Turned off: code that private bindings have no use for, and hints about their bounds checks.
DIRECTIVES = ["auto_pickle", "binding", "optimize.unpack_method_calls", "show_performance_hints"]
CYTHON_FLAGS = ["-I", "src", *(f"--directive={name}=False" for name in DIRECTIVES)]
# Cython keeps most of what it allocates, so the garbage collector only slows it.
CYTHON = "import gc; gc.disable(); from Cython.Compiler.Main import main; main(command_line=True)"

# What a compiler reads besides its command line.
COMPILER_VARIABLES = ["CL", "_CL_", "CPATH", "MACOSX_DEPLOYMENT_TARGET", "SDKROOT"]


@cache
def included(file: Path) -> list[Path]:
    names = re.findall(r'^\s*#\s*include\s+"(.+?)"', file.read_text("utf-8"), re.MULTILINE)
    places = [folder / name for name in names for folder in (file.parent, CSRC)]
    return [place.resolve() for place in places if place.is_file()]


def with_headers(source: Path) -> list[Path]:
    files = [source]
    for file in files:
        files += [header for header in included(file) if header not in files]
    return files


class Product:
    """A file in build/, with the digest of all that it is made from."""

    def __init__(self, path: Path, recipe: object, inputs: list[Path]):
        self.path, self.stamp = path, path.with_name(f"{path.name}.digest")
        contents = [file.read_bytes() for file in inputs]
        self.digest = hashlib.sha256(repr([recipe, contents]).encode()).hexdigest()

    def is_current(self) -> bool:
        return self.path.exists() and self.stamp.exists() and self.stamp.read_text() == self.digest

    def begin(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self.stamp.unlink(missing_ok=True)
        self.path.unlink(missing_ok=True)

    def finish(self) -> None:
        self.stamp.write_text(self.digest)


def generated_files() -> dict[str, Product]:
    options = CompilationOptions(include_path=["src"])
    tree = create_dependency_tree(Context.from_options(options), quiet=True)
    recipe = [Cython.__version__, CYTHON_FLAGS, SHARED]
    products = {}
    for module in MODULES:
        inputs = [] if module == SHARED else tree.all_dependencies(str(CORE / f"{module}.pyx"))
        inputs = sorted(Path(file).resolve() for file in inputs)
        products[module] = Product(GENERATED / f"{module}.c", recipe, inputs)
    return products


def run_cython(products: list[Product]) -> list[str]:
    """One process takes several modules, since Cython is slow to start. Returns their names."""
    modules = [product.path.stem for product in products]
    if modules == [SHARED]:
        arguments = ["generate-shared", products[0].path]
    else:
        arguments = ["--shared", f"{PACKAGE}.{SHARED}", "-o", GENERATED]
        arguments += [CORE / f"{module}.pyx" for module in modules]
    for product in products:
        product.begin()
    if subprocess.run([sys.executable, "-c", CYTHON, *arguments, *CYTHON_FLAGS]).returncode:
        raise CompileError("Cython failed")
    for product in products:
        product.finish()
    return modules


class BuildIncrementally(build_ext):
    def build_extensions(self) -> None:
        if not getattr(self.compiler, "initialized", True):
            self.compiler.initialize()  # MSVC would do so in every thread at once
        self.objects = Path(f"build/objects.{self.plat_name}-{sysconfig.get_python_version()}")
        self.toolchain = self.describe_toolchain()
        jobs = self.parallel or os.cpu_count() or 1
        pool = ThreadPoolExecutor(jobs)
        try:
            kernels, bindings = self.compile_all(pool, jobs)
            library = self.archive(kernels)
            self.compiler.force = True  # linking is quick, so it is never skipped
            list(pool.map(lambda module: self.link(module, bindings[module], library), MODULES))
        finally:
            pool.shutdown(cancel_futures=True)
        self.remove_other_modules(Path(self.get_ext_fullpath(f"{PACKAGE}.{SHARED}")).parent)

    def copy_extensions_to_source(self) -> None:
        super().copy_extensions_to_source()
        self.remove_other_modules(CORE)

    def describe_toolchain(self) -> list[object]:
        settings = ["compiler_so", "cc", "compile_options", "macros", "include_dirs"]
        values = [getattr(self.compiler, name, None) for name in settings]
        program = shutil.which(values[1] or values[0][0])
        installed = program and os.path.getmtime(program)
        environment = [os.environ.get(name) for name in COMPILER_VARIABLES]
        return [values, installed, environment, sys.version, self.debug]

    def compile_all(self, pool: ThreadPoolExecutor, jobs: int) -> tuple[list[str], dict[str, str]]:
        """Cython starts first, so that the kernels fill the cores that it leaves idle."""
        products = generated_files()
        stale = [module for module in MODULES if self.force or not products[module].is_current()]
        own = [products[module] for module in stale if module != SHARED]
        processes = min(len(own), max(1, jobs // 2))
        batches = [own[first::processes] for first in range(processes)]
        if SHARED in stale:
            batches.append([products[SHARED]])
        translations = [pool.submit(run_cython, batch) for batch in batches]
        kernels = [pool.submit(self.compile, c, KERNEL_FLAGS) for c in sorted(CSRC.rglob("*.c"))]

        def start(modules: list[str]) -> dict:
            return {m: pool.submit(self.compile, products[m].path, BINDING_FLAGS) for m in modules}

        bindings = start([module for module in MODULES if module not in stale])
        for translation in as_completed(translations):
            bindings |= start(translation.result())
        return [job.result() for job in kernels], {m: job.result() for m, job in bindings.items()}

    def compile(self, source: Path, flags: list[str]) -> str:
        [path] = self.compiler.object_filenames([str(source)], output_dir=str(self.objects))
        product = Product(Path(path), [self.toolchain, flags], with_headers(source))
        if self.force or not product.is_current():
            product.begin()
            self.compiler.compile(
                [str(source)],
                output_dir=str(self.objects),
                include_dirs=[str(CSRC)],
                debug=self.debug,
                extra_postargs=flags,
            )
            product.finish()
        return path

    def archive(self, kernels: list[str]) -> str:
        """Made afresh, since objects of different folders share names, and some may be gone."""
        library = self.compiler.library_filename("kernels", output_dir=str(self.objects))
        Path(library).unlink(missing_ok=True)
        self.compiler.create_static_lib(kernels, "kernels", output_dir=str(self.objects))
        return library

    def link(self, module: str, binding: str, library: str) -> None:
        extension = self.ext_map[f"{PACKAGE}.{module}"]
        path = Path(self.get_ext_fullpath(extension.name))
        path.parent.mkdir(parents=True, exist_ok=True)
        self.compiler.link_shared_object(
            [binding, library],
            str(path),
            libraries=self.get_libraries(extension),
            export_symbols=self.get_export_symbols(extension),
            debug=self.debug,
            build_temp=str(self.objects),
        )

    def remove_other_modules(self, folder: Path) -> None:
        """A module whose source is gone must not be imported, or packed in a wheel."""
        for file in [*folder.glob("*.so"), *folder.glob("*.pyd")]:
            if file.name.partition(".")[0] not in MODULES:
                file.unlink()


setup(
    ext_modules=[Extension(f"{PACKAGE}.{module}", [], libraries=LIBRARIES) for module in MODULES],
    cmdclass={"build_ext": BuildIncrementally},
)
