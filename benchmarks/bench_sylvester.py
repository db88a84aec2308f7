"""The direct solvers beside SciPy, slycot and pymepack, on random dense equations."""

import numpy as np
import scipy.linalg
from numpy.linalg import norm

import mathcore as mc
from benchmarks.apart import ROOT, measure_apart
from benchmarks.harness import Report, Target, in_turn, measure, ratio

N = 1000
RESIDUAL = "Residual over the norms of its terms"


def pymepack(routine, unknowns, accuracy, **arrays):
    """Time a routine whose first results are the unknowns. It needs an older numpy than ours."""
    code = f"import pymepack\nsolve = lambda **M: pymepack.{routine}(**M)[:{unknowns}]"
    python = ROOT / ".venv-pymepack/bin/python"
    return measure_apart(f"pymepack.{routine}", code, arrays, accuracy, python=python)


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

    def contestant(name, solve, needs=None):
        return lambda: measure(name, lambda: solve(*data), accuracy, needs=needs, runs=3)

    ours, mepack, peer, slicot, schur = in_turn(
        contestant("solve_sylvester", mc.solve_sylvester),
        lambda: pymepack("gesylv", 1, lambda answer: accuracy(answer[0]), A=A, B=B, X=C),
        contestant("scipy.linalg.solve_sylvester", scipy.linalg.solve_sylvester),
        contestant("slycot.sb04md", by_slycot, "slycot"),
        lambda: measure("the two Schur forms", lambda: [*map(scipy.linalg.schur, (A, B))], runs=3),
        rounds=3,
    )
    targets = [
        Target("Speed-up over SciPy", ratio(peer, ours), at_least=2.5),
        Target("Speed-up over slycot", ratio(slicot, ours), at_least=1.8),
        Target("Our time over pymepack's", ratio(ours, mepack), at_most=1.15),
        Target("SciPy's time over the two Schur forms'", ratio(peer, schur)),
    ]
    title = f"Sylvester equation, random dense, n = {N}"
    return Report(title, RESIDUAL, [ours, peer, slicot, mepack, schur], targets)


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
