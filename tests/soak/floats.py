"""Every float through the single-precision curves, whose error bound the level sets rely on."""

import re
import subprocess
import tempfile

from tests.soak.harness import Outcome, tabulate
from tests.soak.scratch import COMPILER, LONGEST, ROOT

FLAGS = ["-std=c11", "-O3", "-ffp-contract=off", "-fno-math-errno", "-Icsrc"]
CURVES = ["softplus", "exp", "probit", "Gumbel"]


def check(settings, build):
    sources = [f"tests/c/test_curves_{build}.c", "csrc/glm/curves.c", "csrc/vector/cpu.c"]
    with tempfile.TemporaryDirectory() as folder:
        program, stride = f"{folder}/curves", max(1, round(1 / settings.scale))
        command = [*COMPILER, *FLAGS, *sources, "-lm", "-o", program]
        subprocess.run(command, cwd=ROOT, check=True, timeout=LONGEST)
        done = subprocess.run(
            [program, str(stride)], capture_output=True, text=True, timeout=LONGEST
        )
    failure = f"status {done.returncode}\n{done.stdout}{done.stderr}" if done.returncode else ""
    found = re.findall(r"(\d+) floats, and the worst error is (\S+)", done.stdout)
    if not found:
        return Outcome(["not on this processor"] + [""] * len(CURVES), failure)
    return Outcome([int(found[0][0]), *(share for _, share in found)], failure)


def run(settings):
    title = "The worst single-precision error, as a share of its bound"
    return tabulate(settings, title, ["build", "floats", *CURVES], check, ["portable", "avx2"])
