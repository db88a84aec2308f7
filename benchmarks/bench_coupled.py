"""`solve_coupled` beside the paper's iteration and SciPy's LSQR, and its memory."""

import json
import time

import numpy as np

import mathcore as mc
from benchmarks.harness import Report, Target, Timing, measure, peak_gib, ratio
from mathcore.papers.ding_chen_journal.problems import random_equations

ERROR = "Relative error against the known solution"
RTOL = 1e-10


def relative_error(X, truth):
    return np.linalg.norm(np.ravel(X) - np.ravel(truth)) / np.linalg.norm(truth)


def scipy_lsqr(terms, rhs):
    from scipy.sparse.linalg import LinearOperator, lsqr

    shape = np.shape(rhs)

    def forward(x):
        X, image = x.reshape(shape), np.zeros(shape)
        for i, j, A, B in terms:
            image[i] += A @ X[j] @ B
        return image.ravel()

    def backward(r):
        R, image = r.reshape(shape), np.zeros(shape)
        for i, j, A, B in terms:
            image[j] += A.T @ R[i] @ B.T
        return image.ravel()

    operator = LinearOperator((np.size(rhs),) * 2, forward, backward, dtype=float)
    X, _, steps, *_ = lsqr(operator, np.ravel(rhs), atol=0, btol=RTOL, iter_lim=10**5)
    return X, steps


def contest(coupling):
    terms, rhs, truth = random_equations(3, 60, coupling=coupling)
    steps = []

    def ours(**options):
        result = mc.solve_coupled(terms, rhs, rtol=RTOL, **options)
        assert result.converged
        return result.X, result.iterations

    def accuracy(answer):
        steps.append(answer[1])
        return relative_error(answer[0], truth)

    auto = measure("solve_coupled", ours, accuracy)
    paper = measure(
        "the paper's (25), μ = 1/p", lambda: ours(method="least_squares", mu=1 / 3), accuracy
    )
    peer = measure(
        "scipy.sparse.linalg.lsqr, matrix-free", lambda: scipy_lsqr(terms, rhs), accuracy
    )
    targets = [
        Target("Steps of μ = 1/p over ours", steps[1] / steps[0], at_least=5),
        Target("Steps of solve_coupled", steps[0]),
        Target("Steps of μ = 1/p", steps[1]),
        Target("Steps of SciPy's LSQR", steps[2]),
        Target("Speed-up over SciPy's LSQR", ratio(peer, auto)),
    ]
    title = f"General equations, p = 3, n = 60, condition 10, coupling {coupling}, to 1e-10"
    return Report(title, ERROR, [auto, paper, peer], targets)


def iterations():
    return contest(0.01)


def stronger_coupling():
    return contest(0.03)


def solve_large():
    terms, rhs, truth = random_equations(3, 500, coupling=0.01)
    start = time.perf_counter()
    result = mc.solve_coupled(terms, rhs)
    seconds = time.perf_counter() - start
    assert result.converged
    print(json.dumps([seconds, result.iterations, relative_error(result.X, truth)]))


def memory():
    peak, printed = peak_gib("from benchmarks.bench_coupled import solve_large\nsolve_large()\n")
    seconds, steps, error = json.loads(printed)
    return Report(
        "General equations, p = 3, n = 500 (750,000 unknowns), coupling 0.01",
        ERROR,
        [Timing("solve_coupled", seconds, 1, error)],
        [Target("Peak resident GiB of the whole process", peak, at_most=1), Target("Steps", steps)],
    )


CASES = [iterations, stronger_coupling, memory]
