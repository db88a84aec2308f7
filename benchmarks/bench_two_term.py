"""`lstsq_two_term` beside the SVDs it is built on, LSQR, and the Kronecker matrix."""

import math
import tracemalloc

import numpy as np

import mathcore as mc
from benchmarks.harness import Report, Target, measure, peak_gib, ratio

NORMAL = "Relative residual of the normal equations"
WHOLE_RUN = """
from benchmarks.bench_two_term import mc, problem
mc.lstsq_two_term(*problem(1000))
"""


def problem(n):
    """Gaussian n×(3n/4) coefficients, whose ranges share n/2 dimensions, and an inconsistent E."""
    rng = np.random.default_rng(n)
    return [*rng.standard_normal((4, n, 3 * n // 4)), rng.standard_normal((n, n))]


def forward(data, x):
    A, B, C, D, _ = data
    X, Y = x.reshape(2, A.shape[1], B.shape[1])
    return A @ X @ B.T + C @ Y @ D.T


def backward(data, R):
    A, B, C, D, _ = data
    return np.ravel([A.T @ R @ B, C.T @ R @ D])


def flat(result):
    return np.ravel([result.X, result.Y])


def normal_residual(data):
    E = data[-1]
    size = np.linalg.norm(backward(data, E))
    return lambda x: np.linalg.norm(backward(data, E - forward(data, x))) / size


def ours(data, method="auto"):
    return measure(
        f'lstsq_two_term, method="{method}"',
        lambda: flat(mc.lstsq_two_term(*data, method=method)),
        normal_residual(data),
    )


def svds():
    data = problem(1000)
    auto, factored = ours(data), mc.TwoTermProblem(*data[:4])
    again = measure(
        "TwoTermProblem.solve, already factored",
        lambda: flat(factored.solve(data[-1])),
        normal_residual(data),
    )
    four = measure(
        "numpy.linalg.svd of the four coefficients",
        lambda: [np.linalg.svd(M, full_matrices=False) for M in data[:4]],
    )
    return Report(
        "Two-term equation, n = 1000",
        NORMAL,
        [auto, ours(data, "paper"), again, four],
        [
            Target("Time over that of the four SVDs", ratio(auto, four), at_most=4),
            Target("Speed-up of a further right-hand side", ratio(auto, again)),
        ],
    )


def lsqr():
    from scipy.sparse.linalg import LinearOperator, lsqr

    data = problem(300)
    E = data[-1]
    operator = LinearOperator(
        (E.size, 2 * data[0].shape[1] ** 2),
        matvec=lambda x: forward(data, x).ravel(),
        rmatvec=lambda r: backward(data, r.reshape(E.shape)),
        dtype=float,
    )
    auto = ours(data)
    peer = measure(
        "scipy.sparse.linalg.lsqr, matrix-free, to 1e-12",
        lambda: lsqr(operator, E.ravel(), atol=1e-12, btol=1e-12)[0],
        normal_residual(data),
    )
    targets = [Target("Speed-up over LSQR", ratio(peer, auto), at_least=10)]
    return Report("Two-term equation, n = 300", NORMAL, [auto, peer], targets)


def kronecker():
    A, B, C, D, E = data = problem(48)
    K = np.hstack([np.kron(A, B), np.kron(C, D)])
    auto = ours(data)
    peer = measure(
        "numpy.linalg.lstsq on the Kronecker matrix",
        lambda: np.linalg.lstsq(K, E.ravel())[0],
        normal_residual(data),
    )
    targets = [Target("Speed-up over the Kronecker solve", ratio(peer, auto), at_least=300)]
    return Report("Two-term equation, n = 48", NORMAL, [auto, peer], targets)


def peak_bytes(n):
    """The most that a solve holds in arrays at once. LAPACK's own workspace is not traced."""
    data = problem(n)
    tracemalloc.start()
    try:
        mc.lstsq_two_term(*data)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def memory():
    peak_bytes(8)  # imports the solver
    small, large = peak_bytes(250), peak_bytes(1000)
    return Report(
        "Two-term equation, memory",
        targets=[
            Target(
                "Exponent of growth from n = 250 to 1000", math.log(large / small, 4), at_most=2.1
            ),
            Target("Peak MiB in arrays at n = 1000", large / 2**20),
            Target("Peak resident GiB of a whole process at n = 1000", peak_gib(WHOLE_RUN)[0]),
        ],
    )


CASES = [svds, lsqr, kronecker, memory]
