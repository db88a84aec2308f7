"""Checkers for the nearest normal matrix with a given spectrum."""

import itertools
from typing import Any

import numpy as np
import scipy.integrate
import scipy.linalg
from numpy.random import Generator

from mathcore.classroom.answers import call, expect, near, require, size, square
from mathcore.classroom.exercises.oracles import basis, gaussian, numerical_gradient, tame
from mathcore.classroom.expressions import Values, expect_formula
from mathcore.linalg.checks import Array

_A = np.array(
    [
        [-0.44910244205626, -2.69770357656912, -0.84185971635958],
        [0.02746606843380, -0.23010080980457, -2.76631903691207],
        [-2.82587649838907, -0.61291990656488, -1.32079674813917],
    ]
)
_LAMBDA = np.array([[15.0, 0, 0], [0, -3, 12], [0, -12, -3]])


def _normal(rng: Generator, n: int) -> Array:
    """A real normal matrix with as many complex pairs as fit."""
    pairs = [[[a, b], [-b, a]] for a, b in rng.uniform([-2, 0.5], [2, 2], (n // 2, 2))]
    Q = basis(rng, n, n)
    return Q.T @ scipy.linalg.block_diag(*pairs, *gaussian(rng, n % 2)) @ Q


def _objective_gradient(Lam: Array, A: Array, Z: Array) -> Array:
    return numerical_gradient(lambda Z: size(Z.T @ Lam @ Z - A) ** 2 / 2, Z)


def _field(X: Array, A: Array) -> Array:
    """The right side of (16). Students' integrators are handed this, so it calls nothing here."""
    bracket = X @ A.T - A.T @ X
    K = (bracket - bracket.T) / 2
    return X @ K - K @ X


def _gradient(rng: Generator, gradient_F: Any) -> None:
    for n in 3, 4:
        Lam, A, Z = gaussian(rng, 3, n, n)
        v = {"Lambda": Lam, "A": A, "Z": Z, "n": n}

        def oracle(v: Values) -> Array:
            return _objective_gradient(v["Lambda"], v["A"], v["Z"])

        expect_formula(
            gradient_F,
            "gradient_F",
            v,
            oracle,
            "Z appears twice in ZᵀΛZ, so the derivative has two terms. Bring each to ⟨·, H⟩.",
            special=[
                (
                    v | {"Lambda": Lam + Lam.T, "A": A + A.T},
                    "This is right when Λ and A are symmetric, but here neither is: a transpose"
                    " is lost or misplaced.",
                ),
                (
                    v | {"Z": basis(rng, n, n)},
                    "This is right only for orthogonal Z. The gradient is taken in all of ℝⁿˣⁿ.",
                ),
            ],
        )


def _velocity(rng: Generator, velocity: Any) -> None:
    for n in 3, 5:
        X, A = _normal(rng, n), gaussian(rng, n, n)
        G = _objective_gradient(X, A, np.eye(n))
        K = (G.T - G) / 2
        expect(
            call(velocity, X, A, returns={"velocity": (n, n)})[0],
            X @ K - K @ X,
            "Differentiate X = QᵀΛQ by the product rule, and use Kᵀ = −K.",
            [
                (_field(X, A.T), "This flow heads for Aᵀ: the bracket in K is [X, Aᵀ]."),
                (K @ X - X @ K, "The sign is wrong: this flow climbs, away from A."),
                (X @ K + K @ X, "This changes the spectrum. Transposing QK gives Kᵀ, which is −K."),
                (K, "This is K, which moves Q. The exercise asks how X moves."),
            ],
        )


def _symmetric(rng: Generator, nearest_symmetric: Any) -> None:
    Q = basis(rng, 4, 4)
    for A, spectrum in [
        (gaussian(rng, 4, 4), rng.permutation(np.arange(4) + rng.uniform(0, 0.5, 4))),
        (gaussian(rng, 6, 6), np.array([1.0, -2, 5, 1, 0, 3]) * rng.uniform(1, 2)),
        ((Q * [2, 2, 0, -1]) @ Q.T, np.array([1.0, 5, -3, 2])),  # has many minimisers
    ]:
        (X,) = call(nearest_symmetric, A, spectrum, returns={"X": A.shape})
        require(
            near(X, X.T), "Your X is not symmetric, as a normal matrix with a real spectrum is."
        )
        require(
            near(np.linalg.eigvalsh(X), np.sort(spectrum)),
            "Your X does not have the given eigenvalues.",
        )
        S = (A + A.T) / 2
        require(
            size(X @ S - S @ X) <= 1e-6 * size(X) * size(S),
            "Your X has the right spectrum but is not stationary: it should commute with the"
            " symmetric part of A. `eigh` reads one triangle only, and returns eigenvectors as"
            " columns.",
        )
        require(
            near(size(X - S), size(np.sort(spectrum) - np.linalg.eigvalsh(S))),
            "Your X is stationary, but a saddle or the maximum. Which eigenvalue should go with"
            " which eigenvector? The spectrum does not arrive sorted.",
        )


def _flow(rng: Generator, follow_flow: Any) -> None:
    cases = [(_LAMBDA, _A, 1.0)]
    cases += [(_normal(rng, n), gaussian(rng, n, n), rng.uniform(0.3, 0.6)) for n in (3, 4)]
    for X0, A, T in cases:
        (X,) = call(follow_flow, _field, X0, A, T, returns={"X": A.shape})
        path = scipy.integrate.solve_ivp(
            lambda _, x, A=A: _field(x.reshape(A.shape), A).ravel(),
            (0, T),
            X0.ravel(),
            "DOP853",
            rtol=1e-12,
            atol=1e-12,
        )
        expected = path.y[:, -1].reshape(A.shape)
        error = size(X - expected) / size(expected)
        require(
            not 1e-7 < error < 2e-2,
            f"Close: the relative error is {error:.0e}, where 1e-07 is needed. The flow keeps the"
            " spectrum, but an integrator lets it drift. Tighten both tolerances.",
        )
        expect(
            X,
            expected,
            "This is not X(T). Integrate from X0 over [0, T], with the data that you are given.",
            [(X0, "This is X0. Return the last point of the path.")],
        )


def _variation(rng: Generator, eigenvalue_variation: Any) -> None:
    cases = [(_A, _LAMBDA)]
    cases += [(tame(rng, n, n), _normal(rng, n)) for n in (4, 5, 5, 5, 6, 6, 6, 6)]
    for A, Lam in cases:
        mu, lam = np.linalg.eigvals(A), np.linalg.eigvals(Lam)
        gaps = np.array(list(itertools.permutations(lam))) - mu
        expected = (abs(gaps) ** 2).sum(axis=1).min()
        (found,) = call(eigenvalue_variation, A, Lam, returns={"variation": ()}, real=False)
        conjugate = "A squared difference is not a squared modulus: |z|² is z times its conjugate."
        expect(
            found,
            expected,
            "This is not the least Σ|λ − μ|² over all ways of pairing the eigenvalues.",
            [
                (461, "461 is the paper's value for its own example. Compute it from A and Λ."),
                (expected**0.5, "The variation is the sum of squares, without a square root."),
                (
                    size(np.sort(lam) - np.sort(mu)) ** 2,
                    "Sorting pairs real numbers best, but not points in the plane.",
                ),
                *((total, conjugate) for total in (gaps**2).sum(axis=1)),
                *(
                    (total, "This is one pairing, but not the best.")
                    for total in (abs(gaps) ** 2).sum(axis=1)
                ),
            ],
        )


def _trap(_: Generator, trap_A: Any, trap_X: Any, better_Q: Any) -> None:
    A = square(trap_A, "trap_A")
    X, Q = square(trap_X, "trap_X", len(A)), square(better_Q, "better_Q", len(A))
    n, scale = len(A), size(A) * size(X)
    require(n >= 3, "For n = 2 every point is stationary. Find an example with n ≥ 3.")
    require(near(X @ X.T, X.T @ X), "trap_X should be normal: XXᵀ = XᵀX.")
    require(near(Q.T @ Q, np.eye(n)), "better_Q should be orthogonal.")
    bracket = X @ A.T - A.T @ X
    require(
        size(bracket - bracket.T) <= 1e-7 * scale,
        "trap_X is not stationary: [X, Aᵀ] should be symmetric. Try matching diagonal blocks.",
    )
    skews = [np.outer(u, v) - np.outer(v, u) for u, v in itertools.combinations(np.eye(n), 2)]
    moves = [np.array([(M @ K - K @ M).ravel() for K in skews]) for M in (X, A)]
    hessian = moves[0] @ moves[1].T
    require(
        np.linalg.eigvalsh(hessian + hessian.T)[0] >= -1e-7 * scale,
        "trap_X is a saddle or a maximum: ⟨[X, K], [A, K]⟩ is negative for some skew K, so a nudge"
        " frees the flow. With a real spectrum every local minimum is global.",
    )
    require(
        size(Q.T @ X @ Q - A) ** 2 < size(X - A) ** 2 - 1e-6 * scale > 0,
        "trap_X passes both tests, but QᵀXQ is no nearer to A. What does a reflection do to a"
        " 2×2 block?",
    )


EXERCISES = {
    "gradient": _gradient,
    "velocity": _velocity,
    "symmetric": _symmetric,
    "flow": _flow,
    "variation": _variation,
    "trap": _trap,
}
