"""Problems with known principal angles. The paper prints no numbers of its own."""

from collections.abc import Sequence

import numpy as np

from mathcore.linalg.checks import Array


def gaussian(rng: np.random.Generator, *shape: int) -> Array:
    """A random complex matrix."""
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def coefficients_at_angles(
    rng: np.random.Generator, angles: Sequence[float], extra: tuple[int, int] = (0, 0)
) -> tuple[Array, Array]:
    """Two complex matrices of condition 2 whose ranges meet at the given principal angles.

    `extra` adds directions to each range that are orthogonal to everything else.
    """
    k, m = len(angles), 2 * len(angles) + sum(extra) + 1
    Q = np.linalg.qr(gaussian(rng, m, m))[0]
    P, W, first, second, _ = np.split(Q, np.cumsum([k, k, *extra]), axis=1)
    bases = np.hstack([P, first]), np.hstack([P * np.cos(angles) + W * np.sin(angles), second])
    A, C = (basis @ _mixer(rng, basis.shape[1]) for basis in bases)
    return A, C


def _mixer(rng: np.random.Generator, k: int) -> Array:
    U, V = (np.linalg.qr(gaussian(rng, k, k))[0] for _ in range(2))
    return U * np.linspace(1, 0.5, k) @ V


def consistent_problem(angle: float) -> tuple[list[Array], Array]:
    """[A, B, C, D, E] with four angles of `angle` and two large ones a side, and its solution."""
    rng = np.random.default_rng(3)
    (A, C), (B, D) = (coefficients_at_angles(rng, [angle] * 4 + [0.7, 1.3]) for _ in range(2))
    X, Y = gaussian(rng, 2, 6, 6)
    return [A, B, C, D, A @ X @ B.conj().T + C @ Y @ D.conj().T], np.array([X, Y])


def kronecker_matrix(A: Array, B: Array, C: Array, D: Array) -> Array:
    """The matrix that takes X and Y, with their rows laid end to end, to AXB* + CYD*."""
    return np.hstack([np.kron(A, B.conj()), np.kron(C, D.conj())])
