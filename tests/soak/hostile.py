"""Spoil each argument of each sound call in many ways. `sanitized.py` runs this as a worker."""

import faulthandler
import json
import sys
import threading
import traceback
import warnings
from pathlib import Path

import numpy as np

import perfectc as pc
from tests.soak.calls import CALLS

PATIENCE = 30  # seconds, for a call with a timeout of 0.3

NUMBERS = [0, -1, 0.5, 5e-324, 1e-300, 1e300, 2**63, 10**400, np.nan, np.inf, -np.inf]
OTHERS = [None, True, 1j, "", "text", b"\xff", object(), {}, {"a": 1}, {1}, [], [[]], [None]]
OTHERS += [[[1], [1, 2]], np.zeros((0, 2)), np.ones((2, 2, 2)), np.datetime64("2000"), pc.Normal()]


def spoiled(value):
    """Yield a description and a replacement."""
    for other in NUMBERS + OTHERS:
        yield " ".join(repr(other).split())[:30], other
        if callable(value):
            yield f"a function that returns {other!r:.30}", lambda *_, other=other: other
    if not isinstance(value, list | tuple | np.ndarray) or not len(value):
        return
    array = np.asarray(value)
    yield from {
        "one short": array[:-1],
        "one long": array[:1],
        "transposed": array.T,
        "with another axis": array[..., None],
        "reversed": array[::-1],
        "read-only and constant": np.broadcast_to(array.flat[0], array.shape),
        "masked": np.ma.array(array, mask=True),
        "an iterator": iter(array),
    }.items()
    if array.dtype != object:
        for dtype in ("f2", ">f8", "i1", "c16", "O", "U8"):
            yield f"as {dtype}", array.astype(dtype)
        for factor in (1e-300, 1e-20, 1e20, 1e300):
            yield f"times {factor}", array * factor
        for number in (-1, 1e15, 1e300, np.nan, np.inf):
            changed = array.astype(float)
            changed.flat[-1] = number
            yield f"ending in {number}", changed


def trials(area):
    for name, (function, arguments) in CALLS[area]().items():
        yield name, function, arguments, True
        for key, value in arguments.items():
            for description, other in spoiled(value):
                yield f"{name}, {key}: {description}", function, arguments | {key: other}, False


def outcome(function, arguments, is_sound):
    try:
        result = function(**arguments)
    except Exception as error:
        where = traceback.extract_tb(error.__traceback__)[-1]
        # An error raised in a user's own function rightly comes through.
        is_users = where.name in ("<lambda>", "uniform") and where.filename.endswith("calls.py")
        is_spoiled = isinstance(error, pc.PerfectError) or is_users
        if isinstance(error, pc.TooExpensiveError) or (is_spoiled and not is_sound):
            return "refused", ""
        return "fault", f"{error!r:.100} at {Path(where.filename).name}:{where.lineno}"
    is_result = isinstance(result, pc.Draws | pc.Chain)
    if is_result and any(np.isnan(result[name]).any() for name in result):
        return "fault", "a draw is NaN"
    return "ran", ""


def main(area, share, seed, skipped):
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(int(seed))
    chosen = [trial for trial in trials(area) if trial[-1] or rng.random() < float(share)]
    for title, *call in chosen[int(skipped) :]:
        print(json.dumps(["begin", title]), flush=True)
        faulthandler.dump_traceback_later(PATIENCE, exit=True)
        result = outcome(*call)
        for thread in threading.enumerate():  # one left spinning after a timeout is a hang too
            if thread.name.startswith("perfectc"):
                thread.join()
        print(json.dumps(result), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
