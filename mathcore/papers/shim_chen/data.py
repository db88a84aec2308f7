"""Problems with known principal angles. The paper prints no numbers of its own."""

from collections.abc import Sequence

import numpy as np

from mathcore.linalg.checks import Array


def gaussian(rng: np.random.Generator, *shape: int) -> Array:
    """A random complex matrix."""
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def _unitary(rng: np.random.Generator, k: int) -> Array:
    return np.linalg.qr(gaussian(rng, k, k))[0]


def bases_at_angles(
    rng: np.random.Generator, angles: Sequence[float], extra: tuple[int, int] = (0, 0)
) -> tuple[Array, Array]:
    """The principal vectors of two complex subspaces that meet at the given angles.

    `extra` adds directions to each subspace that are orthogonal to everything else.
    """
    k = len(angles)
    Q = _unitary(rng, 2 * k + sum(extra) + 1)
    P, W, first, second, _ = np.split(Q, np.cumsum([k, k, *extra]), axis=1)
    return np.hstack([P, first]), np.hstack([P * np.cos(angles) + W * np.sin(angles), second])


def _mixed(rng: np.random.Generator, basis: Array, more: int = 0) -> Array:
    """A matrix of condition 2 with the range of `basis`, and `more` dependent columns."""
    k = basis.shape[1]
    return basis @ (_unitary(rng, k) * np.linspace(1, 0.5, k)) @ _unitary(rng, k + more)[:k]


def mixed_problem() -> list[Array]:
    """[A, B, C, D, E]: complex, inconsistent, rank deficient, and with partly shared ranges."""
    rng = np.random.default_rng(2)
    A, C = (_mixed(rng, U, 1) for U in bases_at_angles(rng, [0, 0, 0.4, 1.2], (2, 0)))
    B, D = (_mixed(rng, U, 1) for U in bases_at_angles(rng, [0, 0, 0, 0.5, 0.9], (0, 3)))
    return [A, B, C, D, gaussian(rng, len(A), len(B))]


def consistent_problem(angle: float, *, mixed: bool = True) -> tuple[list[Array], Array]:
    """[A, B, C, D, E] with four angles of `angle` and three large ones a side, and its solution.

    Unless they are `mixed`, the coefficients are the principal vectors, so that X is X̃.
    """
    rng = np.random.default_rng(3)
    bases = [U for _ in range(2) for U in bases_at_angles(rng, [angle] * 4 + [0.5, 0.9, 1.3])]
    A, C, B, D = (_mixed(rng, U) if mixed else U for U in bases)
    X, Y = pair = gaussian(rng, 2, 7, 7)
    return [A, B, C, D, A @ X @ B.conj().T + C @ Y @ D.conj().T], pair


def random_problem(rng: np.random.Generator) -> list[Array]:
    """[A, B, C, D, E] with six random sizes up to 8, and four random ranks."""
    m, n = rng.integers(1, 9, size=2)

    def coefficient(rows: int) -> Array:
        columns, rank = rng.integers(1, 9, size=2)
        return gaussian(rng, rows, rank) @ gaussian(rng, rank, columns)

    return [*map(coefficient, (m, n, m, n)), gaussian(rng, m, n)]


def kronecker_matrix(A: Array, B: Array, C: Array, D: Array) -> Array:
    """The matrix that takes X and Y, with their rows laid end to end, to AXB* + CYD*."""
    return np.hstack([np.kron(A, B.conj()), np.kron(C, D.conj())])
