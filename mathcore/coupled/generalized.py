"""The direct solver of the generalised Sylvester equation AXB + CXD = F."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from mathcore.coupled.direct_balance import balanced_pencils
from mathcore.coupled.direct_reduce import Reduction, reduce_pencils
from mathcore.coupled.direct_refine import ScaledEquation, solve_checked
from mathcore.formulas.ding_chen_journal import generalized_residual
from mathcore.linalg.checks import Array, as_matrix
from mathcore.linalg.schur import PencilSchur, pencil_schur
from mathcore.linalg.triangular import triangular_generalized


def _by_reduction(reduction: Reduction, F: Array) -> Array:
    """With the pencils (A, C) and (−D, B), the reduced equation's unknown is XB."""
    return reduction.solve(F) @ reduction.E_inverse


def _by_qz(left: PencilSchur, right: PencilSchur, F: Array) -> Array:
    X = triangular_generalized(left.S, right.T, left.T, -right.S, left.Q.conj().T @ F @ right.Z)
    return left.Z @ X @ right.Q.conj().T


def _attempts(A: Array, B: Array, C: Array, D: Array) -> Iterator[ScaledEquation]:
    """Factorisations, the cheapest first."""
    for left, right, weight in balanced_pencils((A, C), (-D, B)):
        scaled = partial(
            ScaledEquation,
            (left.first, right.second, left.second, -right.first),
            generalized_residual,
            rhs_exponents=np.add.outer(left.rows, right.columns) + weight,
            unknown_exponents=np.add.outer(left.columns, right.rows),
        )
        if (reduction := reduce_pencils(left, right)) is not None:
            yield scaled(partial(_by_reduction, reduction))
        forms = pencil_schur(left.first, left.second), pencil_schur(right.first, right.second)
        yield scaled(partial(_by_qz, *forms))


def solve_generalized_sylvester(
    A: ArrayLike, B: ArrayLike, C: ArrayLike, D: ArrayLike, F: ArrayLike
) -> Array:
    """Solve the generalised Sylvester equation AXB + CXD = F.

    Any of the four coefficients may be singular, so long as the equation is not. Stein's
    equation X − AXB = F and the generalised Lyapunov equation AXEᵀ + EXAᵀ = F are special cases.

    Parameters
    ----------
    A, C : array_like, shape (m, m)
    B, D : array_like, shape (n, n)
    F : array_like, shape (m, n)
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
        If, to working precision, the pencils A − λC and D + λB share an eigenvalue (infinity
        included) or one of them is singular for every λ. This does not depend on F.

    Warns
    -----
    scipy.linalg.LinAlgWarning
        If fewer than about five digits of X can be trusted.

    Notes
    -----
    The equation is balanced, reduced to a Sylvester equation and solved with iterative
    refinement. Where that reduction is inaccurate, the QZ algorithm takes over. Either way the
    cost is O(m³ + n³) operations and O(m² + n²) memory. The equation is special case (iii) of (22)
    in Ding and Chen, Systems & Control Letters 54 (2005).

    Examples
    --------
    Both A and C are singular here:

    >>> import mathcore as mc
    >>> A, C = [[1, 0], [0, 0]], [[0, 0], [0, 1]]
    >>> B, D = [[2, 1], [0, 2]], [[1, 0], [1, 1]]
    >>> mc.solve_generalized_sylvester(A, B, C, D, [[2, 5], [7, 4]])
    array([[1., 2.],
           [3., 4.]])
    """
    A, B = as_matrix(A, "A", square=True), as_matrix(B, "B", square=True)
    m, n = len(A), len(B)
    C, D, F = as_matrix(C, "C", (m, m)), as_matrix(D, "D", (n, n)), as_matrix(F, "F", (m, n))
    if F.size == 0:
        return np.zeros((m, n), np.result_type(A, B, C, D, F))
    with np.errstate(all="ignore"):
        return solve_checked(
            _attempts(A, B, C, D),
            F,
            "AXB + CXD = F",
            "the pencils A − λC and D + λB share an eigenvalue, or one of them is singular",
        )
