"""The generalised singular value decomposition, by a stacked QR and a cosine-sine step."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from mathcore.linalg.checks import Array, as_matrix, guard_size
from mathcore.linalg.cosine_sine import complete, cosine_sine, svd
from mathcore.linalg.results import Result
from mathcore.linalg.scaling import EPS, norm, unit


@dataclass(frozen=True, repr=False, eq=False)
class GSVDResult(Result):
    """The factors of ``A = U C X*`` and ``B = V S X*``. It unpacks as ``U, V, X, C, S``.

    Attributes
    ----------
    U : ndarray, shape (m, m)
        Unitary.
    V : ndarray, shape (p, p)
        Unitary.
    X : ndarray, shape (n, q)
        Of full column rank q, the numerical rank of A stacked on B.
    C : ndarray, shape (m, q)
        The cosines, rising along the diagonal that starts in column ``max(0, q - m)``.
    S : ndarray, shape (p, q)
        The sines, falling along the main diagonal.
    """

    U: Array
    V: Array
    X: Array
    C: Array
    S: Array

    def __iter__(self) -> Iterator[Array]:
        return iter((self.U, self.V, self.X, self.C, self.S))


class Stack(NamedTuple):
    """[A; B] = Q R diag(columns), where Q has orthonormal columns and R has full row rank."""

    Q: Array
    R: Array
    columns: Array


def rounding_level(*sizes: int) -> float:
    """The relative error to expect from orthogonal transformations of a matrix of these sizes."""
    return 4 * EPS * math.sqrt(sum(sizes) + 1)


def norm_unit(M: Any) -> float:
    """A power of two near the Frobenius norm. Dividing each matrix by its own balances a pair."""
    largest = unit(M)
    return min(largest * unit(np.array(norm(M / largest))), 2.0**1023)


def factor_stack(A: Array, B: Array) -> Stack:
    """Factor a balanced pair, deciding its rank whatever the units of its columns."""
    M = np.vstack([A, B])
    columns = np.ldexp(1.0, np.maximum(np.frexp(np.abs(M).max(axis=0, initial=0))[1], -1000))
    Q, R = np.linalg.qr(M / columns)
    if R.size == 0:
        return Stack(Q, R, columns)
    if R.shape[0] == R.shape[1]:
        trcon = scipy.linalg.get_lapack_funcs("trcon", (R,))
        if trcon(R)[0] > 1e-10:
            return Stack(Q, R, columns)
    left, sigma, right = svd(R)
    rank = np.count_nonzero(sigma > rounding_level(*M.shape) * sigma[0])
    return Stack(Q @ left[:, :rank], (right[:, :rank] * sigma[:rank]).conj().T, columns)


def gsvd(A: Any, B: Any) -> GSVDResult:
    """The generalised singular value decomposition of two matrices with equally many columns.

    ``A = U C X*`` and ``B = V S X*``, with U and V unitary and ``CᵀC + SᵀS = I``. Each column of
    C and of S holds at most one non-zero entry, and their ratios are the generalised singular
    values, in rising order.

    Parameters
    ----------
    A : array_like, shape (m, n)
    B : array_like, shape (p, n)
        Real or complex, of any shapes and ranks.

    Returns
    -------
    GSVDResult
        ``U``, ``V``, ``X``, ``C`` and ``S``, as matrices. ``X`` is square and invertible unless A
        and B share a null space.

    Raises
    ------
    InputError
        If the shapes disagree, an entry is not finite, or U or V would exceed 4 GiB.

    Notes
    -----
    The pair is scaled to equal norms, stacked and factored by QR, and the two blocks of Q get a
    cosine-sine decomposition. The backward error is small in A and in B separately, however
    their norms differ. The cost is O((m + p)n² + (m² + p²)n).

    Source: Van Loan, SIAM J. Numer. Anal. 13 (1976), as used in section 5 of Gander's paper,
    whose X is the inverse of our ``X*``.

    Examples
    --------
    >>> import numpy as np, mathcore as mc
    >>> A, B = [[1, 0], [0, 1], [1, 1]], [[1, 0], [0, 2]]
    >>> U, V, X, C, S = mc.gsvd(A, B)
    >>> np.allclose(U @ C @ X.T, A), np.allclose(V @ S @ X.T, B)
    (True, True)
    >>> (C.sum(axis=0) / S.sum(axis=0)).round(4)
    array([0.5904, 1.4668])
    """
    A = as_matrix(A, "A")
    B = as_matrix(B, "B", (None, A.shape[1]))
    m, p = len(A), len(B)
    guard_size((m, m), "The factor U", dtype=np.result_type(A, B))
    guard_size((p, p), "The factor V", dtype=np.result_type(A, B))
    # A zero matrix is left out, since any rounding error would be infinite relative to it.
    A, B = (M if M.any() else M[:0] for M in (A, B))
    unit_A, unit_B = norm_unit(A), norm_unit(B)
    Q, R, columns = factor_stack(A / unit_A, B / unit_B)
    U, V, W, c, s = cosine_sine(Q[: len(A)], Q[len(A) :])
    X = (R * columns).conj().T @ W

    # Undoing the balance would magnify a rounded zero into a plausible value.
    noise = 4 * EPS / np.maximum(np.linalg.norm(X, axis=0), 1e-8)
    c = np.where(np.logical_and.accumulate(c <= noise), 0, c * unit_A)
    s = np.where(np.logical_and.accumulate((s <= noise)[::-1])[::-1], 0, s * unit_B)
    radius, q = np.hypot(c, s), c.size
    return GSVDResult(
        U=complete(U) if len(A) else np.eye(m, dtype=Q.dtype),
        V=complete(V) if len(B) else np.eye(p, dtype=Q.dtype),
        X=X * radius,
        C=np.eye(m, q, max(0, q - m)) * (c / radius),
        S=np.eye(p, q) * (s / radius),
    )
