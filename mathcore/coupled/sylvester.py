"""The direct solver of the Sylvester equation AX + XB = C."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from mathcore.coupled.direct_balance import (
    balance_similarity,
    level_similarity,
    similar,
    top_exponent,
)
from mathcore.coupled.direct_refine import (
    CLEAR,
    SINGULAR,
    ScaledEquation,
    probe,
    representable,
    solve_checked,
)
from mathcore.formulas.ding_chen_journal import sylvester_residual
from mathcore.linalg.checks import Array, as_matrix
from mathcore.linalg.scaling import EPS, norm, shifted
from mathcore.linalg.schur import SylvesterSchur, graded_schur
from mathcore.linalg.triangular import scipy_product, triangular_generalized, triangular_sylvester

TOLERABLE = 1e-13  # the likely error, for each row and column of X, that is not worth refining


def _well_conditioned(schur: SylvesterSchur) -> bool:
    """Whether the Schur forms, which are backward stable, can be trusted without a residual.

    One triangular solve with a random right-hand side estimates the inverse's Frobenius norm.
    """
    m, n = len(schur.S), len(schur.T)
    G = probe(np.random.default_rng(0), (m, n))
    Z = triangular_sylvester(schur.S, schur.T, G, schur.times)
    worst = EPS * (norm(schur.S, schur.T) or math.inf) * norm(Z)  # A = B = 0 is singular
    return worst <= CLEAR * SINGULAR and worst / math.sqrt(m * n) <= TOLERABLE * (m + n)


def _by_graded_schur(left: tuple[Array, Array], right: tuple[Array, Array], C: Array) -> Array:
    (S, U), (T, V) = left, right
    Z = triangular_generalized(S, np.eye(len(T)), np.eye(len(S)), T, U.conj().T @ C @ V)
    return U @ Z @ V.conj().T


class _Balanced:
    """A and B after diagonal similarities and a common factor, with their Schur forms."""

    def __init__(self, A: Array, B: Array, p: Array, q: Array) -> None:
        """Start from the similarities with exponents p and q."""
        lyapunov = np.array_equal(B, A.conj().T)
        self.p = p + balance_similarity(similar(A, p))
        self.q = -self.p if lyapunov else q + balance_similarity(similar(B, q))
        A, B = similar(A, self.p), similar(B, self.q)
        self.top = max((top_exponent(M) for M in (A, B) if M.any()), default=0)
        self.A, self.B = shifted(A, -self.top), shifted(B, -self.top)
        self.schur = SylvesterSchur(self.A, self.B, scipy_product)

    def attempts(self) -> Iterator[ScaledEquation]:
        """The Schur forms at hand, then ones that keep pivots far below the norm of A and B."""
        exponents = np.subtract.outer(self.p, self.q)
        scaled = partial(
            ScaledEquation,
            (self.A, self.B),
            sylvester_residual,
            rhs_exponents=-exponents - self.top,
            unknown_exponents=exponents,
        )
        yield scaled(self.schur.solve)
        yield scaled(partial(_by_graded_schur, graded_schur(self.A), graded_schur(self.B)))


def _attempts(A: Array, B: Array, balanced: _Balanced) -> Iterator[ScaledEquation]:
    yield from balanced.attempts()
    p, q = (level_similarity(shifted(M, -balanced.top)) for M in (A, B))
    if np.ptp(p) or np.ptp(q):
        yield from _Balanced(A, B, p, q).attempts()


def _solve(A: Array, B: Array, C: Array) -> Array:
    balanced = _Balanced(A, B, np.zeros(len(A), np.intc), np.zeros(len(B), np.intc))
    if not (np.ptp(balanced.p) or np.ptp(balanced.q)) and _well_conditioned(balanced.schur):
        top = top_exponent(C)
        return representable(shifted(balanced.schur.solve(shifted(C, -top)), top - balanced.top))
    attempts = _attempts(A, B, balanced)
    return solve_checked(attempts, C, "AX + XB = C", "A and −B share an eigenvalue")


def solve_sylvester(A: ArrayLike, B: ArrayLike, C: ArrayLike) -> Array:
    """Solve the Sylvester equation AX + XB = C.

    Parameters
    ----------
    A : array_like, shape (m, m)
    B : array_like, shape (n, n)
    C : array_like, shape (m, n)
        Real or complex, in any mixture. Sparse matrices are made dense.

    Returns
    -------
    X : ndarray, shape (m, n)
        Real if all the data are.

    Raises
    ------
    InputError
        If an argument has the wrong shape or an entry that is not a finite number.
    SingularError
        If A and −B share an eigenvalue to working precision. This does not depend on C.

    Warns
    -----
    scipy.linalg.LinAlgWarning
        If fewer than about five digits of X can be trusted.

    Notes
    -----
    A and B are balanced and reduced to Schur form, and the triangular equation is solved in
    recursive blocks (Jonsson and Kågström, ACM Trans. Math. Software 28, 2002). A badly scaled or
    ill-conditioned equation also gets iterative refinement. The cost is O(m³ + n³) operations
    and O(m² + n²) memory. A Lyapunov equation, where B is the conjugate transpose of A, needs only
    one Schur form.

    Examples
    --------
    >>> import mathcore as mc
    >>> mc.solve_sylvester([[1, 2], [0, 3]], [[1, 0], [1, 1]], [[10, 12], [16, 16]])
    array([[1., 2.],
           [3., 4.]])
    """
    A, B = as_matrix(A, "A", square=True), as_matrix(B, "B", square=True)
    C = as_matrix(C, "C", (len(A), len(B)))
    if C.size == 0:
        return np.zeros(C.shape, np.result_type(A, B, C))
    with np.errstate(all="ignore"):
        return _solve(A, B, C)
