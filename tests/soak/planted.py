"""Plant one small error at a time, in a copy of the tree, and see an ordinary test fail."""

import re
import subprocess
import tempfile
import tomllib
from functools import partial
from pathlib import Path

from tests.soak.harness import Outcome, tabulate
from tests.soak.scratch import Scratch

ERRORS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
FAILED = re.compile(r"^FAILED (.*?)(?: - .*)?$", re.M)
PATIENCE = 600


def plant(error, source):
    assert source.count(error["old"]) == 1, f"{error['file']} must hold {error['old']!r} once"
    return source.replace(error["old"], error["new"])


def first_failure(scratch, test):
    """Return the test that fails, or None if all pass."""
    if test.endswith(".c"):
        scratch.make(program := f"build/{Path(test).stem}")
        done = subprocess.run(scratch.folder / program, capture_output=True, timeout=PATIENCE)
        return test if done.returncode else None
    done = scratch.pytest("-x", "--tb=no", test, timeout=PATIENCE)
    assert done.returncode in (0, 1), f"{test} did not run\n{done.stdout}{done.stderr}"
    return FAILED.search(done.stdout)[1] if done.returncode else None


def modules_of(*names):
    return {ERRORS[name]["module"] for name in names if "module" in ERRORS[name]}


def check(built, settings, name):
    error = ERRORS[name]
    with tempfile.TemporaryDirectory() as folder:
        scratch = built.copy(folder)
        file = scratch.folder / error["file"]
        file.write_text(plant(error, file.read_text("utf-8")), "utf-8")
        scratch.build(modules_of(name))
        test = first_failure(scratch, error["test"])
    if test is None:
        return Outcome([f"`{error['new']}`", ""], f"{error['test']} still passes")
    failure = f"{test} fails without the error too" if first_failure(built, test) else ""
    title = test.partition("[")[0].removeprefix("tests/")
    return Outcome([f"`{error['new']}`", f"`{title}`"], failure)


def run(settings):
    names = settings.selected(ERRORS)
    if not (names := names[:: max(1, round(1 / settings.scale))]):
        return []
    with tempfile.TemporaryDirectory() as folder:
        built = Scratch(Path(folder)).fill()
        built.build(modules_of(*names), settings.jobs)
        columns = ["sampler", "the error", "caught by"]
        return tabulate(settings, "Planted errors", columns, partial(check, built), names)
