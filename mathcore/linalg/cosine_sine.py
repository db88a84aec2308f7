"""The cosine-sine decomposition of a matrix with orthonormal columns, split into two blocks."""

from typing import Literal, NamedTuple

import numpy as np
import scipy.linalg

from mathcore.linalg.checks import Array

# Above this cosine, the sines are too small for a QR factorisation to separate their directions.
_SPLIT = 0.9


class CosineSine(NamedTuple):
    """Q₁W = U diag(c) and Q₂W = V diag(s), with c rising, s falling and c² + s² = 1.

    A block with fewer rows than columns forces zeros. So U has columns only for the last
    ``U.shape[1]`` cosines, and V only for the first ``V.shape[1]`` sines.
    """

    U: Array
    V: Array
    W: Array
    c: Array
    s: Array


def svd(M: Array, *, full: bool = False) -> tuple[Array, Array, Array]:
    """U, σ and V (not its adjoint), by QR iteration if divide and conquer fails to converge."""
    try:
        U, sigma, Vh = np.linalg.svd(M, full_matrices=full)
    except np.linalg.LinAlgError:
        U, sigma, Vh = scipy.linalg.svd(M, full_matrices=full, lapack_driver="gesvd")
    return U, sigma, Vh.conj().T


def _positive_qr(M: Array, mode: Literal["reduced", "complete"] = "reduced") -> tuple[Array, Array]:
    """A QR factorisation whose R has a real, non-negative diagonal."""
    Q, R = np.linalg.qr(M, mode)
    phase = np.sign(R.diagonal())
    phase[phase == 0] = 1
    Q[:, : phase.size] *= phase
    R[: phase.size] *= phase.conj()[:, None]
    return Q, R


def complete(U: Array) -> Array:
    """A square unitary matrix that begins with the orthonormal columns U."""
    return U if U.shape[0] == U.shape[1] else _positive_qr(U, "complete")[0]


def cosine_sine(Q1: Array, Q2: Array) -> CosineSine:
    """Diagonalise both blocks of [Q₁; Q₂], whose columns are orthonormal.

    An SVD of Q₁ finds the small cosines. It cannot tell small sines apart, since their cosines
    all round to 1, so a second SVD resolves that part of Q₂.
    """
    m, q = Q1.shape
    U, c, W = svd(Q1, full=m < q)
    missing = q - c.size
    U, W = U[:, ::-1].copy(), W[:, ::-1].copy()
    c = np.concatenate([np.zeros(missing), c[::-1]])
    k = int(np.searchsorted(c, _SPLIT))

    V, R = _positive_qr(Q2 @ W)
    left, small, right = svd(R[k:, k:], full=True)
    s = np.concatenate([R.diagonal()[:k].real, small, np.zeros(q - k - small.size)])
    V[:, k:] = V[:, k:] @ left
    W[:, k:] = W[:, k:] @ right

    # That rotation disturbed the large cosines, whose columns are still orthogonal.
    left, R = _positive_qr(c[k:, None] * right)
    U[:, k - missing :] = U[:, k - missing :] @ left
    c[k:] = R.diagonal().real
    radius = np.hypot(c, s)
    return CosineSine(U, V, W, np.maximum.accumulate(c / radius), np.minimum.accumulate(s / radius))
