"""`nearest_normal` beside pymanopt's trust-region method, and beside a Schur decomposition."""

import tracemalloc
import warnings

import numpy as np
import scipy.linalg

import mathcore as mc
from benchmarks.harness import Report, Target, measure, ratio

GRADIENT = "Norm of the projected gradient"
PEER = "pymanopt TrustRegions, exact gradient and Hessian"


def random_spectrum(n, rng):
    """n // 3 Gaussian conjugate pairs and Gaussian real eigenvalues, as a list and as Λ."""
    z = rng.standard_normal(n // 3) + 1j * rng.standard_normal(n // 3)
    reals = rng.standard_normal(n - 2 * z.size)
    blocks = ([[w.real, w.imag], [-w.imag, w.real]] for w in z)
    return np.concatenate([z, z.conj(), reals]), scipy.linalg.block_diag(*blocks, np.diag(reals))


def random_frame(n, rng):
    Q, R = np.linalg.qr(rng.standard_normal((n, n)))
    return Q * np.sign(np.diag(R))


def noisy_normal(n, seed=0):
    rng = np.random.default_rng([n, seed])
    (spectrum, Lambda), Q = random_spectrum(n, rng), random_frame(n, rng)
    return Q.T @ Lambda @ Q + 0.05 / np.sqrt(n) * rng.standard_normal((n, n)), spectrum


def general(seed):
    """A Gaussian matrix of order 4 to 12, and a spectrum that has nothing to do with it."""
    rng, n = np.random.default_rng(seed), 4 + seed % 9
    return rng.standard_normal((n, n)), *random_spectrum(n, rng)


def trust_regions(A, Lambda, Q0):
    """The X that pymanopt reaches from Q0, with its default stopping rules."""
    import pymanopt

    manifold = pymanopt.manifolds.SpecialOrthogonalGroup(len(A))
    function = pymanopt.function.numpy(manifold)
    latest = {}

    def at(Q):
        """What the derivatives share, computed once a point so that the peer wastes no work."""
        if latest.get("Q") is not Q:
            U, V = Lambda @ Q, Lambda.T @ Q
            R = Q.T @ U - A
            latest.update(Q=Q, parts=(U, V, R, U @ R.T + V @ R))
        return latest["parts"]

    @function
    def cost(Q):
        return np.linalg.norm(Q.T @ Lambda @ Q - A) ** 2 / 2

    @function
    def gradient(Q):
        return at(Q)[3]

    @function
    def hessian(Q, H):
        U, V, R, _ = at(Q)
        change = H.T @ U + V.T @ H
        return Lambda @ H @ R.T + Lambda.T @ H @ R + U @ change.T + V @ change

    problem = pymanopt.Problem(
        manifold, cost, euclidean_gradient=gradient, euclidean_hessian=hessian
    )
    Q = pymanopt.optimizers.TrustRegions(verbosity=0).run(problem, initial_point=Q0).point
    return Q.T @ Lambda @ Q


def gradient_norm(A):
    def of(X):
        C = X @ A.T - A.T @ X
        return np.linalg.norm(C - C.T) / 2

    return of


def schur_start(A, spectrum):
    with warnings.catch_warnings(action="ignore", category=mc.ConvergenceWarning):
        return mc.nearest_normal(A, spectrum, starts=1, maxiter=0)


def pymanopt_100():
    A, spectrum = noisy_normal(100)
    start, found = schur_start(A, spectrum), {}

    def ours():
        found["ours"] = mc.nearest_normal(A, spectrum).X
        return found["ours"]

    def theirs():
        found["theirs"] = trust_regions(A, start.Lambda, start.Q)
        return found["theirs"]

    mine = measure("nearest_normal, its Schur start included", ours, gradient_norm(A))
    peer = measure(PEER, theirs, gradient_norm(A), needs="pymanopt", runs=1)
    distance = {who: np.linalg.norm(X - A) for who, X in found.items()}
    excess = distance["ours"] / distance["theirs"] - 1 if "theirs" in found else None
    return Report(
        "Nearest normal matrix, n = 100: a normal matrix with 33 pairs, plus noise",
        GRADIENT,
        [mine, peer],
        [
            Target("Times faster than pymanopt from the same start", ratio(peer, mine), 100),
            Target("Distance ÷ pymanopt's − 1 (zero to rounding, or less)", excess, at_most=1e-13),
        ],
    )


def large():
    n = 400
    A, spectrum = noisy_normal(n)
    mine = measure("nearest_normal", lambda: mc.nearest_normal(A, spectrum).X, gradient_norm(A))
    schur = measure("scipy.linalg.schur of A", lambda: scipy.linalg.schur(A))
    tracemalloc.start()
    result = mc.nearest_normal(A, spectrum)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return Report(
        "Nearest normal matrix, n = 400: a normal matrix with 133 pairs, plus noise",
        GRADIENT,
        [mine, schur],
        [
            Target("Converged (1 is yes)", float(result.converged), at_least=1),
            Target("Peak memory, in n×n arrays", peak / A.nbytes, at_most=50),
            Target("Time, in Schur decompositions of A", ratio(mine, schur)),
            Target("Newton steps", result.iterations),
        ],
    )


def best_of_30(seed):
    A, _, Lambda = general(seed)
    rng = np.random.default_rng([seed, 1])
    ends = (trust_regions(A, Lambda, random_frame(len(A), rng)) for _ in range(30))
    return min(np.linalg.norm(X - A) for X in ends)


def global_search():
    seeds, found = range(50), {}

    def ours():
        found["ours"] = np.array([mc.nearest_normal(*general(s)[:2]).distance for s in seeds])

    def theirs():
        found["theirs"] = np.array([best_of_30(s) for s in seeds])

    mine = measure("nearest_normal, default starts", ours, runs=1)
    peer = measure(f"{PEER}, 30 random starts", theirs, needs="pymanopt", runs=1)
    as_good = better = None
    if "theirs" in found:
        excess = found["ours"] / found["theirs"] - 1
        as_good, better = int(np.sum(excess <= 1e-10)), int(np.sum(excess < -1e-6))
    return Report(
        "Nearest normal matrix: 50 Gaussian matrices, n from 4 to 12, with unrelated spectra",
        timings=[mine, peer],
        targets=[
            Target("Problems with a distance as small as pymanopt's best", as_good, at_least=48),
            Target("Problems with a smaller one", better),
            Target("Times faster", ratio(peer, mine)),
        ],
    )


CASES = [pymanopt_100, large, global_search]
