import os

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already fill every core

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("tests.support")

COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=40, derandomize=True, **COMMON)
settings.register_profile("soak", max_examples=1000, **COMMON)
settings.load_profile("soak" if os.environ.get("PERFECTC_SOAK") else "quick")
