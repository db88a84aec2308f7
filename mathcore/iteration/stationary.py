"""Run the iteration x ← x + μG(b − Ax)."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from mathcore.formulas.ding_chen_conference import gradient_gain, residual, update
from mathcore.iteration.members import NAMED, Member, given, row_sizes
from mathcore.linalg.checks import Array, as_choice, as_dense_or_sparse, as_scalar, as_vector
from mathcore.linalg.errors import InputError
from mathcore.linalg.monitor import GROWTH_LIMIT, Monitor
from mathcore.linalg.results import IterativeResult
from mathcore.linalg.scaling import EPS, exponent, norm, shifted, unit

PATIENCE = 50  # steps without progress after which a run may have stalled
SINGULAR = 1e-10  # a residual this nearly orthogonal to a square or wide A proves it singular


@dataclass(frozen=True, repr=False, eq=False)
class StationaryResult(IterativeResult):
    """What `stationary_iteration` returns.

    Attributes
    ----------
    x : ndarray, shape (n,)
        The last iterate.
    mu : float
        The step that was used.
    """

    x: Array
    mu: float


class _System:
    """Ax = b with entries of order one, and the measure of how nearly an x solves it."""

    def __init__(self, A: Any, b: Array, start: Array, G: Any, any_rank: bool) -> None:
        self.A, self.b, self.start = A, b, start
        self.reference = norm(b) or norm(residual(A, b, start)) or 1.0
        # A tall or singular system need have no solution. Its limit has Gr = 0 instead, with
        # G = A* for the least squares solution.
        self.tests, self.tall = None, A.shape[0] > A.shape[1]
        if (self.tall or any_rank) and 0 not in A.shape:
            tests = gradient_gain(A) if G is None else G
            tests = tests / row_sizes(tests)[:, None]
            self.tests = tests / np.sqrt(np.maximum((abs(tests) ** 2).sum(axis=1), 1))[:, None]
            self.column_sizes = np.sqrt((abs(A) ** 2).sum(axis=0))

    def error(self, x: Array, r: Array) -> float:
        size = norm(r)
        if self.tests is None or not 0 < size < math.inf:
            return size / self.reference
        noise = EPS * (self.reference + float(self.column_sizes @ abs(x))) if self.tall else 0.0
        slant = (norm(self.tests @ r) - noise) / min(size, self.reference)
        if not self.tall and slant > SINGULAR:
            return size / self.reference
        return min(size / self.reference, max(slant, EPS))

    def at_rounding_level(self, x: Array, r: Array) -> bool:
        return norm(r) <= 10 * EPS * norm(abs(self.A) @ abs(x) + abs(self.b))

    def steps(self, G: Any, mu: float, may_stall: bool) -> Iterator[tuple[float, Array]]:
        x, least, idle = self.start, math.inf, 0
        while True:
            r = residual(self.A, self.b, x)
            error = self.error(x, r)
            yield error, x
            least, idle = (error, 0) if error < least else (least, idle + 1)
            if may_stall and idle and idle % PATIENCE == 0 and self.at_rounding_level(x, r):
                return
            x = update(x, mu, G, r)


def _step_budget(A: Any) -> int:
    entries = A.nnz if scipy.sparse.issparse(A) else A.size
    return int(np.clip(1e10 / max(entries, 1), 1e3, 1e5))


def _member(A: Any, method: Any, G: Any) -> Member:
    if 0 in A.shape:
        return Member("The iteration", scipy.sparse.csr_array(A.shape[::-1]))
    return NAMED[method](A) if G is None else given(A, G)


def stationary_iteration(
    A: Any,
    b: ArrayLike,
    *,
    method: Any,
    mu: float | None = None,
    x0: ArrayLike | None = None,
    rtol: float = 1e-10,
    maxiter: int | None = None,
    callback: Callable[[Array], object] | None = None,
) -> StationaryResult:
    """Solve Ax = b by the iteration x ← x + μG(b − Ax).

    It converges from every start exactly when all eigenvalues λ of GA have ``|1 − μλ| < 1``.

    Parameters
    ----------
    A : array_like or sparse, shape (m, n)
        Real or complex.
    b : array_like, shape (m,)
    method : str, or array_like or sparse of shape (n, m)
        The matrix G, or its name:

        - ``"jacobi"``: the inverse of the diagonal of a square A.
        - ``"gauss_seidel"``: the inverse of the lower triangle of a square A.
        - ``"richardson"``: I for a square A, or −I if the trace of A is negative.
        - ``"gradient"``: Aᴴ, for any A. The limit is the least squares solution nearest `x0`.
        - ``"least_squares"``: (AᴴA)⁻¹Aᴴ, for A of full column rank.
    mu : float, optional
        The step, above 0. The default is 1 for ``"jacobi"`` and ``"gauss_seidel"``, which need
        not converge, and for ``"least_squares"``. For the others it is a convergent step, found
        from the eigenvalues of GA or, for sparse matrices of order above 1000, from bounds on them.
    x0 : array_like, shape (n,), optional
        The start; zero by default.
    rtol : float, optional
        Stop when r = b − Ax has ‖r‖ ≤ rtol·‖b‖ (if b = 0, rtol·‖Ax₀‖). A tall system, which may
        have no solution, also stops when the cosines between r and the rows of G (the columns of
        A, for the named methods) have a norm below `rtol`. So does ``"gradient"`` for any shape,
        once that norm is also below 1e-10. With 0, all `maxiter` steps are run.
    maxiter : int, optional
        By default 100,000, falling to 1,000 as the entries of A go from 10⁵ to 10⁷.
    callback : callable, optional
        Called with a copy of x after each step.

    Returns
    -------
    StationaryResult
        `x` and `mu`, with `converged`, `iterations`, `message`, and the `history` of the measure
        that is compared with `rtol`.

    Raises
    ------
    InputError
        If an argument is unusable, if the method would divide by a zero on the diagonal of A, or
        if `mu` is left out and no convergent step is found.
    SingularError
        If ``"least_squares"`` is given an A without full column rank.

    Warns
    -----
    ConvergenceWarning
        If the iteration diverges, stalls at rounding level or reaches `maxiter`.
    scipy.linalg.LinAlgWarning
        If ``"least_squares"`` is given an ill-conditioned A.

    Notes
    -----
    This is (3) in both of Ding and Chen's papers. A step costs one product with A and one with G.
    For dense matrices, finding the default step or factoring A costs O(mn²) once.

    Examples
    --------
    >>> import mathcore as mc
    >>> result = mc.stationary_iteration([[3, 1], [1, 3]], [5, 7], method="richardson")
    >>> result.x.round(8), round(result.mu, 8)
    (array([1., 2.]), 0.33333333)
    """
    A = as_dense_or_sparse(A, "A")
    m, n = A.shape
    b = as_vector(b, "b", m)
    start = np.zeros(n) if x0 is None else as_vector(x0, "x0", n)
    if isinstance(method, str) or method is None:
        method, G = as_choice(method, "method", list(NAMED)), None
    else:
        G = as_dense_or_sparse(method, "method", (n, m))
    mu = None if mu is None else as_scalar(mu, "mu", above=0)
    maxiter = _step_budget(A) if maxiter is None else maxiter
    monitor = Monitor("", rtol=rtol, maxiter=maxiter, callback=callback)

    # Powers of two bring the data to order one, and change no rounding error.
    dtype = np.result_type(*(M.dtype for M in (A, b, start, G) if M is not None))
    in_A, in_G = exponent(A), 0 if G is None else exponent(G)
    in_x = exponent(b) - in_A if b.any() else exponent(start)
    A, G = A.astype(dtype, copy=False) / unit(A), None if G is None else G / unit(G)
    start = shifted(start.astype(dtype), -in_x)
    member = _member(A, method, G)
    in_mu = member.power * in_A + in_G
    step = member.default_step() if mu is None else float(shifted(mu, in_mu))

    system = _System(
        A, shifted(b, -in_x - in_A), start, G, any_rank=G is None and method == "gradient"
    )
    monitor.name = member.name
    room = max(float(shifted(1e290, -in_x)), 1.0)  # the growth that the caller's units can hold
    x, fields = monitor.run(
        system.steps(member.G, step, may_stall=monitor.rtol > 0),
        lambda x: shifted(x, in_x),
        growth=min(1e6 if member.monotone else GROWTH_LIMIT, room),
        advice="try a smaller mu, or method='gradient' with its default step",
    )
    if not np.isfinite(x).all():
        raise InputError("b and x0 are so far out of scale with A that x overflows")
    return StationaryResult(x, float(shifted(step, -in_mu)) if mu is None else mu, **fields)
