"""Run the soak: ``python -m tests.soak [part ...]``."""

import argparse
import importlib
import os
import sys
import time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers already fill every core

from tests.soak.harness import Settings, cpu_seconds

PARTS = ["calibration", "volume", "vague", "sanitized", "floats", "planted"]


def main():
    parser = argparse.ArgumentParser("python -m tests.soak")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default, all")
    parser.add_argument("--scale", type=float, default=1, help="a factor on the amount of work")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="a regular expression for the rows to run")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = vars(parser.parse_args())
    parts = options.pop("parts") or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")

    failures = []
    for part in parts:
        began, used = time.monotonic(), cpu_seconds()
        failures += importlib.import_module(f"tests.soak.{part}").run(Settings(**options))
        wall, used = time.monotonic() - began, cpu_seconds() - used
        print(f"\n`{part}` took {wall:.0f} s, and {used:.0f} s of CPU time.", flush=True)
    if failures:
        sys.exit("\n".join(["\nTHE SOAK FAILED", *failures]))
    print("\nThe soak passed.")


if __name__ == "__main__":
    main()
