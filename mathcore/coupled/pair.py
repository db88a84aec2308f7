"""The coupled Sylvester equations AX + YB = C, DX + YE = F."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from mathcore.coupled.direct import solve_pair
from mathcore.coupled.methods import NAMES, read_method, run_method
from mathcore.coupled.operators import Multiple, dense
from mathcore.coupled.terms import Term
from mathcore.formulas import ding_chen_journal as formulas
from mathcore.linalg.blocks import LEAST_SQUARES, Stopping
from mathcore.linalg.checks import Array, as_dense_or_sparse, as_matrix
from mathcore.linalg.errors import SingularError
from mathcore.linalg.monitor import direct_fields
from mathcore.linalg.results import IterativeResult
from mathcore.linalg.scaling import norm

LARGE_SPARSE = 2000  # the order above which "auto" does not make sparse coefficients dense


@dataclass(frozen=True, repr=False, eq=False)
class CoupledSylvesterResult(IterativeResult):
    """What `solve_coupled_sylvester` returns. Its `history` holds the relative residuals.

    Attributes
    ----------
    X : ndarray, shape (m, n)
        The first unknown.
    Y : ndarray, shape (m, n)
        The second.
    residual_norm : float
        The Frobenius norm of both equations' residuals together.
    mu : float or None
        The step that ``"least_squares"`` or ``"gradient"`` took.
    """

    X: Array
    Y: Array
    residual_norm: float
    mu: float | None


def solve_coupled_sylvester(
    A: Any,
    B: Any,
    C: Any,
    D: Any,
    E: Any,
    F: Any,
    *,
    method: str = "auto",
    mu: float | None = None,
    X0: Any = None,
    Y0: Any = None,
    rtol: float | None = None,
    maxiter: int | None = None,
    callback: Callable[[list[Array]], object] | None = None,
) -> CoupledSylvesterResult:
    """Solve AX + YB = C, DX + YE = F.

    The solution is unique when the pencils A − λD and B − λE are regular and share no eigenvalue.
    Any one coefficient may be singular. The data may be real, complex or mixed.

    Parameters
    ----------
    A, D : array_like or sparse, shape (m, m)
    B, E : array_like or sparse, shape (n, n)
    C, F : array_like, shape (m, n)
    method : {"auto", "krylov", "least_squares", "gradient", "kronecker"}
        ``"auto"`` is a direct method that costs O(m³ + n³); if both coefficients of a pencil are
        sparse and of order above 2,000, it is ``"krylov"``. That is LSQR, preconditioned by the
        Gram matrices of (15)-(16). ``"least_squares"`` is the iteration (15)-(16) itself, and
        ``"gradient"`` the paper's gradient algorithm; a step of any of the three costs
        O(mn(m + n)). ``"kronecker"`` solves (8), and suits only small problems.
    mu : float, optional
        The step of the paper's two iterations. For ``"least_squares"`` the default is 1, which is
        the fastest; for ``"gradient"`` it is 1/(‖A‖₂² + ‖B‖₂² + ‖D‖₂² + ‖E‖₂²).
    X0, Y0 : array_like, shape (m, n), optional
        Where an iteration starts; zero by default.
    rtol : float, optional
        An iteration stops when the residual is this small beside C and F. The default is 1e-13,
        or the level of rounding errors if that is higher.
    maxiter : int, optional
        The most steps to take. The default is 50,000, falling to 1,000 for the largest problems.
    callback : callable, optional
        Called after each step with the list ``[X, Y]`` of copies of the iterates.

    Returns
    -------
    CoupledSylvesterResult
        `X`, `Y`, `residual_norm`, `mu`, `converged`, `iterations`, `history` and `message`.

    Raises
    ------
    InputError
        If an argument is unusable, or the Kronecker matrix would be larger than 4 GiB.
    SingularError
        If the solution is not unique. An iteration notices this only if there is none at all,
        and ``"least_squares"`` only with `mu` below 1: at 1 it oscillates, and warns.

    Warns
    -----
    ConvergenceWarning
        If an iteration diverges, stalls or reaches `maxiter`.
    scipy.linalg.LinAlgWarning
        If the equations are so ill-conditioned that few digits can be trusted.

    References
    ----------
    F. Ding and T. Chen, Iterative least-squares solutions of coupled Sylvester matrix equations,
    Systems & Control Letters 54 (2005) 95-107, section 3.

    Examples
    --------
    The paper's example:

    >>> import mathcore as mc
    >>> A, B, C = [[2, 1], [-1, 2]], [[1, -0.2], [0.2, 1]], [[13.2, 10.6], [0.6, 8.4]]
    >>> D, E, F = [[-2, -0.5], [0.5, 2]], [[-1, -3], [2, -4]], [[-9.5, -18], [16, 3.5]]
    >>> mc.solve_coupled_sylvester(A, B, C, D, E, F).X.round(8)
    array([[4., 3.],
           [3., 4.]])
    """
    method, mu = read_method(method, mu)
    A, B = as_dense_or_sparse(A, "A", square=True), as_dense_or_sparse(B, "B", square=True)
    D, E = as_dense_or_sparse(D, "D", A.shape), as_dense_or_sparse(E, "E", B.shape)
    m, n = shape = A.shape[0], B.shape[0]
    C, F = as_matrix(C, "C", shape), as_matrix(F, "F", shape)
    start = [
        np.zeros(shape) if value is None else as_matrix(value, name, shape)
        for name, value in (("X0", X0), ("Y0", Y0))
    ]
    stopping = Stopping(NAMES[method], 2 * m * n, rtol, maxiter, callback)
    if method == "auto" and not (_large_sparse(A, D) or _large_sparse(B, E)):
        return _direct(dense(A), dense(B), C, dense(D), dense(E), F)
    I_m, I_n = Multiple(m), Multiple(n)
    terms = [Term(0, 0, A, I_n), Term(0, 1, I_m, B), Term(1, 0, D, I_n), Term(1, 1, I_m, E)]
    (X, Y), fields = run_method(terms, [C, F], start, method, mu, stopping, pair=True)
    if fields["message"].startswith(LEAST_SQUARES) and fields["history"][-1] > 1e-8:
        raise SingularError(
            "The equations are singular and have no solution: the least relative residual is"
            f" {fields['history'][-1]:.1e}. solve_coupled returns a least squares solution"
        )
    return CoupledSylvesterResult(X=X, Y=Y, **fields)


def _large_sparse(M: Any, N: Any) -> bool:
    return M.shape[0] > LARGE_SPARSE and scipy.sparse.issparse(M) and scipy.sparse.issparse(N)


def _direct(A: Array, B: Array, C: Array, D: Array, E: Array, F: Array) -> CoupledSylvesterResult:
    X, Y = solve_pair(A, B, C, D, E, F)
    with np.errstate(over="ignore", invalid="ignore"):
        size = norm(*formulas.coupled_residual(A, B, C, D, E, F, X, Y))
    fields = direct_fields(size / (norm(C, F) or 1.0), "solved directly")
    return CoupledSylvesterResult(X=X, Y=Y, residual_norm=size, mu=None, **fields)
