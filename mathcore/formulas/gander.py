"""Derived in the gander notebook. Do not edit: run `make formulas`."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Operator: TypeAlias = Any  # an array, or anything else with @
Scalar: TypeAlias = Any  # a real or complex number


def residuals(A: Operator, b: Array, C: Operator, d: Array, x: Array) -> tuple[Array, Array]:
    """The two vectors of (1.1).

    A is m×n, b is m×1, C is p×n, d is p×1, x is n×1.
    """
    return (A @ x - b, C @ x - d)


def lagrangian_gradient(
    A: Operator, b: Array, C: Operator, d: Array, x: Array, lam: float
) -> Array:
    """Zero by (3.1).

    A is m×n, b is m×1, C is p×n, d is p×1, x is n×1.
    """
    return 2 * (A.conj().T @ (A @ x - b) + lam * (C.conj().T @ (C @ x - d)))


def length_slope(T: Operator, r: Array) -> Scalar:
    """f′(λ), where r = Cx − d and T = C N(λ)⁻¹ C*.

    T is p×p, r is p×1.
    """
    return -2 * (r.conj() @ (T @ r))


def dual_deviation(A: Operator, W_inv: Operator, G_inv: Operator, d: Array) -> Array:
    """x − d by (10.9), where G = AW⁻¹Aᵀ + λI.

    A is m×n, W_inv is n×n, G_inv is m×m, d is n×1.
    """
    return -(W_inv @ (A.T @ (G_inv @ (A @ d))))


def smoothing_defects(
    A: Operator, W: Operator, d: Array, x: Array, u: Array, lam: float
) -> tuple[Array, Array]:
    """What is left over in (10.4) with weights, split by u = Ax.

    A is m×n, W is n×n, d is n×1, x is n×1, u is m×1.
    """
    return (lam * (W @ (d - x)) - A.T @ u, u - A @ x)


def decoupled_solution(a: Array, g: Array, c: Array, e: Array, lam: Array) -> Array:
    """y(λ) of (5.12)."""
    return (a * c + e * g * lam) / (a ** 2 + g ** 2 * lam)


def pole_form(a: Array, g: Array, c: Array, e: Array) -> tuple[Array, Array]:
    """μ of (5.5), and the residue w."""
    return (a ** 2 / g ** 2, -a * (a * e - c * g) / g ** 2)


def deviation(w: Array, gap: Array) -> Array:
    """t = gy − e, from the gap μ + λ."""
    return w / gap


def coordinate(g: Array, e: Array, t: Array) -> Array:
    """y, from its deviation t."""
    return (e + t) / g


def length_term(t: Array) -> Array:
    """A term of (5.7)."""
    return np.abs(t) ** 2


def next_derivative(term: Array, gap: Array, k: float) -> Array:
    """From a term's k-th derivative."""
    return term * (-2 - k) / gap


def newton_step(f: float, df: float) -> Scalar:
    """Newton's step in λ towards 1/√f = 1."""
    return 2 * (f - f ** (3 / 2)) / df
