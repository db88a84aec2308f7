"""Change to the coordinates of section 5, in which both norms are sums of separate squares."""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from mathcore.linalg.checks import Array, guard_size
from mathcore.linalg.cosine_sine import cosine_sine, svd
from mathcore.linalg.gsvd import factor_stack, rounding_level
from mathcore.linalg.scaling import norm
from mathcore.quadratic.operands import Data, Identity

# Columns whose norms differ by more than this get an SVD that respects their units.
_GRADED = 1e3


class Diagonal(NamedTuple):
    """‖Mx − data‖² = ‖values·y − target‖² + rest², and the rounding error in each value."""

    values: Array
    target: Array
    rest: float
    noise: Array


class Decoupled(NamedTuple):
    """The problem in the coordinates y, where x = base + Xy.

    `free` is a unit vector that both A and C annihilate, if there is one. `omitted` counts
    directions that only A annihilates and that are left out of X, since two stand for them all.
    `plain` is the least squares solution from A alone, where X would give it fewer digits.
    """

    objective: Diagonal
    constraint: Diagonal
    X: Array
    base: Array
    free: Array | None = None
    omitted: int = 0
    plain: Array | None = None


def _perpendicular(V: Array, count: int) -> Array:
    """Orthonormal vectors perpendicular to the orthonormal columns of V."""
    N = np.random.default_rng(0).standard_normal((len(V), count))
    for _ in range(2):
        N = np.linalg.qr(N - V @ (V.conj().T @ N))[0]
    return N


def _compress(M: Array, data: Array) -> tuple[Array, Array]:
    """A pair with the same ‖Mx − data‖ and at most one row more than it has columns."""
    if len(M) <= M.shape[1] + 1:
        return M, data
    R = np.asarray(np.linalg.qr(np.column_stack([M, data]), "r"))
    # A real M must keep real singular vectors; the complex data has touched only its own column.
    return (R[:, :-1] if np.iscomplexobj(M) else R[:, :-1].real), R[:, -1]


def _diagonal(U: Array, values: Array, noise: Array, data: Array, start: int = 0) -> Diagonal:
    """Zero the values below their noise. The columns of U belong to values[start:], in order."""
    values = np.where(values > noise, values, 0)
    target = np.zeros(values.size, np.result_type(U, data))
    held = slice(start, start + U.shape[1])
    target[held] = np.where(values[held] > 0, U.conj().T @ data, 0)
    return Diagonal(values, target, norm(data - U @ target[held]), noise)


def _singular(M: Array, level: float) -> tuple[Array, Array, Array, Array]:
    """The thin SVD, and the rounding error in each singular value."""
    lengths = np.linalg.norm(M, axis=0)
    if not lengths.any() or lengths.max() <= _GRADED * lengths[lengths > 0].min():
        U, sigma, V = svd(M)
        return U, sigma, V, np.full(sigma.size, level * sigma.max(initial=0))
    # After column pivoting, QR iteration finds small singular values to high relative accuracy.
    Q, R, order = scipy.linalg.qr(M, mode="economic", pivoting=True)
    U, sigma, Vh = scipy.linalg.svd(R, full_matrices=False, lapack_driver="gesvd")
    V = Vh.conj().T[np.argsort(order)]
    noise = level * np.linalg.norm(lengths[:, None] * V, axis=0)
    return Q @ U, sigma, V, np.maximum(noise, 1e-60)  # so that σ⁴ cannot underflow


def _against_identity(M: Array, data: Array, centre: Array) -> Decoupled:
    """Decouple ‖Mx − data‖ and ‖x − centre‖ by an SVD.

    For a wide M the coordinates span its rows only, as in the dual equations (8.6) and (9.3).
    """
    level = rounding_level(*M.shape)
    M, data = _compress(M, data)
    U, sigma, V, noise = _singular(M, level)
    n, q = V.shape
    target = V.conj().T @ centre
    base = centre - V @ target if q < n else np.zeros(n)
    extra = min(2, n - q)
    V = np.hstack([V, _perpendicular(V, extra)]) if extra else V
    sigma, noise, target = (np.pad(v, (0, extra)) for v in (sigma, noise, target))
    identity = Diagonal(np.ones(q + extra), target, 0.0, np.zeros(q + extra))
    return Decoupled(_diagonal(U, sigma, noise, data), identity, V, base, omitted=n - q - extra)


def _least_norm_inverse(R: Array, W: Array) -> tuple[Array, Array]:
    """R⁺W for a wide R of full rank, and a unit null vector of R."""
    order = np.argsort(-np.abs(R).max(axis=0, initial=0))  # keeps QR accurate in small columns
    P, T = np.linalg.qr(R[:, order].conj().T)
    P = P[np.argsort(order)]
    return P @ np.linalg.solve(T.conj().T, W), _perpendicular(P, 1)[:, 0]


def _least_squares(A: Array, b: Array) -> Array:
    """For full column rank. In the stack, C can drown the last digits of A's short columns."""
    if np.tril(A, -1).any():
        Q, A = np.linalg.qr(A)
        b = Q.conj().T @ b
    n = A.shape[1]
    return scipy.linalg.solve_triangular(A[:n], b[:n])


def _general(data: Data) -> Decoupled:
    """Decouple by the generalised SVD, without forming its large unitary factors."""
    level = rounding_level(*data.A.shape, len(data.C))
    A, b = _compress(data.A, data.b)
    C, d = _compress(data.C, data.d)
    guard_size((len(A) + len(C), A.shape[1]), "A stacked on C", dtype=np.result_type(A, C))
    Q, R, columns = factor_stack(A, C)
    U, V, W, a, g = cosine_sine(Q[: len(A)], Q[len(A) :])
    q, n = R.shape
    if q == n:
        X, free = np.linalg.solve(R, W) / columns[:, None], None
    else:
        X, free = _least_norm_inverse(R * columns, W)
    # A and C are perturbed column by column, which moves a value in proportion to its vector.
    lengths = columns * np.linalg.norm(R, axis=0)
    noise = level * np.maximum(np.linalg.norm(lengths[:, None] * X, axis=0), 1)
    noise = np.minimum(noise, 0.5)  # one of each pair of values must survive
    objective = _diagonal(U, a, noise, b, start=q - U.shape[1])
    plain = _least_squares(A, b) if q == n and objective.values.all() else None
    return Decoupled(objective, _diagonal(V, g, noise, d), X, np.zeros(n), free, plain=plain)


def decouple(data: Data) -> Decoupled:
    """Decouple a dense problem whose matrices have norms near one."""
    A, b, C, d = data
    if isinstance(A, Identity) and isinstance(C, Identity):
        guard_size(A.shape, "The identity A")
        A = np.eye(len(b))
    if isinstance(C, Identity):
        return _against_identity(A, b, d)
    if isinstance(A, Identity):
        swapped = _against_identity(C, d, b)
        return Decoupled(swapped.constraint, swapped.objective, swapped.X, swapped.base)
    return _general(data)
