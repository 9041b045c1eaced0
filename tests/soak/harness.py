"""What the parts share: settings, seeds, workers and tables."""

import os
import re
import sys
import time
import traceback
import zlib
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks.harness import table


class Outcome(NamedTuple):
    cells: list
    failure: str = ""


@dataclass(frozen=True)
class Settings:
    scale: float
    seed: int
    only: str
    jobs: int

    def scaled(self, count, least=1):
        return max(least, round(count * self.scale))

    def rng(self, name, *position):
        """A replicate's stream does not depend on the scale or on which other rows run."""
        return np.random.default_rng([self.seed, zlib.crc32(name.encode()), *position])

    def selected(self, names):
        return [name for name in names if re.search(self.only, name)]


def cpu_seconds():
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def attempt(check, settings, blanks, name):
    began = cpu_seconds()
    try:
        cells, failure = check(settings, name)
    except Exception:
        cells, failure = [""] * blanks, traceback.format_exc()
    if failure:
        print(f"FAILED {name}: {failure}", file=sys.stderr, flush=True)
    return [name, *cells, round(cpu_seconds() - began, 1), "**FAILED**" if failure else "ok"]


def tabulate(settings, title, columns, check, names):
    """Print a row for each ``check(settings, name)``, and return the names that failed."""
    if not (names := settings.selected(names)):
        return []
    with ProcessPoolExecutor(settings.jobs) as pool:
        rows = pool.map(partial(attempt, check, settings, len(columns) - 1), names)
        rows = table(title, [*columns, "CPU s", "result"], rows)
    return [f"{title}: {row[0]}" for row in rows if row[-1] != "ok"]
