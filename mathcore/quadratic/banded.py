"""Three banded solvers for (AᵀA + λW)x = λWd, where A takes differences and W holds weights.

They trade speed for range. The dual equations (10.9) need one Cholesky solve, but positive weights
and a small condition number. The primal equations (10.4) allow gaps, and refinement repairs them
up to a larger one. The augmented system has only the square root of their condition number.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgbtrf, dgbtrs, dpbtrf, dpbtrs

from mathcore.formulas import gander as formulas
from mathcore.linalg.checks import Array
from mathcore.linalg.scaling import EPS, norm
from mathcore.quadratic.operands import Map, by_parts

_DUAL_CONDITION = 1e7
_PRIMAL_CONDITION = 1e12
_MAX_REFINEMENTS = 40
_WINDOW = 2**15


class Fit(NamedTuple):
    """The smoothed values x + low, their deviation from the data, and an estimate of their error.

    `low` holds digits that x has no room for, which extrapolation would bring into sight.
    """

    x: Array
    low: Array
    deviation: Array
    error: float


Smoother = Callable[[Array], Fit]
Correction = Callable[[Array, Array], tuple[Array, Array]]


def _stencil(order: int) -> Array:
    return np.diff(np.eye(order + 1), order)[:, 0]


def _differences(order: int, *, exact: bool) -> Map:
    """A and its transpose.

    Repeated subtraction of neighbours is nearly exact on a smooth vector, which lets refinement
    reach full precision. One pass with the stencil is faster.
    """
    if exact:
        return Map(
            lambda x: np.diff(x, order), lambda z: (-1) ** order * np.diff(np.pad(z, order), order)
        )
    stencil = _stencil(order)
    return Map(lambda x: np.correlate(x, stencil), lambda z: np.convolve(z, stencil))


def _cholesky(bands: Array) -> Callable[[Array], Array]:
    factor, info = dpbtrf(bands, lower=True, overwrite_ab=True)
    if info:
        raise np.linalg.LinAlgError("the banded matrix is not positive definite")
    return lambda rhs: by_parts(lambda part: dpbtrs(factor, part, lower=True)[0], rhs)


def dual(n: int, w: Array | None, lam: float, order: int) -> Smoother:
    """Factor AW⁻¹Aᵀ + λI. Without weights, W is the identity."""
    stencil, m = _stencil(order), n - order
    products = [stencil[j:] * stencil[: order + 1 - j] for j in range(order + 1)]
    if w is None:
        column = np.array([p.sum() for p in products]) + lam * np.eye(1, order + 1)[0]
        bands = np.tile(column, m).reshape(m, order + 1).T
    else:
        bands, variance = np.empty((order + 1, m), order="F"), 1 / w
        for j, p in enumerate(products):
            bands[j] = np.correlate(variance[j:], p)
        bands[0] += lam
    A, G_inv = _differences(order, exact=False), Map(_cholesky(bands))
    W_inv = Map(lambda v: v if w is None else v / w)

    def fit(d: Array) -> Fit:
        deviation = formulas.dual_deviation(A, W_inv, G_inv, d)
        return Fit(d + deviation, np.zeros(n), deviation, 0.0)

    return fit


def dual_in_windows(n: int, lam: float, order: int) -> Smoother:
    """Without weights, smooth a long series piece by piece, with one factor that stays in cache.

    A point's influence decays geometrically, and beyond `margin` points it is below e⁻⁴⁵.
    """
    margin = math.ceil(45 * max(1, 1 / lam) ** (0.5 / order) / math.sin(math.pi / 2 / order)) + 20
    size = max(_WINDOW, 20 * margin)
    if n <= 2 * size:
        return dual(n, None, lam, order)
    piece = dual(size, None, lam, order)

    def fit(d: Array) -> Fit:
        x, deviation = np.empty_like(d), np.empty_like(d)
        for start in range(0, n, size - 2 * margin):
            first = min(max(start - margin, 0), n - size)
            part = piece(d[first : first + size])
            stop = min(start + size - 2 * margin, n)
            x[start:stop] = part.x[start - first : stop - first]
            deviation[start:stop] = part.deviation[start - first : stop - first]
        return Fit(x, np.zeros(n), deviation, 0.0)

    return fit


def primal(w: Array, lam: float, order: int) -> Smoother:
    """Factor AᵀA + λW."""
    stencil, n = _stencil(order), w.size
    bands = np.zeros((order + 1, n), order="F")
    for j in range(order + 1):
        bands[j, : n - j] = np.convolve(np.ones(n - order), stencil[j:] * stencil[: order + 1 - j])
    bands[0] += lam * w
    solve, A = _cholesky(bands), _differences(order, exact=True)

    def correction(first: Array, second: Array) -> tuple[Array, Array]:
        dx = solve(first + A.conj().T @ second)
        return dx, A @ dx - second

    return lambda d: _refine(correction, w, lam, order, d)


def augmented(w: Array, lam: float, order: int) -> Smoother:
    """Factor [[λW, Aᵀ], [A, −I]], whose unknowns x and u = Ax alternate to keep it banded."""
    n, half = w.size, order // 2
    width = 2 * half + 1  # each u sits in the middle of its stencil
    m, centre = n - order, 2 * width
    u_slots = slice(2 * half + 1, 2 * (half + m), 2)
    # Pivoting on −I would recreate AᵀA. These row scales keep the pivots in A and its transpose.
    scale = np.maximum(1e3 / np.sqrt(lam * w.max()), (gap_lengths(w > 0) / 4) ** order)
    scale = np.maximum(scale, 1)
    bands = np.zeros((3 * width + 1, 2 * n), order="F")
    bands[centre, ::2], bands[centre, 1::2] = lam * w * scale, -1
    for j, coefficient in enumerate(_stencil(order)):
        offset = 2 * (j - half) - 1
        bands[centre + offset, u_slots] = coefficient * scale[j : j + m]
        bands[centre - offset, 2 * j : 2 * (j + m) : 2] = coefficient
    factor, pivots, _ = dgbtrf(bands, width, width, overwrite_ab=True)

    def correction(first: Array, second: Array) -> tuple[Array, Array]:
        rhs = np.zeros(2 * n, first.dtype)
        rhs[::2], rhs[u_slots] = scale * first, second
        step = by_parts(lambda part: dgbtrs(factor, width, width, part, pivots)[0], rhs)
        return step[::2], step[u_slots]

    return lambda d: _refine(correction, w, lam, order, d)


def _refine(correction: Correction, w: Array, lam: float, order: int, d: Array) -> Fit:
    """Iterative refinement from zero. The first correction not applied measures the error."""
    A, W = _differences(order, exact=True), Map(lambda v: w * v)
    x, u = correction(lam * w * d, np.zeros(d.size - order))
    previous = math.inf
    for _ in range(_MAX_REFINEMENTS):
        dx, du = correction(*formulas.smoothing_defects(A, W, d, x, u, lam))
        # Data that smooths to nothing leaves only its own rounding error in x.
        error = norm(dx) / (max(norm(x), 1e-6 * norm(d)) or 1)
        if not 4 * EPS < error < 0.9 * previous:
            break
        x, u, previous = x + dx, u + du, error
    return Fit(x, dx, x - d + dx, error)


def gap_lengths(observed: Array) -> Array:
    """For each point, the length of the gap that it lies in, or zero."""
    run = np.cumsum(observed)
    return np.where(observed, 0, np.bincount(run, ~observed)[run])


def smoother(n: int, w: Array | None, lam: float, order: int) -> Smoother:
    """The fastest solver that the condition number allows. The largest weight is near 1."""
    stiffness = 4**order / lam  # the 16γ of section 10
    if w is None:
        if stiffness <= _DUAL_CONDITION:
            return dual_in_windows(n, lam, order)
        w = np.ones(n)
    elif w.min() >= 1e-3 and stiffness <= _DUAL_CONDITION * w.min():
        return dual(n, w, lam, order)
    # Only points of some weight hold x in place, and between two of them it is free to sag.
    anchors = np.flatnonzero(w >= 1e-3)
    span = float(np.diff(anchors, prepend=-1, append=n).max())
    condition = stiffness * span / w[anchors].min() + (2 * span) ** (2 * order)
    if anchors.size >= order and condition <= _PRIMAL_CONDITION:
        return primal(w, lam, order)
    return augmented(w, lam, order)
