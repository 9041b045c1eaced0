"""Each module is a suite that prints Markdown tables: ``python -m benchmarks.glm``."""

import os

# Before NumPy or JAX loads, so that every contender gets one thread.
for _variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[_variable] = "1"
