"""Time a peer in a process of its own, where it needs other libraries or other settings."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import Timing

ROOT = Path(__file__).resolve().parents[1]

# Only the call is timed, by the same harness, and on the column-major arrays that Fortran prefers.
_TIMER = """
import sys
import numpy as np
from benchmarks.harness import measure

arrays = {name: np.asfortranarray(M) for name, M in np.load(sys.argv[1]).items()}
timing = measure("", lambda: solve(**arrays), lambda X: np.save(sys.argv[2], X) or 0)
print("timing", timing.seconds, timing.runs)
"""


def measure_apart(name, code, arrays, accuracy, *, python=sys.executable, environment=None):
    """Time `solve(**arrays)`, where `code` defines `solve`."""
    if not Path(python).exists():
        return Timing(name, None, note="missing: its environment has not been made")
    with tempfile.TemporaryDirectory(prefix="mathcore-") as folder:
        problem, answer = f"{folder}/problem.npz", f"{folder}/answer.npy"
        np.savez(problem, **arrays)
        done = subprocess.run(
            [python, "-c", code + _TIMER, problem, answer],
            cwd=ROOT,
            env=os.environ | (environment or {}),
            capture_output=True,
            text=True,
        )
        if done.returncode:
            cause = done.stderr.strip().rpartition("\n")[2] or f"exit status {done.returncode}"
            kind = "missing" if "ModuleNotFoundError" in cause else "failed"
            return Timing(name, None, note=f"{kind}: {cause}")
        seconds, runs = done.stdout.rpartition("timing")[2].split()[:2]
        return Timing(name, float(seconds), int(runs), accuracy(np.load(answer)))
