"""Two-term problems of known geometry, and oracles that share no code with the solver."""

import mpmath
import numpy as np

from tests.support import conditioned, orthonormal, random_matrix

METHODS = ["auto", "paper", "kronecker"]


def at_angles(rng, angles, *, extra=(0, 0), padding=(0, 0), complex=False):
    """Two well conditioned matrices whose ranges meet at `angles`.

    `extra` adds orthogonal directions to each range, and `padding` dependent columns.
    """
    k = len(angles)
    Q = orthonormal(rng, 2 * k + sum(extra) + 1, complex=complex)
    P, W, first, second, _ = np.split(Q, np.cumsum([k, k, *extra]), axis=1)
    bases = np.hstack([P, first]), np.hstack([P * np.cos(angles) + W * np.sin(angles), second])
    return [
        U @ conditioned(rng, U.shape[1], U.shape[1] + more, cond=3, complex=complex)
        for U, more in zip(bases, padding, strict=True)
    ]


def mixed_problem(rng, complex=True):
    """[A, B, C, D, E] with all four cases, dependent columns and six different sizes."""
    A, C = at_angles(rng, [0, 0, 0.4, 1.2], extra=(2, 0), padding=(1, 1), complex=complex)
    B, D = at_angles(rng, [0, 0, 0, 0.9], extra=(0, 3), padding=(0, 2), complex=complex)
    return [A, B, 3 * C, D, random_matrix(rng, len(A), len(B), complex=complex)]


def image(A, B, C, D, X, Y):
    return A @ X @ B.conj().T + C @ Y @ D.conj().T


def consistent(rng, A, B, C, D):
    """E, and the pair that it came from."""
    pair = [random_matrix(rng, L.shape[1], R.shape[1]) for L, R in ((A, B), (C, D))]
    return image(A, B, C, D, *pair), pair


def kronecker(A, B, C, D):
    return np.hstack([np.kron(A, B.conj()), np.kron(C, D.conj())])


def oracle(A, B, C, D, E, rcond=1e-11):
    return np.linalg.pinv(kronecker(A, B, C, D), rcond) @ E.ravel()


def precise_oracle(A, B, C, D, E):
    """For real data of exact rank: Tikhonov's solution in 400 digits, with a tiny parameter."""
    with mpmath.workdps(400):
        A, B, C, D = map(np.vectorize(mpmath.mpf, otypes=[object]), (A, B, C, D))
        K = mpmath.matrix(np.hstack([np.kron(A, B), np.kron(C, D)]).tolist())
        gram = K * K.T + mpmath.mpf(10) ** -200 * mpmath.eye(K.rows)
        return np.array(list(K.T * mpmath.cholesky_solve(gram, E.ravel().tolist())), dtype=float)


def flat(result):
    return np.concatenate([result.X.ravel(), result.Y.ravel()])
