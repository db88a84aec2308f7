"""What a new user waits for: the whole reproduction, and the first solve."""

import subprocess
import sys
import tempfile

from benchmarks.harness import Report, Target, measure


def _python(*arguments: str) -> str:
    return subprocess.check_output([sys.executable, *arguments], encoding="utf-8")


def reproduce() -> Report:
    with tempfile.TemporaryDirectory(prefix="mathcore-") as out:
        timing = measure(
            "mathcore reproduce",
            lambda: _python("-m", "mathcore", "reproduce", "--out", out),
            runs=3,
            budget=300,
        )
    target = Target("seconds for all five papers", timing.seconds, at_most=180)
    return Report("Reproducing the papers", timings=[timing], targets=[target])


def first_solve() -> Report:
    ours = """
import sys, mathcore
mathcore.solve_sylvester([[1]], [[1]], [[1]])
mathcore.lstsq_quadratic([[1]], [2], alpha=1)
print(sum(name in sys.modules for name in ("sympy", "matplotlib")))
"""
    theirs = "import scipy.linalg; scipy.linalg.solve_sylvester([[1]], [[1]], [[1]])"
    timings = [
        measure("mathcore", lambda: _python("-c", ours)),
        measure("SciPy", lambda: _python("-c", theirs)),
    ]
    loaded = Target("of sympy and matplotlib, imported", int(_python("-c", ours)), at_most=0)
    return Report("A first solve in a new interpreter", timings=timings, targets=[loaded])


CASES = [reproduce, first_solve]
