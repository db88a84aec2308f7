"""The preconditioned LSQR recurrence of Paige and Saunders, one step at a time.

SciPy's ``lsqr`` shows no iterates, takes no preconditioner and does not reorthogonalise.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from mathcore.linalg.checks import Array

Map: TypeAlias = Callable[[Array], Array]

# A Krylov basis of at most this many numbers is kept and reorthogonalised, so that a small problem
# ends in as many steps as it has unknowns, however ill-conditioned it is.
BASIS_ENTRIES = 2**21


class Step(NamedTuple):
    """An iterate, with the recurrence's estimates of how good it is."""

    x: Array
    residual: float  # ‖r‖, where r = b − Lx
    slope: float  # ‖Lᵀr‖ / ‖r‖ in the norm of M⁻¹; zero at a least squares solution
    inverse_norm: float  # a lower bound on the norm of the preconditioned L's pseudoinverse


def dot(a: Array, b: Array) -> float:
    """The inner product of two real vectors, without waking a BLAS thread pool."""
    return float(np.einsum("i,i", a, b))


def _bidiagonalise(
    forward: Map, adjoint: Map, precondition: Map, u: Array
) -> Iterator[tuple[float, float, Array]]:
    """Golub and Kahan's (β, α, v) from a unit vector u, with the v orthonormal in M.

    Carrying p = Mv beside v means that only M⁻¹ is ever applied.
    """
    beta, p = 1.0, adjoint(u)
    room = min(u.size, p.size)
    room *= room * p.size <= BASIS_ENTRIES
    V, P = np.empty((2, room, p.size))
    count = 0
    while True:
        for _ in range(2 * (count > 0)):
            p = p - (V[:count] @ p) @ P[:count]
        v = precondition(p)
        alpha = math.sqrt(max(dot(v, p), 0.0)) if not 0 < room == count else 0.0
        if alpha:
            v, p = v / alpha, p / alpha
        yield beta, alpha, v
        if room:
            V[count], P[count] = v, p
            count += 1
        u = forward(v) - alpha * u
        beta = math.sqrt(dot(u, u))
        u = u / (beta or 1.0)
        p = adjoint(u) - beta * p


def lsqr(forward: Map, adjoint: Map, precondition: Map, b: Array, size: float) -> Iterator[Step]:
    """Iterates that minimise ‖b − Lx‖ over growing Krylov spaces, beginning with x = 0.

    The limit is the least squares solution of least xᵀMx. The iterates end at a step whose
    residual or slope is zero.

    Parameters
    ----------
    forward, adjoint : callable
        L and Lᵀ, on real vectors.
    precondition : callable
        M⁻¹, symmetric and positive semidefinite, with M close to LᵀL.
    b : ndarray
        The right-hand side.
    size : float
        Its norm.
    """
    basis = _bidiagonalise(forward, adjoint, precondition, b / (size or 1.0))
    _, alpha, w = next(basis)
    step = Step(np.zeros_like(w), size, alpha, 0.0)
    rho_bar, w_norm = alpha, 1.0
    yield step
    while step.residual and step.slope:
        beta, alpha, v = next(basis)
        rho = math.hypot(rho_bar, beta)
        c, s = rho_bar / rho, beta / rho
        theta, rho_bar = s * alpha, -c * alpha
        x = step.x + (c * step.residual / rho) * w
        step = Step(x, s * step.residual, abs(rho_bar), max(step.inverse_norm, w_norm / rho))
        yield step
        w, w_norm = v - (theta / rho) * w, math.hypot(1.0, theta / rho * w_norm)
