"""Problems for the tests of `mathcore.normal`, and oracles that share no code with it."""

import numpy as np
import scipy.linalg
import scipy.optimize

from mathcore.papers.chu import data

PAPER_A, PAPER_LAMBDA = np.array(data.A, float), np.array(data.LAMBDA, float)
PAPER_SPECTRUM = [15, -3 + 12j, -3 - 12j]


def frame(rng, n):
    """A uniformly random orthogonal matrix, of either determinant."""
    Q, R = np.linalg.qr(rng.standard_normal((n, n)))
    return Q * np.sign(np.diag(R))


def canonical(pairs, reals):
    """The list of all eigenvalues, and Λ."""
    z = np.asarray(pairs, complex)
    blocks = ([[w.real, w.imag], [-w.imag, w.real]] for w in z)
    return np.concatenate([z, z.conj(), reals]), scipy.linalg.block_diag(*blocks, np.diag(reals))


def gaussian_spectrum(rng, n, pairs):
    z = rng.standard_normal(pairs) + 1j * rng.standard_normal(pairs)
    return canonical(z, rng.standard_normal(n - 2 * pairs))


def hidden(rng, Lambda):
    Q = frame(rng, len(Lambda))
    return Q.T @ Lambda @ Q


def general(seed, n, pairs):
    """A Gaussian A, and an unrelated spectrum with its Λ."""
    rng = np.random.default_rng(seed)
    return rng.standard_normal((n, n)), *gaussian_spectrum(rng, n, pairs)


def spectral_distance(first, second):
    cost = np.abs(np.asarray(first)[:, None] - second) ** 2
    return np.sqrt(cost[scipy.optimize.linear_sum_assignment(cost)].sum())


def assert_feasible(result, A, spectrum):
    X, Q, size = result.X, result.Q, np.linalg.norm(spectrum)
    assert np.linalg.norm(Q.T @ Q - np.eye(len(Q))) <= 1e-13
    assert np.linalg.norm(X - Q.T @ result.Lambda @ Q) <= 1e-14 * size
    assert np.linalg.norm(X @ X.T - X.T @ X) <= 1e-14 * size**2
    assert spectral_distance(spectrum, np.linalg.eigvals(X)) <= 1e-13 * size
    assert np.isclose(result.distance, np.linalg.norm(X - A), rtol=1e-14, atol=0)
    assert 0 <= result.lower_bound <= result.distance


def assert_local_minimum(X, A):
    """Chu's (11) and (20), with the Hessian built as a matrix."""
    n, size = len(A), np.linalg.norm(X) * np.linalg.norm(A)
    C = X @ A.T - A.T @ X
    assert np.linalg.norm(C - C.T) <= 1e-8 * size
    units = np.eye(n * n).reshape(n, n, n, n)[np.triu_indices(n, 1)]
    K = units - units.mT
    H = np.einsum("aij,bij->ab", X @ K - K @ X, A @ K - K @ A)
    assert np.linalg.eigvalsh(H + H.T)[0] >= -1e-6 * size


def least_distance(A, Lambda, starts=12):
    """The best that Levenberg–Marquardt finds over Q₀·cayley(K), in both components of O(n)."""
    n, rng = len(A), np.random.default_rng(99)
    upper, I = np.triu_indices(n, 1), np.eye(n)

    def turned(k, X):
        K = np.zeros((n, n))
        K[upper] = k
        U = np.linalg.solve(I - K + K.T, I + K - K.T)
        return U.T @ X @ U

    def descend(X):
        for _ in range(3):  # the Cayley chart is poor far from its centre
            fit = scipy.optimize.least_squares(
                lambda k, X=X: (turned(k, X) - A).ravel(),
                np.zeros(upper[0].size),
                method="lm",
                ftol=1e-13,
                max_nfev=40 * (upper[0].size + 1),
            )
            X = turned(fit.x, X)
        return np.linalg.norm(X - A)

    return min(descend(hidden(rng, Lambda)) for _ in range(starts))
