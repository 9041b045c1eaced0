"""A copy of the built tree, in which modules can be rebuilt without touching the real one."""

import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from dataclasses import dataclass, field, replace
from pathlib import Path

ROOT = Path(__file__).parents[2]
COMPILER = shlex.split(os.environ.get("CC", "cc"))
SUFFIX = sysconfig.get_config_var("EXT_SUFFIX")
MODULES = sorted(path.stem for path in ROOT.glob("src/perfectc/_core/*.pyx"))
LONGEST = 3600  # seconds for any one program


@dataclass(frozen=True)
class Scratch:
    folder: Path
    kernel_flags: str = "-O2"
    sanitize: str = ""
    environment: dict = field(default_factory=dict)

    def fill(self):
        if not (ROOT / "build/cython").exists():
            sys.exit("build/cython is missing: build in place first, with `make modules`")
        for name in ("benchmarks", "build/cython", "csrc", "examples", "src", "tests"):
            shutil.copytree(ROOT / name, self.folder / name)
        shutil.copy2(ROOT / "pyproject.toml", self.folder)
        return self

    def copy(self, folder):
        """Times of modification are kept, so nothing is compiled again until it is edited."""
        shutil.copytree(self.folder, folder, dirs_exist_ok=True)
        return replace(self, folder=Path(folder))

    def build(self, modules, jobs=1):
        targets = [f"src/perfectc/_core/{module}{SUFFIX}" for module in modules]
        for target in targets:
            (self.folder / target).unlink()
        self.make("build/kernels.a", *targets, jobs=jobs)

    def make(self, *targets, jobs=1):
        variables = [
            f"SUFFIX={SUFFIX}",
            f"INCLUDE={sysconfig.get_path('include')}",
            f"KERNELS={self.kernel_flags}",
            f"SANITIZE={self.sanitize}",
        ]
        command = ["make", "-srf", "tests/soak/modules.mk", f"-j{jobs}", *variables, *targets]
        environment = os.environ | {"MAKEFLAGS": ""}
        subprocess.run(command, cwd=self.folder, check=True, env=environment, timeout=LONGEST)

    def python(self, *arguments, timeout=LONGEST, **variables):
        """Run Python on this copy of the package."""
        path = {"PYTHONPATH": str(self.folder / "src")}
        return subprocess.run(
            [sys.executable, *map(str, arguments)],
            cwd=self.folder,
            env=os.environ | path | self.environment | variables,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=timeout,
        )

    def pytest(self, *arguments, **options):
        """The installed plugins are left out, since loading them takes longer than most tests."""
        options["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
        plugins = ["-p", "no:cacheprovider", "-p", "pytest_timeout"]
        limits = [f"--timeout={LONGEST}", "-o", "faulthandler_timeout=0"]
        return self.python("-m", "pytest", "-q", *plugins, *limits, *arguments, **options)
