"""The direct solvers beside SciPy, slycot and pymepack, on random dense equations."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import scipy.linalg
from numpy.linalg import norm

import mathcore as mc
from benchmarks.harness import Report, Target, Timing, measure, ratio

N = 1000
RESIDUAL = "Residual over the norms of its terms"
ROOT = Path(__file__).resolve().parents[1]
PYMEPACK = ROOT / ".venv-pymepack/bin/python"

# pymepack needs an older numpy than ours, so it runs in its own environment. Only the call is
# timed, by the same harness, and on the column-major arrays that it prefers.
REMOTE = """
import sys
import numpy as np
import pymepack
from benchmarks.harness import measure

routine, count, path = sys.argv[1:]
arrays = {name: np.asfortranarray(M) for name, M in np.load(path).items()}

def keep(answer):
    np.save(path + ".answer.npy", answer[: int(count)])
    return 0

timing = measure(routine, lambda: getattr(pymepack, routine)(**arrays), keep)
print(timing.seconds, timing.runs)
"""


def pymepack(routine, unknowns, accuracy, **arrays):
    """Time one of pymepack's routines, whose first `unknowns` results are the solution."""
    name = f"pymepack.{routine}"
    if not PYMEPACK.exists():
        return Timing(name, None, note="missing: there is no .venv-pymepack")
    with tempfile.TemporaryDirectory(prefix="mathcore-") as folder:
        path = f"{folder}/equation.npz"
        np.savez(path, **arrays)
        command = [PYMEPACK, "-c", REMOTE, routine, str(unknowns), path]
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
        if done.returncode:
            cause = done.stderr.strip().rpartition("\n")[2] or f"exit status {done.returncode}"
            kind = "missing" if "ModuleNotFoundError" in cause else "failed"
            return Timing(name, None, note=f"{kind}: {cause}")
        seconds, runs = done.stdout.split()[-2:]
        return Timing(name, float(seconds), int(runs), accuracy(np.load(f"{path}.answer.npy")))


def random_matrices(count):
    return np.random.default_rng(0).standard_normal((count, N, N))


def qz_and_tgsyl(A, B, C, D, E, F):
    (A, D, Q, Z), (B, E, U, V) = scipy.linalg.qz(A, D), scipy.linalg.qz(B, E)
    R, L, scale, _, info = scipy.linalg.lapack.dtgsyl(A, B, Q.T @ C @ V, D, E, Q.T @ F @ V)
    if info:
        raise np.linalg.LinAlgError(f"dtgsyl returned {info}")
    return Z @ R @ V.T / scale, -Q @ L @ U.T / scale


def coupled():
    A, B, C, D, E, F = data = random_matrices(6)

    def accuracy(answer):
        X, Y = answer
        terms = norm([A, D]) * norm(X) + norm([B, E]) * norm(Y) + norm([C, F])
        return norm([A @ X + Y @ B - C, D @ X + Y @ E - F]) / terms

    def solve():
        result = mc.solve_coupled_sylvester(*data)
        return result.X, result.Y

    ours = measure("solve_coupled_sylvester", solve, accuracy)
    qz = measure("SciPy's qz and dtgsyl", lambda: qz_and_tgsyl(*data), accuracy, needs="scipy")
    mepack = pymepack("ggcsylv", 2, accuracy, A=A, B=B, C=D, D=E, E=C, F=F)
    targets = [
        Target("Speed-up over SciPy's qz and dtgsyl", ratio(qz, ours), at_least=5),
        Target("Speed-up over pymepack", ratio(mepack, ours), at_least=5),
    ]
    title = f"Coupled Sylvester equations, random dense, n = {N}"
    return Report(title, RESIDUAL, [ours, qz, mepack], targets)


def by_slycot(A, B, C):
    import slycot

    return slycot.sb04md(len(A), len(B), *(M.copy("F") for M in (A, B, C)))


def sylvester():
    A, B, C = data = random_matrices(3)

    def accuracy(X):
        return norm(A @ X + X @ B - C) / ((norm(A) + norm(B)) * norm(X) + norm(C))

    ours = measure("solve_sylvester", lambda: mc.solve_sylvester(*data), accuracy)
    mepack = pymepack("gesylv", 1, lambda answer: accuracy(answer[0]), A=A, B=B, X=C)
    peer = measure(
        "scipy.linalg.solve_sylvester", lambda: scipy.linalg.solve_sylvester(*data), accuracy
    )
    slicot = measure("slycot.sb04md", lambda: by_slycot(*data), accuracy, needs="slycot")
    targets = [
        Target("Speed-up over SciPy", ratio(peer, ours), at_least=2.5),
        Target("Speed-up over slycot", ratio(slicot, ours), at_least=1.8),
        Target("Our time over pymepack's", ratio(ours, mepack), at_most=1.15),
    ]
    title = f"Sylvester equation, random dense, n = {N}"
    return Report(title, RESIDUAL, [ours, peer, slicot, mepack], targets)


def generalized():
    A, B, C, D, F = data = random_matrices(5)

    def accuracy(X):
        terms = (norm(A) * norm(B) + norm(C) * norm(D)) * norm(X) + norm(F)
        return norm(A @ X @ B + C @ X @ D - F) / terms

    ours = measure(
        "solve_generalized_sylvester", lambda: mc.solve_generalized_sylvester(*data), accuracy
    )
    mepack = pymepack("ggsylv", 1, lambda answer: accuracy(answer[0]), A=A, B=B, C=C, D=D, X=F)
    title = f"Generalised Sylvester equation, random dense, n = {N}"
    targets = [Target("Speed-up over pymepack", ratio(mepack, ours))]
    return Report(title, RESIDUAL, [ours, mepack], targets)


CASES = [coupled, sylvester, generalized]
