"""Checkers for the family of iterations x ← x + μG(b − Ax)."""

from typing import Any

import numpy as np
import scipy.linalg
import scipy.optimize
from numpy.random import Generator

from mathcore.classroom.answers import call, expect, near, numbers, require, size, square
from mathcore.classroom.exercises.oracles import flatten, gaussian, spectral_radius, tame
from mathcore.classroom.exercises.sylvester import EXAMPLE, random_sylvester
from mathcore.classroom.expressions import Values, expect_formula
from mathcore.linalg.checks import Array


def _propagator(M: Array, mu: float) -> Array:
    """What one step does to the error, for M = GA."""
    return np.eye(len(M)) - mu * M


def _decrease(rng: Generator, W: Any) -> None:
    def oracle(v: Values) -> Array:
        T = _propagator(v["G"] @ v["A"], v["mu"])
        return (np.eye(len(T)) - T.T @ T) / v["mu"]

    for n in 3, 4:
        G, A = gaussian(rng, 2, n, n)
        mu, M = rng.uniform(0.2, 0.8), G @ A
        v = {"G": G, "A": A, "mu": mu, "n": n}
        unsymmetric = "The quadratic form is right, but W is not symmetric. Use eᵀMe = eᵀMᵀe."
        expect_formula(
            W,
            "W",
            v,
            oracle,
            "One step multiplies the error by I − μGA. Expand the new error's squared norm.",
            mistakes=[
                (oracle(v) + M - M.T, unsymmetric),
                (oracle(v) - M + M.T, unsymmetric),
                (oracle(v | {"mu": -mu}), "The term in μ has the wrong sign."),
                (mu * oracle(v), "One factor μ stands outside W."),
            ],
            special=[
                (
                    v | {"G": np.diag(np.diag(G)), "A": np.diag(np.diag(A))},
                    "This is right for diagonal matrices only. Check the transposes and the order"
                    " of the factors: (GA)ᵀ = AᵀGᵀ.",
                )
            ],
        )


def _step(rng: Generator, least_squares_step: Any) -> None:
    for m, n in (6, 3), (4, 4):
        A, b, x, mu = tame(rng, m, n), gaussian(rng, m), gaussian(rng, n), rng.uniform(0.3, 0.8)
        move = np.linalg.lstsq(A, b)[0] - x
        expect(
            call(least_squares_step, A, b, x, mu, returns={"x": (n,)})[0],
            x + mu * move,
            "A step should cover the fraction μ of the way from x to the least squares solution.",
            [
                (x - mu * move, "The step goes the wrong way: the residual is b − Ax."),
                (mu * move, "This is the correction. Add it to x."),
                (x + move, "The step size μ is not used."),
                (x + mu * A.T @ A @ move, "This is the gradient step: (AᵀA)⁻¹ is missing."),
            ],
        )


def _family(rng: Generator, iterate: Any) -> None:
    def after(G: Array, A: Array, b: Array, mu: float, steps: int) -> Array:
        x = np.linalg.solve(A, b)
        return x - np.linalg.matrix_power(_propagator(G @ A, mu), steps) @ x

    for method in "jacobi", "gauss_seidel", "gradient":
        for n, steps in (4, 3), (5, 6):
            A = tame(rng, n, n) / 4 + np.diag(rng.uniform(1.2, 1.6, n))
            b, mu = gaussian(rng, n), rng.uniform(0.2, 0.35)
            parts = {"jacobi": np.diag(np.diag(A)), "gauss_seidel": np.tril(A)}
            G = np.linalg.inv(parts[method]) if method in parts else A.T
            count = "The number of steps is off by one: x(0) = 0, and x(1) is one step later."
            expect(
                call(iterate, A, b, method, mu, steps, returns={"x": (n,)})[0],
                after(G, A, b, mu, steps),
                f'This is not x({steps}) for method="{method}". Check G, and start from zero.',
                [
                    (after(G, A, b, mu, steps - 1), count),
                    (after(G, A, b, mu, steps + 1), count),
                    (after(G, A, b, 1, steps), "The step size μ is not used."),
                    (after(G, A, b, -mu, steps), "The sign is wrong: the residual is b − Ax."),
                    (
                        after(A, A, b, mu, steps),
                        "A transpose is lost: the gradient method has G = Aᵀ.",
                    ),
                    (
                        after(np.linalg.inv(np.triu(A)), A, b, mu, steps),
                        "Gauss–Seidel uses the lower triangle of A, with the diagonal.",
                    ),
                    (np.linalg.solve(A, b), "This is the exact solution, not the iterate."),
                ],
            )


def _step_limit(rng: Generator, step_limit: Any) -> None:
    def attempt(blocks: list[Any], hint: str) -> None:
        J = scipy.linalg.block_diag(*blocks) * rng.uniform(0.5, 2)
        S, A = tame(rng, len(J), len(J)), tame(rng, len(J), len(J))
        M = S @ J @ np.linalg.inv(S)

        def excess(mu: float) -> float:
            return spectral_radius(_propagator(M, mu)) - 1

        limit = scipy.optimize.brentq(excess, 1e-4, 100) if excess(1e-4) < 0 else 0
        (found,) = call(step_limit, M @ np.linalg.inv(A), A, returns={"limit": ()}, real=False)
        require(abs(found - limit) <= 1e-6 * (limit or 1e-2), hint)

    attempt(
        list(rng.uniform(1, 4, 3)),
        "This is wrong even when every eigenvalue z of GA is real. Solve |1 − μz| = 1 for μ; norms"
        " give only a sufficient bound.",
    )
    attempt(
        [[[1, 3], [-3, 1]], rng.uniform(3.5, 4.5)],
        "Right for real eigenvalues, but not for complex ones. |1 − μz|² is (1 − μz) times its"
        " conjugate, and the eigenvalue that decides need not be the largest.",
    )
    attempt(
        [-1, *rng.uniform(1, 4, 2)],
        "Here GA has an eigenvalue in the left half-plane, so no μ > 0 converges: return 0.",
    )


def _kronecker(rng: Generator, solve_by_kronecker: Any) -> None:
    for problem in EXAMPLE, *(random_sylvester(rng, m, n) for m, n in ((2, 2), (3, 4))):
        shape = problem.C.shape
        found = call(solve_by_kronecker, *problem, returns={"X": shape, "Y": shape})
        X, Y = problem.solution()
        expect(
            flatten(found),
            flatten([X, Y]),
            "X and Y do not solve both equations. `col` stacks columns, while NumPy's `ravel` and"
            ' `reshape` go by rows unless you pass order="F".',
            [
                (
                    flatten(EXAMPLE.solution()),
                    "These are the printed matrices. Solve the given system.",
                ),
                (
                    flatten(problem._replace(B=problem.B.T, E=problem.E.T).solution()),
                    "A transpose is lost: col(YB) = (Bᵀ ⊗ I) col(Y).",
                ),
                (flatten([X.T, Y.T]), 'X and Y come out transposed: reshape with order="F".'),
            ],
        )


def _theorem_1(_: Generator, counter_G: Any, counter_A: Any, counter_mu: Any) -> None:
    A, mu = square(counter_A, "counter_A"), float(numbers(counter_mu, "counter_mu", ()))
    require(mu > 0, "The step size should be positive.")
    T = _propagator(square(counter_G, "counter_G", len(A)) @ A, mu)
    require(
        np.linalg.norm(T, 2) >= 1 - 1e-12,
        "Condition (4) holds here. It says that ‖I − μGA‖₂ < 1; for a normal matrix that norm is"
        " the spectral radius, so look at matrices that are far from normal.",
    )
    require(
        spectral_radius(T) < 1 - 1e-6,
        "Condition (4) fails, but the iteration does not converge either: I − μGA"
        f" has spectral radius {spectral_radius(T):.4g}. Try a triangular matrix.",
    )


def _corollary_2(rng: Generator, broken_A: Any, broken_mu: Any, mended_bound: Any) -> None:
    def bounds(A: Array) -> tuple[float, float]:
        """The bound as printed, and as Theorem 1 gives it."""
        M = np.linalg.solve(np.tril(A), A)
        top = np.linalg.eigvalsh(M + M.T)[0]
        as_printed = np.linalg.eigvals(M.T @ np.tril(A) @ A).real.max()
        return top / as_printed, top / np.linalg.norm(M, 2) ** 2

    A, mu = square(broken_A, "broken_A"), float(numbers(broken_mu, "broken_mu", ()))
    require(np.diag(A).all(), "Gauss–Seidel needs a diagonal without zeros.")
    printed, mended = bounds(A)
    require(
        mended > 0, "broken_A does not meet the corollary's assumption of positive definiteness."
    )
    require(
        0 < mu < printed,
        f"The printed bound allows 0 < μ < {printed:.4g} here. How does it change if A is scaled?",
    )
    require(
        spectral_radius(_propagator(np.linalg.solve(np.tril(A), A), mu)) > 1 + 1e-6,
        "The iteration does not diverge for this μ. Scaling A leaves it unchanged: what does that"
        " do to the printed bound?",
    )
    for n in 3, 5:
        A = (tame(rng, n, n) / 10 + np.diag(rng.uniform(1.2, 1.6, n))) * rng.uniform(0.1, 0.3)
        (found,) = call(mended_bound, A, returns={"bound": ()})
        printed, mended = bounds(A)
        require(not near(found, printed), "This is the bound as printed. Which factor is not G?")
        require(
            size(found - mended) <= 1e-7 * mended,
            "The counterexample works, but the bound is not Theorem 1's with G = (L + D)⁻¹.",
        )


EXERCISES = {
    "decrease": _decrease,
    "step": _step,
    "family": _family,
    "step-limit": _step_limit,
    "kronecker": _kronecker,
    "theorem-1": _theorem_1,
    "corollary-2": _corollary_2,
}
