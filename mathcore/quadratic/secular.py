"""The secular equation in pole form: Σ |wᵢ/(μᵢ + λ)|² = radius².

The functions work with the gaps μᵢ + λ, not with λ. Next to a pole a gap can be far below the
rounding error of λ, and it alone decides the solution there.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mathcore.formulas import gander as formulas
from mathcore.linalg.checks import Array
from mathcore.linalg.scaling import EPS, norm

# Until it converges, a step cuts the excess or lengthens the shift by a fixed factor, and the
# exponent range allows no more steps than this.
_MAX_STEPS = 4000


class Root(NamedTuple):
    """A multiplier, its gaps μ + λ, and the deviations t, whose norm is that of Cx − d."""

    multiplier: float
    gaps: Array
    t: Array


def deviations(w: Array, gaps: Array) -> Array:
    """The components of Cx − d. A zero weight has none, even at its own eigenvalue."""
    return formulas.deviation(w, np.where(w == 0, 1, gaps))


def derivative(t: Array, gaps: Array, order: int) -> Array:
    """A derivative of Σ|tᵢ|² with respect to λ, summed over the last axis."""
    terms = formulas.length_term(t)
    gaps = np.where(t == 0, 1, gaps)
    for k in range(order):
        terms = formulas.next_derivative(terms, gaps, k)
    return terms.sum(axis=-1)


def _first_shift(w: Array, gaps: Array, radius: float) -> float | None:
    """The least shift ≥ 0 of the gaps that brings the length down to `radius`, before any pole.

    Between poles 1/√f is concave. So Newton's method, started where one term alone is too long,
    rises to the root without passing it, and a rising f or a pole ahead proves there is none.
    """
    gaps, w = gaps[w != 0], np.abs(w[w != 0]) / radius
    pole = -gaps[gaps < 0].max(initial=-math.inf)
    shift = float((w - gaps)[gaps >= 0].max(initial=0))
    for _ in range(_MAX_STEPS):
        if shift >= pole:
            return None
        t = deviations(w, gaps + shift)
        f, slope = (float(derivative(t, gaps + shift, order)) for order in (0, 1))
        if f <= 1 + 4 * EPS:
            return shift
        if slope >= 0:
            return None
        step = formulas.newton_step(f, slope)
        if abs(step) <= EPS * shift:
            return shift
        shift += step
    raise AssertionError("Newton's method on a concave function cannot fail to converge")


def root_from(origin: float, side: int, mu: Array, w: Array, radius: float) -> Root | None:
    """The root nearest to λ = origin on its right (side 1) or left (−1), up to the next pole."""
    gaps = mu + origin
    shift = _first_shift(w, side * gaps, radius)
    if shift is None:
        return None
    gaps = gaps + side * shift
    return Root(origin + side * shift, gaps, deviations(w, gaps))


def _at_eigenvalue(value: float, mu: Array, w: Array, radius: float) -> list[Root]:
    """Theorem 3(ii): where −value is no pole, an eigenvector makes up the missing length."""
    gaps = mu - value
    t = deviations(w, gaps)
    used = norm(t) / radius
    if used > 1 + 16 * EPS:
        return []
    if used >= 1 - 16 * EPS:
        return [Root(0.0 - value, gaps, t)]
    missing = np.zeros(mu.size)
    missing[np.argmax(gaps == 0)] = radius * math.sqrt((1 - used) * (1 + used))
    return [Root(0.0 - value, gaps, t + sign * missing) for sign in (1, -1)]


def _significant(w: Array, radius: float) -> Array:
    """Drop weights so small that the gap at their root would underflow."""
    return np.where(np.abs(w) > 1e-290 * radius, w, 0)


def largest_root(mu: Array, w: Array, radius: float) -> Root:
    """The solution with the largest multiplier, by the two cases of section 6."""
    w, least = _significant(w, radius), mu.min()
    if not w[mu == least].any() and (roots := _at_eigenvalue(least, mu, w, radius)):
        return roots[0]
    root = root_from(-least, 1, mu, w, radius)
    assert root is not None  # no pole lies to the right
    return root


def all_roots(mu: Array, w: Array, radius: float) -> Iterator[Root]:
    """Every solution of Theorem 3, largest multiplier first."""
    w = _significant(w, radius)
    found = []
    for value in np.unique(mu):
        if w[mu == value].any():
            beside = (root_from(-value, side, mu, w, radius) for side in (1, -1))
            found += [root for root in beside if root is not None]
        else:
            found += _at_eigenvalue(value, mu, w, radius)
    # Two multipliers on either side of a pole may round to one number; their gaps do not.
    found.sort(key=lambda r: (-r.multiplier, -r.gaps[np.argmin(np.abs(r.gaps))]))
    previous = None
    for root in found:
        # A double root is found from both sides, each time to half the digits.
        if previous is None or norm(root.t - previous.t) > 8 * math.sqrt(EPS) * radius:
            yield root
        previous = root
