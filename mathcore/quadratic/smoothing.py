"""Smoothing of equally spaced data by a penalty on its differences: section 10."""

import math
import sys
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import LinAlgWarning

from mathcore.formulas import gander as formulas
from mathcore.linalg.checks import Array, as_count, as_scalar, as_vector
from mathcore.linalg.errors import InputError, warn
from mathcore.linalg.results import Result
from mathcore.linalg.scaling import EPS, norm, unit
from mathcore.quadratic.banded import Fit, smoother
from mathcore.quadratic.operands import Map
from mathcore.quadratic.search import find_multiplier

_PROMISED_ERROR = 1e-8


@dataclass(frozen=True, repr=False, eq=False)
class SmoothResult(Result):
    """A smoothed series, with both measures of how much it was smoothed.

    Attributes
    ----------
    x : ndarray or pandas.Series, shape (n,)
        The smoothed values, gaps filled. A Series keeps its index and name.
    gamma : float
        The weight of the penalty; infinite for the polynomial fit.
    delta : float
        The weighted RMS deviation from the observed points, √(Σwᵢ(xᵢ − yᵢ)²/Σwᵢ).
    """

    x: Any
    gamma: float
    delta: float


class _Series:
    """The data from its first observed point to its last, with weights of order one."""

    def __init__(self, y: Array, w: Array | None, order: int) -> None:
        self.order, self.ends, self.unit_w = order, (0, 0), 1.0
        if w is not None:
            self.unit_w = unit(w)
            observed = np.flatnonzero(w)
            first, last = observed[0], observed[-1] + 1
            self.ends = first, y.size - last
            y, w = np.where(w > 0, y, 0)[first:last], w[first:last] / self.unit_w
        self.y, self.w = y, None if w is None or (w == 1).all() else w
        self.root_w = 1.0 if self.w is None else np.sqrt(self.w)
        self.root_total = math.sqrt(y.size if self.w is None else self.w.sum())
        self.least_w = 1.0 if self.w is None else max(float(self.w[self.w > 0].min()), 1e-100)

    def rms(self, deviation: Array) -> float:
        return norm(deviation if self.w is None else self.root_w * deviation) / self.root_total

    @cached_property
    def polynomial(self) -> Fit:
        """The limit γ → ∞: the weighted fit of degree order − 1, on the whole series."""
        n, (before, after) = self.y.size, self.ends
        t = (np.arange(-before, n + after) - (n - 1) / 2) / (n / 2)
        basis = np.polynomial.legendre.legvander(t, self.order - 1)
        inside = slice(before, before + n)
        w = np.broadcast_to(self.root_w, n)
        heavy = np.argsort(-w, kind="stable")[: np.count_nonzero(w)]  # first, to keep QR accurate
        Q, R = np.linalg.qr(basis[inside][heavy] * w[heavy, None])
        x = basis @ np.linalg.solve(R, Q.T @ (w * self.y)[heavy])
        error = EPS * float(np.linalg.cond(basis[inside][heavy]))
        return Fit(x, np.zeros(x.size), x[inside] - self.y, error)

    def fit(self, gamma: float) -> Fit:
        """The smoothed series, ends included."""
        n, order = self.y.size, self.order
        # The least non-zero eigenvalue of AᵀA is above (2/n)^(2·order).
        if n == order or gamma * (2 / n) ** (2 * order) > 1e3 / EPS:
            return self.polynomial
        # Below this γ, x has reached its limit: the data, with the smoothest filling of the gaps.
        lam = 1 / max(gamma, 1e-150 if self.w is None else 1e-50 * self.least_w)
        return self._extend(smoother(n, self.w, lam, order)(self.y))

    def _extend(self, fit: Fit) -> Fit:
        """Beyond the observed points nothing bends x, so it goes on as a polynomial."""
        before, after = self.ends
        if not before and not after:
            return fit
        head = sum(_continue(part[::-1], before, self.order) for part in (fit.x, fit.low))
        tail = sum(_continue(part, after, self.order) for part in (fit.x, fit.low))
        return fit._replace(x=np.concatenate([np.flip(head), fit.x, tail]))

    def gamma_for(self, delta: float) -> float:
        """The γ at which the deviation is delta: the reciprocal of the root of (10.5)."""
        if delta == 0:
            return 0.0
        if delta >= self.rms(self.polynomial.deviation) * (1 - 1e-13):
            return math.inf

        def length(lam: float) -> tuple[float, float]:
            solve = smoother(self.y.size, self.w, lam, self.order)
            deviation = solve(self.y).deviation
            size = self.rms(deviation)
            if not 1e-100 * delta < size < 1e100 * delta:
                return (math.inf if size > delta else 0.0), 0.0
            r = deviation / (delta * self.root_total)
            # The constraint's matrix is √W, and smoothing applies λ(AᵀA + λW)⁻¹W.
            T = Map(lambda v: self.root_w * solve(_divide(v, self.root_w)).x / lam)
            return (size / delta) ** 2, float(np.real(formulas.length_slope(T, self.root_w * r)))

        return 1 / find_multiplier(length, 1e-2, 1e-12)


def _divide(v: Array, by: Any) -> Array:
    return v / np.where(by > 0, by, 1)


def _continue(x: Array, count: int, order: int) -> Array:
    """The next values of x if its differences of this order are zero from here on."""
    values = np.zeros(count, x.dtype)
    for level in reversed(range(order)):
        values = np.diff(x[-order:], level)[-1] + np.cumsum(values)
    return values


def _weights(y: Array, weights: Any, order: int) -> Array | None:
    """The weights with zeros in the gaps, or None if they are all one."""
    gaps = np.isnan(y)
    if weights is None and not gaps.any():
        return None
    w = np.ones(y.size)
    if weights is not None:
        w = as_vector(weights, "weights", y.size, real=True, gaps=True)
    w = np.where(gaps, 0, w)
    if not (w >= 0).all():
        index = int(np.argmin(w >= 0))
        raise InputError(f"weights must not be negative or NaN, but holds {w[index]} at [{index}]")
    observed = np.count_nonzero(w)
    if observed < min(order, y.size):
        raise InputError(
            f"y has too few observed points: order {order} needs {order} that are not NaN and have"
            f" a positive weight, but there {'is' if observed == 1 else 'are'} {observed}"
        )
    return w


def _like(y: Any, x: Array) -> Any:
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(y, pandas.Series):
        return pandas.Series(x, index=y.index, name=y.name)
    return x


def smooth(
    y: Any,
    *,
    delta: float | None = None,
    gamma: float | None = None,
    order: int = 2,
    weights: Any = None,
) -> SmoothResult:
    """Smooth equally spaced data, and fill its gaps.

    Given `gamma`, minimise Σwᵢ(xᵢ − yᵢ)² + γ‖Δᵏx‖², where k is the order: the Whittaker smoother,
    or at order 2 the Hodrick-Prescott filter. Given `delta`, minimise ‖Δᵏx‖ among all x within that
    weighted RMS deviation of y.

    Parameters
    ----------
    y : array_like, shape (n,)
        The data, real or complex. NaN marks a gap.
    delta : float, optional
        The deviation allowed, √(Σwᵢ(xᵢ − yᵢ)²/Σwᵢ) over the observed points. One large enough gives
        the least squares polynomial of degree k − 1, and zero only fills the gaps.
    gamma : float, optional
        The weight of the penalty. Give exactly one of `delta` and `gamma`.
    order : {1, 2, 3, 4}
        The order k of the differences.
    weights : array_like, shape (n,), optional
        Non-negative, and all one by default. A zero makes a gap.

    Returns
    -------
    SmoothResult
        ``x``, ``gamma`` and ``delta``.

    Raises
    ------
    InputError
        For an unusable argument, or if there are gaps and fewer than `order` observed points.

    Warns
    -----
    LinAlgWarning
        If the estimated relative error of x is above 1e-8.

    Notes
    -----
    Time and memory are O(n); `delta` costs about ten solves. A well-conditioned problem takes one
    banded Cholesky solve of the dual equations (10.9). A large γ or a long gap takes a banded LU
    factorisation of an augmented system and iterative refinement, which also measures the error.

    Source: W. Gander, Least Squares with a Quadratic Constraint, Numerische Mathematik, section 10.

    Examples
    --------
    >>> import numpy as np, mathcore as mc
    >>> mc.smooth([1, 2, np.nan, 4, 5, np.nan], gamma=10).x.round(6)
    array([1., 2., 3., 4., 5., 6.])
    >>> result = mc.smooth([0, 1, 0, 1, 0], delta=0.25)
    >>> result.x.round(2), round(result.delta, 6)
    (array([0.1 , 0.72, 0.36, 0.72, 0.1 ]), 0.25)
    """
    if (delta is None) == (gamma is None):
        raise InputError("give exactly one of delta and gamma")
    delta = None if delta is None else as_scalar(delta, "delta", at_least=0)
    gamma = None if gamma is None else as_scalar(gamma, "gamma", at_least=0)
    order = as_count(order, "order", at_least=1, at_most=4)
    values = as_vector(y, "y", gaps=True)
    w = _weights(values, weights, order)
    if values.size <= order:  # there is no difference to penalise
        return SmoothResult(_like(y, values.copy()), math.inf if gamma is None else gamma, 0.0)

    series = _Series(values, w, order)
    if delta is not None:
        gamma = series.gamma_for(delta) * series.unit_w
    assert gamma is not None
    fit = series.fit(gamma / series.unit_w)
    if not fit.error <= _PROMISED_ERROR:
        warn(
            f"x may have a relative error of {fit.error:.0e}: order {order} is ill-conditioned at"
            " this length, gamma and size of gap; lower the order or thin the data",
            LinAlgWarning,
        )
    return SmoothResult(_like(y, fit.x), gamma, series.rms(fit.deviation) if gamma else 0.0)
