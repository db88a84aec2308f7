"""Checkers for the least squares iteration on AX + YB = C, DX + YE = F."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.linalg
from numpy.random import Generator

from mathcore.classroom.answers import call, expect, require, size, square
from mathcore.classroom.exercises.oracles import (
    flatten,
    gaussian,
    least_norm,
    numerical_gradient,
    tame,
    unflatten,
)
from mathcore.classroom.exercises.sylvester import EXAMPLE, Sylvester, random_sylvester
from mathcore.classroom.expressions import Values, expect_formula
from mathcore.linalg.checks import Array


def _stepper(problem: Sylvester, mu: float) -> Callable[[Array, Array], tuple[Array, Array]]:
    """One step of (15)–(16). Students' functions are handed it, so it calls nothing here."""
    S, rhs, shape = problem.matrix(), flatten([problem.C, problem.F]), problem.C.shape
    inverses = np.vstack([np.linalg.pinv(half) for half in np.hsplit(S, 2)])

    def step(X: Array, Y: Array) -> tuple[Array, Array]:
        z = np.ravel([X, Y])
        X, Y = (z + mu * inverses @ (rhs - S @ z)).reshape(2, *shape)
        return X, Y

    return step


def _path(step: Callable[..., Sequence[Array]], start: Sequence[Array], steps: int) -> list[Array]:
    """The iterates 0 to `steps`, each flattened."""
    points = [start]
    for _ in range(steps):
        points.append(step(*points[-1]))
    return [flatten(point) for point in points]


def _gradients(rng: Generator, gradient_X: Any, gradient_Y: Any) -> None:
    def objective(v: Values) -> float:
        sides = Sylvester(*(v[k] for k in "ABCDEF")).apply(v["X"], v["Y"])
        return size(flatten(sides) - flatten([v["C"], v["F"]])) ** 2 / 2

    def attempt(answer: Any, unknown: str, m: int, n: int) -> None:
        v: dict[str, Any] = {"m": m, "n": n, **random_sylvester(rng, m, n)._asdict()}
        v |= {"X": gaussian(rng, m, n), "Y": gaussian(rng, m, n)}
        name = f"gradient_{unknown}"
        expect_formula(
            answer,
            name,
            v,
            lambda v: numerical_gradient(lambda M: objective({**v, unknown: M}), v[unknown]),
            "Use ⟨R, AH⟩ = ⟨AᵀR, H⟩ and ⟨R, HB⟩ = ⟨RBᵀ, H⟩ on each residual R.",
            special=[
                (
                    v | {k: v[k] + v[k].T for k in "ABDE"},
                    f"{name} is right for symmetric coefficients only: a transpose is lost.",
                ),
                (
                    v | {k: 0 * v[k] for k in "DEF"},
                    f"In {name} the first equation's part is right. Now the second equation's.",
                ),
            ],
        )

    for m, n in (3, 4), (4, 2):
        attempt(gradient_X, "X", m, n)
        attempt(gradient_Y, "Y", m, n)


def _best_Y(rng: Generator, best_Y: Any) -> None:
    def oracle(p: Sylvester, X: Array) -> Array:
        return least_norm(lambda Y: [Y @ p.B, Y @ p.E], [p.C - p.A @ X, p.F - p.D @ X], X.shape)[0]

    for m, n in (3, 3), (2, 4):
        p, X = random_sylvester(rng, m, n), gaussian(rng, m, n)
        Y, gram = oracle(p, X), p.B @ p.B.T + p.E @ p.E.T
        expect(
            call(best_Y, *p, X, returns={"Y": (m, n)})[0],
            Y,
            "This Y does not minimise ‖AX + YB − C‖² + ‖DX + YE − F‖².",
            [
                (oracle(p, -X), "AX and DX change sign when they move to the right side."),
                (Y @ gram, "The inverse of the Gram matrix is missing."),
                (
                    Y @ gram @ np.linalg.inv(p.B.T @ p.B + p.E.T @ p.E),
                    "The transposes in the Gram matrix are misplaced: Y multiplies H = [B, E] from"
                    " the left, so it is HHᵀ.",
                ),
            ],
        )


def _iteration(rng: Generator, iterate: Any) -> None:
    def attempt(m: int, n: int, steps: int) -> None:
        p, mu = random_sylvester(rng, m, n), rng.uniform(0.4, 0.9)
        start, step = list(gaussian(rng, 2, m, n)), _stepper(p, mu)
        S, rhs = p.matrix(), flatten([p.C, p.F])

        def in_turn(X: Array, Y: Array) -> list[Array]:
            X = step(X, Y)[0]
            return [X, step(X, Y)[1]]

        def by_gradient(X: Array, Y: Array) -> list[Array]:
            z = flatten([X, Y])
            return unflatten(z + mu * S.T @ (rhs - S @ z), [(m, n), (m, n)])

        path = _path(step, start, steps + 1)
        count = "The number of steps is off by one."
        expect(
            flatten(call(iterate, *p, *start, mu, steps, returns={"X": (m, n), "Y": (m, n)})),
            path[steps],
            f"These are not X({steps}) and Y({steps}). Check each transpose, and which side each"
            " Gram matrix's inverse stands on.",
            [
                (path[steps - 1], count),
                (path[steps + 1], count),
                (
                    _path(in_turn, start, steps)[-1],
                    "You update Y from the new X. That converges too, but in (15) and (16) both"
                    " updates use the residuals of step k − 1.",
                ),
                (_path(by_gradient, start, steps)[-1], "The Gram matrices' inverses are missing."),
                (_path(_stepper(p, -mu), start, steps)[-1], "The residuals have the wrong sign."),
                (flatten(p.solution()), "This is the exact solution, not the iterate."),
            ],
        )

    attempt(3, 3, 2)
    attempt(2, 4, 7)


def _table(rng: Generator, error_column: Any) -> None:
    def errors(p: Sylvester, mu: float, start: Sequence[Array]) -> Array:
        exact = flatten(p.solution())
        return np.array(
            [100 * size(z - exact) / size(exact) for z in _path(_stepper(p, mu), start, 61)]
        )

    rows, paper = np.arange(5, 61, 5), (EXAMPLE, 1 / 1.10, list(np.full((2, 2, 2), 1e-6)))
    other = random_sylvester(rng, 2, 3), rng.uniform(0.3, 0.6), list(gaussian(rng, 2, 2, 3))
    for p, mu, start in paper, other:
        delta = errors(p, mu, start)
        count = "The rows are one step out: row k holds the error after k steps."
        expect(
            call(error_column, _stepper(p, mu), *start, *p.solution(), returns={"column": (12,)})[
                0
            ],
            delta[rows],
            "This is not δ in per cent, in the Frobenius norm, at k = 5, 10, …, 60.",
            [
                (errors(*paper)[rows], "These are the printed numbers. Compute them with `step`."),
                (delta[rows] / 100, "The table gives δ in per cent."),
                (delta[rows - 1], count),
                (delta[rows + 1], count),
                (delta[rows] ** 2 / 100, "The square root is missing."),
            ],
        )


def _best_step(rng: Generator, best_step: Any) -> None:
    for p in EXAMPLE, random_sylvester(rng, 3, 2), random_sylvester(rng, 2, 4):
        cosine = np.cos(scipy.linalg.subspace_angles(*np.hsplit(p.matrix(), 2)).min())
        names = {"mu_best": (), "rate": (), "mu_max": ()}
        best, rate, limit = call(best_step, p.A, p.B, p.D, p.E, returns=names)
        expect(
            limit,
            2 / (1 + cosine),
            "mu_max is not where 1 − μλ reaches −1 for the largest eigenvalue λ of P⁻¹SᵀS.",
            [
                (2 / sum(p.C.shape), "2/(m + n) is what the proof covers; more converges."),
                (
                    2 / np.linalg.norm(p.matrix(), 2) ** 2,
                    "This is the gradient method's limit: P is missing.",
                ),
            ],
            rtol=1e-6,
        )
        expect(
            best, 1, "mu_best should make |1 − μλ| equal at both ends of the spectrum.", rtol=1e-6
        )
        expect(rate, cosine, "rate should be the spectral radius at mu_best.", rtol=1e-6)


def _gradient_step(rng: Generator, broken_A: Any, broken_B: Any, safe_step: Any) -> None:
    A, B = square(broken_A, "broken_A"), square(broken_B, "broken_B")
    require(A.shape == B.shape, "The printed step needs the product AB, so give A and B one size.")
    require(
        max(np.linalg.cond(A), np.linalg.cond(B)) < 1e12,
        "A and B should be invertible, so that AXB = C has one solution.",
    )
    product = np.linalg.norm(np.kron(B.T, A), 2) ** 2 / size(A @ B) ** 2
    require(
        product > 2 + 1e-9,
        f"The printed step does not diverge here: μλ_max is {product:.3g}, and must exceed 2. Make"
        " AB small while A and B are not.",
    )
    weak = np.diag([1, rng.uniform(0.05, 0.1)])
    cases = [([[weak]], [[weak[::-1, ::-1]]])]
    cases += [
        (
            [[tame(rng, 3, 3) * scale for _ in range(p)] for _ in range(p)],
            [[tame(rng, 3, 3) for _ in range(p)] for _ in range(p)],
        )
        for p, scale in ((2, 0.05), (3, 5))
    ]
    for As, Bs in cases:
        (mu,) = call(safe_step, As, Bs, returns={"step": ()}, banned=["kron"])
        pairs = [list(zip(*rows, strict=True)) for rows in zip(As, Bs, strict=True)]
        S = np.block([[np.kron(B.T, A) for A, B in row] for row in pairs])
        require(
            mu * np.linalg.norm(S, 2) ** 2 < 2,
            "The counterexample works, but safe_step diverges too. ‖Bᵀ ⊗ A‖ is a product of two"
            " norms, not the norm of a product.",
        )
        require(
            mu * size(S) ** 2 >= 1 - 1e-9,
            "safe_step should be at least 1/‖S‖² in the Frobenius norm; this one would crawl.",
        )


EXERCISES = {
    "gradients": _gradients,
    "best-y": _best_Y,
    "iteration": _iteration,
    "table": _table,
    "best-step": _best_step,
    "gradient-step": _gradient_step,
}
