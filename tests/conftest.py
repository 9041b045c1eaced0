import contextlib
import os
import signal
import warnings
from collections import Counter

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already fill every core

import pytest
from hypothesis import HealthCheck, settings

from perfectc._core.vector import available_paths, use_path

# A shell starts background jobs with Ctrl-C ignored, and the tests of it would then wait for ever.
signal.signal(signal.SIGINT, signal.default_int_handler)

pytest.register_assert_rewrite("tests.support")

COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=40, derandomize=True, **COMMON)
SOAK = float(os.environ.get("PERFECTC_SOAK") or 0)  # a factor on the long profile's examples
settings.register_profile(
    "soak", max_examples=max(10, round(120 * SOAK)), print_blob=True, **COMMON
)
settings.load_profile("soak" if SOAK else "quick")


def pytest_configure(config):
    # ArviZ 0.23 writes a stamp on the day's first import, and fails if two workers do so at once.
    if getattr(config.option, "numprocesses", None):
        with contextlib.suppress(ImportError), warnings.catch_warnings(action="ignore"):
            import arviz  # noqa: F401


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    cases = Counter()
    for item in items:
        if marker := item.get_closest_marker("slow_after"):
            cases[item.function] += 1
            if cases[item.function] > marker.args[0]:
                item.add_marker("slow")


@pytest.fixture(params=available_paths())
def vector_path(request):
    """Run a test on each build of the vector kernels."""
    previous = use_path(request.param)
    yield request.param
    use_path(previous)
