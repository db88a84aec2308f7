"""Random constrained problems, and a certificate of the global minimum that needs no solver."""

import numpy as np
from hypothesis import strategies as st

from tests.support import conditioned, random_matrix

norm = np.linalg.norm
EXAMPLE_1 = ([[1, 0], [0, 1], [1, 1]], [1, -1, 0], [[1, 0], [0, 2]], [2, 0])


def problem(seed, m=7, n=4, p=5, *, complex=False, rank_A=None, rank_C=None, cond=10):
    rng = np.random.default_rng(seed)
    A = conditioned(rng, m, n, cond=cond, rank=rank_A, complex=complex)
    C = conditioned(rng, p, n, cond=cond, rank=rank_C, complex=complex)
    return A, random_matrix(rng, m, complex=complex), C, random_matrix(rng, p, complex=complex)


@st.composite
def problems(draw):
    m, n, p = (draw(st.integers(1, 7)) for _ in range(3))
    return problem(
        draw(st.integers(0, 2**32)),
        m,
        n,
        p,
        complex=draw(st.booleans()),
        rank_A=draw(st.none() | st.integers(1, min(m, n))),
        rank_C=draw(st.none() | st.integers(1, min(p, n))),
        cond=draw(st.sampled_from([1, 10, 1e3])),
    )


def lstsq(M, rhs):
    return np.linalg.pinv(M, rtol=1e-11) @ rhs


def nested(A, b, C, d):
    """Among the minimisers of ‖Ax − b‖, the shortest of those with the least ‖Cx − d‖."""
    x = lstsq(A, b)
    _, sigma, Vh = np.linalg.svd(A)
    N = Vh[np.count_nonzero(sigma > 1e-11 * sigma[0]) :].conj().T
    return x + N @ lstsq(C @ N, d - C @ x) if norm(C @ N) > 1e-11 * norm(C) else x


def assert_stationary(A, b, C, d, x, lam, tolerance=1e-12):
    gradient = A.conj().T @ (A @ x - b) + lam * C.conj().T @ (C @ x - d)
    size = sum(
        w * norm(M) * (norm(M) * norm(x) + norm(v)) for w, M, v in [(1, A, b), (abs(lam), C, d)]
    )
    assert norm(gradient) <= tolerance * size


def assert_global(data, result, alpha, equality=False, tolerance=1e-12):
    """Stationarity, feasibility and a positive semidefinite Hessian prove the global minimum."""
    A, b, C, d = map(np.asarray, data)
    lam = result.multiplier
    for x in (result.x, *result.alternatives):
        assert_stationary(A, b, C, d, x, lam, tolerance)
        excess, slack = norm(C @ x - d) - alpha, tolerance * (norm(C) * norm(x) + norm(d))
        assert excess <= slack and (excess >= -slack or (lam == 0 and not equality))
    assert equality or lam >= 0
    least = np.linalg.eigvalsh(A.conj().T @ A + lam * C.conj().T @ C)[0]
    assert least >= -tolerance * (norm(A) ** 2 + abs(lam) * norm(C) ** 2)
    np.testing.assert_allclose(
        [result.residual_norm, result.constraint_norm],
        [norm(A @ result.x - b), norm(C @ result.x - d)],
        atol=1e-12 * norm(result.x) * (norm(A) + norm(C)),
    )
    assert result.unique == (not result.alternatives)
    assert all(norm(x - result.x) > 1e-9 * norm(result.x) for x in result.alternatives)
