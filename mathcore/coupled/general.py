"""Any number of linear matrix equations in any number of unknowns."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from mathcore.coupled.methods import NAMES, read_method, run_method
from mathcore.coupled.terms import read_equations
from mathcore.linalg.blocks import Stopping
from mathcore.linalg.checks import Array, as_flag
from mathcore.linalg.results import IterativeResult


@dataclass(frozen=True, repr=False, eq=False)
class CoupledResult(IterativeResult):
    """What `solve_coupled` returns. Its `history` holds the relative residuals.

    Attributes
    ----------
    X : list of ndarray
        The unknowns, in the order of their indices.
    residual_norm : float
        The Frobenius norm of all the equations' residuals together.
    mu : float or None
        The step that ``"least_squares"`` or ``"gradient"`` took.
    """

    X: list[Array]
    residual_norm: float
    mu: float | None


def solve_coupled(
    terms: Iterable[tuple[int, int, Any, Any]],
    rhs: Iterable[Any],
    *,
    method: str = "auto",
    mu: float | None = None,
    X0: Iterable[Any] | None = None,
    least_norm: bool = False,
    rtol: float | None = None,
    maxiter: int | None = None,
    callback: Callable[[list[Array]], object] | None = None,
) -> CoupledResult:
    """Solve the coupled equations Σ A X_j B = C_i, in the least squares sense if need be.

    The equations and unknowns may differ in number and shape, and the data may be real, complex
    or mixed. Large sparse coefficients stay sparse.

    Parameters
    ----------
    terms : list of (i, j, A, B)
        Each adds ``A @ X[j] @ B`` to equation i. Indices start at 0, and a pair (i, j) may
        repeat. A and B are dense, sparse, or None for the identity. If ``rhs[i]`` is r×s and
        ``X[j]`` is m×n, then A is r×m and B is n×s.
    rhs : list of array_like
        The right-hand sides C_i. A vector counts as a column.
    method : {"auto", "krylov", "least_squares", "gradient", "kronecker"}
        ``"auto"`` and ``"krylov"`` are LSQR, preconditioned by the Gram matrices of (25).
        ``"least_squares"`` is the iteration (25) itself, and ``"gradient"`` the paper's gradient
        algorithm. ``"kronecker"`` forms one dense system, and suits only small problems.
    mu : float, optional
        The step of the paper's two iterations. The defaults always converge: 1/p for p unknowns
        and 1/Σ‖A‖₂²‖B‖₂², both reduced if a pair (i, j) repeats.
    X0 : list of array_like, optional
        The starting values; zero by default.
    least_norm : bool
        Where many X minimise the residual, return the one of least Frobenius norm, as the
        pseudoinverse would. It takes one more solve if X is unique and several if not, which
        `iterations` does not count.
    rtol : float, optional
        Stop when the residual is this small beside the right-hand sides, or at a least squares
        solution. The default is 1e-13, or the level of rounding errors if that is higher.
    maxiter : int, optional
        The most steps to take. The default is 50,000, falling to 1,000 for the largest problems.
    callback : callable, optional
        Called after each step with a list of copies of the unknowns.

    Returns
    -------
    CoupledResult
        `X`, `residual_norm`, `mu`, `converged`, `iterations`, `history` and `message`.

    Raises
    ------
    InputError
        If an argument is unusable, or the Kronecker matrix would be larger than 4 GiB.

    Warns
    -----
    ConvergenceWarning
        If the iteration diverges, stalls or reaches `maxiter`.
    scipy.linalg.LinAlgWarning
        If the equations prove so ill-conditioned that few digits can be trusted.

    Notes
    -----
    Where many X minimise the residual and `least_norm` is not set, ``"gradient"`` and
    ``"kronecker"`` still return the one of least Frobenius norm. The others return the one that
    minimises Σ‖A_j X_j B_j‖², the paper's Lyapunov function, where A_j stacks the left
    coefficients of X_j and B_j the right ones (LSQR first balances their sizes). An iteration
    measures either norm from `X0`.

    A step costs four matrix products a term, O(n³) for n×n blocks, in O(n²) memory.

    References
    ----------
    F. Ding and T. Chen, Iterative least-squares solutions of coupled Sylvester matrix equations,
    Systems & Control Letters 54 (2005) 95-107, section 4.

    Examples
    --------
    AX + Y = C and X − Y = 0:

    >>> import numpy as np
    >>> import mathcore as mc
    >>> A, C = [[2, 1], [0, 3]], [[6, 10], [12, 16]]
    >>> terms = [(0, 0, A, None), (0, 1, None, None), (1, 0, None, None), (1, 1, -np.eye(2), None)]
    >>> mc.solve_coupled(terms, [C, np.zeros((2, 2))]).X[0].round(8)
    array([[1., 2.],
           [3., 4.]])
    """
    method, mu = read_method(method, mu)
    checked, blocks, start = read_equations(terms, rhs, X0)
    stopping = Stopping(NAMES[method], sum(X.size for X in start), rtol, maxiter, callback)
    least_norm = as_flag(least_norm, "least_norm")
    X, fields = run_method(checked, blocks, start, method, mu, stopping, least_norm=least_norm)
    return CoupledResult(X=X, **fields)
