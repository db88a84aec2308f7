import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mathcore.linalg.schur import real_schur
from tests.support import orthonormal, random_matrix

KINDS = {
    "general": lambda M: M,
    "skew": lambda M: M - M.T,
    "orthogonal": lambda M: np.linalg.qr(M)[0],
    "defective": lambda M: np.triu(M, 1),
    "repeated pairs": lambda M: np.kron(np.eye(len(M)), [[1, 2], [-2, 1]]),
    "zero": np.zeros_like,
}


@pytest.mark.parametrize("kind", KINDS)
@given(seed=st.integers(0, 2**32), n=st.integers(1, 9))
def test_the_real_schur_form_has_standard_blocks(kind, seed, n):
    rng = np.random.default_rng(seed)
    A = KINDS[kind](random_matrix(rng, n, n))
    Q = orthonormal(rng, len(A))
    T, Z = real_schur(Q @ A @ Q.T)
    rounding = 2e-14 * np.linalg.norm(A)
    assert np.linalg.norm(Z @ T @ Z.T - Q @ A @ Q.T) <= rounding
    assert np.linalg.norm(Z.T @ Z - np.eye(len(A))) < 2e-14
    k = np.flatnonzero(T.diagonal(-1))
    assert not np.tril(T, -2).any() and (np.diff(k) > 1).all()
    assert (abs(T[k, k] - T[k + 1, k + 1]) <= rounding).all()
    assert (T[k, k + 1] * T[k + 1, k] < 0).all()
