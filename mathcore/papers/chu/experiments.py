"""Test matrices and measurements for the notebook on Chu's paper."""

import numpy as np
import scipy.linalg
from scipy.optimize import linear_sum_assignment

from mathcore.linalg.checks import Array


def variation(first: Array, second: Array) -> float:
    """The least Σ|λ − μ|² over all matchings of two lists of eigenvalues."""
    cost = np.abs(first[:, None] - second) ** 2
    return float(cost[linear_sum_assignment(cost)].sum())


def with_eigenvalues(A: Array, spectrum: Array) -> Array:
    """A with its eigenvectors kept and each eigenvalue replaced by its match in `spectrum`."""
    values, V = np.linalg.eig(A)
    match = linear_sum_assignment(np.abs(values[:, None] - spectrum) ** 2)[1]
    return np.linalg.solve(V.T, (V * spectrum[match]).T).T.real


def oscillators(count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """One time step of lightly damped oscillators in random coordinates, and its spectrum."""
    frequency = np.linspace(0.3, 2.8, count)
    z = np.exp(-0.01 * frequency + 1j * frequency)
    blocks = scipy.linalg.block_diag(*([[w.real, w.imag], [-w.imag, w.real]] for w in z))
    Q = np.linalg.qr(rng.standard_normal(blocks.shape))[0]
    return Q.T @ blocks @ Q, np.concatenate([z, z.conj()])


def axis(X: Array) -> Array:
    """The unit vector about which a real normal 3×3 matrix turns, for one matrix or a stack."""
    v = (X - X.swapaxes(-1, -2))[..., [1, 2, 0], [2, 0, 1]]
    return v / np.linalg.norm(v, axis=-1, keepdims=True)
