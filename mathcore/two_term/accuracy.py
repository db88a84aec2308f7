"""Checks on a computed pair, so that no method is wrong in silence.

Everything here is in the solver's own units, in which each coefficient is of order one.
"""

from collections.abc import Callable, Sequence

import numpy as np

from mathcore.formulas import shim_chen as formulas
from mathcore.linalg.checks import Array
from mathcore.linalg.scaling import EPS, norm

Pair = tuple[Array, Array]
DESCENT_STEPS = 4


def _inner(first: Pair, second: Pair) -> float:
    return float(sum(np.vdot(a, b).real for a, b in zip(first, second, strict=True)))


def sensitivity(
    solve: Callable[[Array], Pair],
    E: Array,
    step: Pair,
    sizes: tuple[float, float],
    residual_norm: float,
) -> Array:
    """How far errors in the data at rounding level move each half of `step` = solve(E).

    One random right-hand side samples the pseudoinverse. `sizes` holds the two terms' 2-norms.
    """
    probe = np.random.default_rng(0).standard_normal(E.shape)
    gains = np.array([norm(M) for M in solve(probe)]) / norm(probe)
    data = norm(E) + sizes[0] * norm(step[0]) + sizes[1] * norm(step[1])
    # A residual brings in the square of the condition number, as in any least squares problem.
    return EPS * gains * (data + residual_norm * np.dot(sizes, gains))


def instability(solve: Callable[[Array], Pair], E: Array, step: Pair) -> Array:
    """The method's own errors in each half of `step`, from a solve that rounds otherwise."""
    factor = np.sqrt(2)
    return np.array([norm(M / factor - S) for M, S in zip(solve(factor * E), step, strict=True)])


def _moved(pair: Pair, length: float, direction: Pair) -> Pair:
    return pair[0] + length * direction[0], pair[1] + length * direction[1]


def removable_residual(coefficients: Sequence[Array], E: Array, pair: Pair) -> float:
    """The part of the residual that a few steps of conjugate gradients remove, relative to E.

    By Lemma 2.2 it is zero if and only if the pair has the least residual.
    """
    A, B, C, D = coefficients
    step = direction = curved = 0 * pair[0], 0 * pair[1]
    R, curvature = formulas.residual(A, B, C, D, E, *pair), 1.0
    defect = formulas.normal_equations(A, B, C, D, R, *step)
    for _ in range(DESCENT_STEPS):
        gradient = formulas.gradient(A, B, C, D, R, *step)
        direction = _moved(gradient, -_inner(gradient, curved) / curvature, direction)
        curved = formulas.hessian(A, B, C, D, *direction)
        curvature = _inner(curved, direction)
        if curvature <= EPS * norm(*direction) ** 2:  # a null direction, to rounding
            break
        step = _moved(step, -_inner(gradient, direction) / curvature, direction)
    # The last gradient is orthogonal to the step, so this is the fall in the squared residual.
    return float(np.sqrt(max(_inner(defect, step), 0))) / norm(E)
