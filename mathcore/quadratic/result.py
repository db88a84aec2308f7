"""What the constrained least squares solvers return or raise."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mathcore.formulas import gander as formulas
from mathcore.linalg.checks import Array
from mathcore.linalg.errors import ConvergenceWarning, InfeasibleError, InputError, warn
from mathcore.linalg.results import IterativeResult
from mathcore.linalg.scaling import norm
from mathcore.quadratic.operands import Data


@dataclass(frozen=True, repr=False, eq=False)
class QuadraticResult(IterativeResult):
    """A solution of the normal equations (3.1) and (3.2).

    A dense solve is direct, and reports ``converged=True`` and ``iterations=0``.

    Attributes
    ----------
    x : ndarray, shape (n,)
        The solution.
    multiplier : float
        λ in ``(A*A + λC*C)x = A*b + λC*d``. It is 0 for an inactive constraint, infinite at
        ``alpha_min``, and negative only for an equality.
    residual_norm : float
        ‖Ax − b‖.
    constraint_norm : float
        ‖Cx − d‖.
    case : str
        ``"interior"``: the inequality is inactive. ``"boundary"``: λ solves the secular equation.
        ``"hard"``: −λ is an eigenvalue, to ten digits or to rounding error, and x has a part along
        its eigenvectors. ``"limit"``: alpha is ``alpha_min``, so x minimises ‖Cx − d‖ first.
    unique : bool
        Whether x is the only minimiser; for another stationary point, the only one with its λ.
    alternatives : tuple of ndarray
        Other minimisers. In the hard case they form a sphere, and the first is opposite x. For
        real data and a simple eigenvalue there is no other. For complex data or a repeated
        eigenvalue there is a circle or more, and the two points a quarter turn from x follow.
        Where a null space leaves x free, one point along it stands for the rest.
    """

    x: Array
    multiplier: float
    residual_norm: float
    constraint_norm: float
    case: str
    unique: bool
    alternatives: tuple[Array, ...]


class Controls(NamedTuple):
    """The caller's settings for an iteration."""

    rtol: float
    maxiter: int | None
    callback: Callable[..., object] | None


class Point(NamedTuple):
    """A solution, before its norms are measured."""

    x: Array
    multiplier: float
    case: str
    alternatives: tuple[Array, ...] = ()


def report(
    data: Data,
    point: Point,
    message: str,
    history: Sequence[float] = (0.0,),
    *,
    converged: bool = True,
) -> QuadraticResult:
    """Measure a point against the caller's own data, and warn if it has not converged."""
    if not converged:
        warn(message, ConvergenceWarning)
    residual, deviation = formulas.residuals(*data, point.x)
    return QuadraticResult(
        x=point.x,
        multiplier=float(point.multiplier),
        residual_norm=norm(residual),
        constraint_norm=norm(deviation),
        case=point.case,
        unique=not point.alternatives,
        alternatives=point.alternatives,
        converged=converged,
        iterations=len(history) - 1,
        history=np.array(history),
        message=message,
    )


def infeasible(alpha: float, alpha_min: float, *, only: bool = False) -> InfeasibleError:
    """The error for an alpha that no x attains. With `only`, the constraint's norm is constant."""
    feasible = "=" if only else "≥"
    return InfeasibleError(
        f"no x meets the constraint with alpha = {alpha:.12g};"
        f" the feasible range is alpha {feasible} {alpha_min:.12g}"
    )


def uncertifiable(alpha: float, alpha_max: float) -> InputError:
    """The error for an equality that the large-scale paths cannot solve globally."""
    return InputError(
        f"alpha = {alpha:.12g} is above alpha_max = {alpha_max:.12g}, so the equality needs a zero"
        " or negative multiplier, for which the sparse and operator paths cannot certify the"
        " global minimum; pass equality=False, or use QuadraticProblem, which makes the"
        " matrices dense"
    )
