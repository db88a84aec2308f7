"""Turn a factorisation into an answer that can be trusted, or say why there is none.

Write the equation as L(X) = C, and |L| for the same map with every coefficient replaced by its
entries' moduli. A factorisation gives only an approximate inverse of L, and its pivots do not
reveal singularity: rounding moves a defective eigenvalue of multiplicity k by ε^(1/k). So the
inverse is judged by what it does to random right-hand sides, against L itself. Rounding errors
are modelled entry by entry, as ε|L|(|X|), which makes the verdicts independent of units.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgWarning, get_lapack_funcs

from mathcore.coupled.direct_balance import MILD, top_exponent
from mathcore.linalg.checks import Array
from mathcore.linalg.errors import InputError, SingularError, warn
from mathcore.linalg.scaling import EPS, norm, shifted

SINGULAR = 0.1  # ε times the condition number, from which L is singular to working precision
FEW_DIGITS = 1e-5  # the estimated relative error that earns a warning
ACCURATE = 1e-12  # an estimated relative error that is not worth another factorisation
CLEAR = 1e-5  # one random sample this far below a limit settles the matter
ROUNDING = 4 * EPS
SAMPLES = 4
MAX_STEPS = 40
HEADROOM = 200  # C is scaled to this binary order, which keeps its small entries from underflow
FEW_UNKNOWNS = 400  # elimination on so few takes milliseconds


@dataclass(frozen=True)
class ScaledEquation:
    """An equation in balanced units, with an approximate inverse.

    Attributes
    ----------
    coefficients : tuple of ndarray
        The balanced coefficients.
    formula : callable
        ``formula(*coefficients, C, X)`` is C − L(X).
    inverse : callable
        Solves L(X) = C approximately.
    rhs_exponents, unknown_exponents : ndarray of int
        The powers of two that take the caller's C to these units, and X back to the caller's.
    """

    coefficients: tuple[Array, ...]
    formula: Callable[..., Array]
    inverse: Callable[[Array], Array]
    rhs_exponents: Array
    unknown_exponents: Array

    def solve(self, C: Array) -> Array:
        """Apply the inverse. Real data have a real solution, even by way of complex factors."""
        X = self.inverse(C)
        return X if any(map(np.iscomplexobj, (C, *self.coefficients))) else X.real

    def residual(self, C: Array, X: Array) -> Array:
        """C − L(X)."""
        return self.formula(*self.coefficients, C, X)

    def magnitude(self, X: Array) -> Array:
        """The size of the terms that make up each entry of L(X)."""
        return abs(self.formula(*map(abs, self.coefficients), np.zeros(X.shape), abs(X)))

    def norm_bound(self) -> float:
        """A bound on the norm of the map `magnitude`: its value with norms for coefficients."""
        norms = tuple(np.array([[norm(M)]]) for M in self.coefficients)
        ones = np.ones((*self.rhs_exponents.shape[:-2], 1, 1))
        return norm(replace(self, coefficients=norms).magnitude(ones))


def probe(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Random entries near ±1, so that neither one entry nor a signed sum is likely to vanish."""
    G = rng.uniform(-0.5, 0.5, shape)
    return G + np.copysign(0.75, G)


def _root_mean_square(samples: list[float]) -> float:
    return math.hypot(*samples) / math.sqrt(len(samples))


def _contracts(equation: ScaledEquation, R: Array) -> bool:
    """Whether refinement removes R, the residual for a random right-hand side.

    If L is singular, a part of size about 1 lies outside its range and stays for ever.
    """
    previous, stalls = math.inf, 0
    for _ in range(MAX_STEPS):
        size = norm(R)
        if size <= CLEAR:
            return True
        stalls += not size <= previous / 2
        if stalls > 3 or not math.isfinite(size):
            break
        previous, R = size, equation.residual(R, equation.solve(R))
    return False


def _sensitivity(equation: ScaledEquation, Z: Array, rng: np.random.Generator) -> float:
    """Estimate ε times the condition number, from Z, the solution for a random right-hand side.

    Two estimates err on the high side, so the smaller counts. The first is in norm. The second
    is a power iteration for the spectral radius of |L⁻¹||L|, which no scaling changes; its
    random signs lose up to the square root of the number of unknowns, which is put back.
    """
    in_norm, by_entry = [EPS * norm(equation.magnitude(Z))], []
    if in_norm[0] <= CLEAR * SINGULAR:
        return in_norm[0]
    for _ in range(SAMPLES + 1):
        in_norm.append(EPS * norm(equation.magnitude(equation.solve(probe(rng, Z.shape)))))
        Z = equation.solve(probe(rng, Z.shape) * equation.magnitude(Z / norm(Z)))
        by_entry.append(EPS * math.sqrt(Z.size) * norm(Z))
    return float(np.fmin(_root_mean_square(in_norm), _root_mean_square(by_entry[1:])))


def _weights(exponents: Array) -> Array:
    return np.ldexp(1.0, exponents - exponents.max())


def _refine(equation: ScaledEquation, C: Array, X: Array, R: Array) -> tuple[Array, Array, Array]:
    """X refined from its residual R, the new residual's moduli, and the size of its terms."""
    weights, previous = _weights(equation.unknown_exponents), np.full(2, np.inf)
    for _ in range(MAX_STEPS):
        step = equation.solve(R)
        X = X + step
        R, terms = equation.residual(C, X), equation.magnitude(X) + abs(C)
        if (abs(R) <= ROUNDING * terms).all():
            break
        # Go on while there is progress in either the balanced or the caller's units.
        sizes = np.array([norm(step), norm(weights * step)])
        floor = EPS**2 * np.array([norm(X), norm(weights * X)])
        if not ((floor < sizes) & (sizes < previous / 2)).any():
            break
        previous = np.minimum(previous, sizes)
    return X, abs(R), terms


def _forward_error(equation: ScaledEquation, X: Array, noise: Array) -> float:
    """The relative change in X, in the caller's units, when C is uncertain by `noise`."""
    rng, weights = np.random.default_rng(1), _weights(equation.unknown_exponents)
    changes = (equation.solve(probe(rng, X.shape) * noise) for _ in range(SAMPLES))
    change = _root_mean_square([norm(weights * change) for change in changes])
    return change / (norm(weights * X) or 1.0)


class _Answer(NamedTuple):
    X: Array
    error: float  # estimated, and relative
    final: bool  # no other factorisation would do better


def _refined_answer(equation: ScaledEquation, C: Array, X: Array, R: Array) -> _Answer:
    X, R, terms = _refine(equation, C, X, R)
    error = _forward_error(equation, X, R + EPS * terms)
    if (R <= ROUNDING * terms).all():
        return _Answer(X, error, True)
    # An entry of X that should be zero keeps its residual from falling entry by entry.
    weights = _weights(-equation.rhs_exponents)
    small_residual = norm(weights * R) <= ROUNDING * norm(weights * terms)
    return _Answer(X, error, small_residual and error <= ACCURATE)


def _answer(equation: ScaledEquation, C: Array, singular: SingularError) -> _Answer | None:
    """Solve with one factorisation, or return None if it does not invert the equation."""
    rng = np.random.default_rng(0)
    G = probe(rng, C.shape)
    Z = equation.solve(G)
    leftover = equation.residual(G, Z)
    if not _contracts(equation, leftover):
        return None
    rounding = EPS * equation.norm_bound()
    clear = rounding * norm(Z) <= CLEAR * SINGULAR
    if not clear and not _sensitivity(equation, Z, rng) < SINGULAR:
        raise singular
    top = top_exponent(C, equation.rhs_exponents) - HEADROOM
    C = shifted(C, equation.rhs_exponents - top)
    X = equation.solve(C)
    R = equation.residual(C, X)
    # One step multiplies the residual by at most about ‖leftover‖. If that reaches rounding level
    # in a well-conditioned, well-scaled equation, there is nothing more to check.
    spread = np.ptp(equation.rhs_exponents) + np.ptp(equation.unknown_exponents)
    if clear and spread <= 3 * MILD and norm(leftover) * norm(R) <= rounding * norm(X):
        answer = _Answer(X + equation.solve(R), rounding * norm(Z), True)
    else:
        answer = _refined_answer(equation, C, X, R)
    X = shifted(answer.X, equation.unknown_exponents + top)
    return answer._replace(X=X) if math.isfinite(answer.error) else None


def _by_elimination(equation: ScaledEquation) -> ScaledEquation:
    """The equation with Gaussian elimination on the matrix of L for its inverse."""
    shape = equation.rhs_exponents.shape
    basis = np.eye(math.prod(shape)).reshape(-1, *shape)
    K = np.array([-equation.residual(np.zeros(shape), E).ravel() for E in basis], complex).T
    rows = abs(K).max(axis=1)
    getrf, getrs = get_lapack_funcs(("getrf", "getrs"), (K,))
    lu, pivots, _ = getrf(K / rows[:, None])
    return replace(
        equation, inverse=lambda C: getrs(lu, pivots, C.ravel() / rows)[0].reshape(shape)
    )


def _with_last_resort(attempts: Iterable[ScaledEquation]) -> Iterator[ScaledEquation]:
    """Unitary factors blur entries that differ by 1/ε, where elimination often does not."""
    first = None
    for equation in attempts:
        first = first or equation
        yield equation
    if first is not None and first.rhs_exponents.size <= FEW_UNKNOWNS:
        yield _by_elimination(first)


def representable(X: Array) -> Array:
    """X, unless it has overflowed."""
    if not np.isfinite(X).all():
        raise InputError(
            "the right-hand side is so large beside the coefficients that the solution"
            " overflows double precision"
        )
    return X


def solve_checked(attempts: Iterable[ScaledEquation], C: Array, name: str, cause: str) -> Array:
    """Solve by the first of `attempts` that leaves a residual at rounding level.

    `name` is the equation and `cause` what makes it singular, both for messages. The caller
    silences floating-point warnings, since a singular equation may overflow on the way.
    """
    singular = SingularError(f"{name} has no unique solution: to working precision, {cause}")
    answers = []
    for equation in _with_last_resort(attempts):
        answer = _answer(equation, C, singular)
        if answer is not None:
            answers.append(answer)
            if answer.final:
                break
    if not answers:
        raise singular
    best = min(answers, key=lambda answer: answer.error)
    X = representable(best.X)
    if best.error > FEW_DIGITS:
        warn(
            f"{name} is ill-conditioned: the solution's relative error may be {best.error:.0e}",
            LinAlgWarning,
        )
    return X
