"""The property tests at length, and hostile input, on modules built with ASan and UBSan."""

import json
import re
import subprocess
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path

from tests.soak.calls import CALLS
from tests.soak.harness import Outcome, tabulate
from tests.soak.scratch import COMPILER, MODULES, ROOT, Scratch

SANITIZE = "-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
# Python frees little at exit. The limits keep a hostile size from taking the machine with it.
ASAN = "detect_leaks=0:allocator_may_return_null=1:max_allocation_size_mb=1024"
ASAN += ":hard_rss_limit_mb=3000:malloc_context_size=0:quarantine_size_mb=32"


def runtime(library):
    command = [*COMPILER, f"-print-file-name={library}"]
    return subprocess.check_output(command, text=True, timeout=60).strip()


def build(folder, jobs):
    # ASan intercepts C++ exceptions, as Matplotlib throws, only if their library is loaded first.
    preload = f"{runtime('libasan.so')} {runtime('libstdc++.so')}"
    environment = {"LD_PRELOAD": preload, "ASAN_OPTIONS": ASAN}
    scratch = Scratch(Path(folder), "-O1", SANITIZE, environment).fill()
    scratch.build(MODULES, jobs)
    return scratch


def property_files():
    files = sorted(ROOT.glob("tests/**/test_*.py"))
    return [str(path.relative_to(ROOT)) for path in files if "@given(" in path.read_text("utf-8")]


def check_properties(scratch, settings, file):
    options = ["-p", "_hypothesis_pytestplugin", "-m", "hypothesis", "--capture=sys"]
    options += ["--hypothesis-show-statistics", f"--hypothesis-seed={settings.seed}"]
    done = scratch.pytest(file, *options, PERFECTC_SOAK=str(settings.scale))
    counts = [int(count) for count in re.findall(r"(\d+) passing", done.stdout)]
    failure = f"status {done.returncode}\n{done.stdout[-4000:]}{done.stderr[:4000]}"
    return Outcome([len(counts), sum(counts)], failure if done.returncode or not counts else "")


def check_hostile(scratch, settings, area):
    """The worker names each trial before it begins, so one that dies is known, and passed over."""
    tally, faults = Counter(), []
    while True:
        arguments = [area, settings.scale, settings.seed, tally.total()]
        done = scratch.python("-m", "tests.soak.hostile", *arguments)
        trial = None
        for kind, text in map(json.loads, done.stdout.splitlines()):
            if kind == "fault":
                faults.append(f"{trial}: {text}")
            tally[kind] += kind != "begin"
            trial = text if kind == "begin" else None
        if done.returncode == 0:
            break
        tally["fault"] += 1
        faults.append(f"{trial}: crashed or hung\n{done.stderr[:2000]}")
        if trial is None:
            break
    cells = [tally.total(), tally["ran"], tally["refused"], tally["fault"]]
    return Outcome(cells, "".join(f"\n  {fault}" for fault in faults))


def run(settings):
    if not settings.selected([*property_files(), *CALLS]):
        return []
    with tempfile.TemporaryDirectory() as folder:
        scratch = build(folder, settings.jobs)
        return tabulate(
            settings,
            "Property tests under sanitizers",
            ["file", "tests", "examples"],
            partial(check_properties, scratch),
            property_files(),
        ) + tabulate(
            settings,
            "Hostile input under sanitizers",
            ["interface", "calls", "ran", "refused", "faults"],
            partial(check_hostile, scratch),
            CALLS,
        )
