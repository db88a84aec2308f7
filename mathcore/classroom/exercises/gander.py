"""Checkers for least squares with a quadratic constraint.

A feasible x that solves the normal equations is a global minimiser exactly when AᵀA + λCᵀC is
positive semidefinite (with λ ≥ 0 and complementarity for the inequality). That certificate accepts
either minimiser of a hard case.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.optimize
from numpy.random import Generator

from mathcore.classroom.answers import call, expect, near, numbers, require, size
from mathcore.classroom.exercises.oracles import basis, gaussian, numerical_gradient, slope, tame
from mathcore.classroom.expressions import Values, expect_formula
from mathcore.linalg.checks import Array

_RTOL = 1e-6
_NO_ROOT = (
    "If the search for λ failed, test x(λ) alone: Cx must tend to d as λ grows. It does not if a"
    " transpose is lost, or if the right side is that for d = 0."
)


class _Problem(NamedTuple):
    A: Array
    b: Array
    C: Array
    d: Array

    def x(self, lam: float) -> Array:
        A, b, C, d = self
        return np.linalg.solve(A.T @ A + lam * C.T @ C, A.T @ b + lam * C.T @ d)

    def distance(self, x: Array) -> float:
        return size(self.C @ x - self.d)

    def pole(self) -> float:
        """−μ for the smallest eigenvalue μ of the pencil."""
        return -scipy.linalg.eigvalsh(self.A.T @ self.A, self.C.T @ self.C)[0]


def _example(*d: float) -> _Problem:
    A, b = np.array([[1.0, 0], [0, 1], [1, 1]]), np.array([1.0, -1, 0])
    return _Problem(A, b, np.diag([1.0, 2]), np.array(d, dtype=float))


def _problem(rng: Generator, n: int, *, hard: bool = False, scale: float = 1) -> _Problem:
    """Built in diagonal coordinates, so that the poles are distinct and none is faint."""
    U, V, W = basis(rng, n + 3, n + 3), basis(rng, n, n), tame(rng, n, n)
    a = np.linspace(1, 3, n) * rng.uniform(0.95, 1.05, n)
    e, weights = gaussian(rng, n), rng.choice([-1, 1], n) * rng.uniform(1, 2, n)
    weights[0] *= not hard
    b = U @ np.concatenate([a * e + weights, gaussian(rng, 3)])
    return _Problem(scale * (U[:, :n] * a) @ W, scale * b, V @ W, V @ e)


def _certify(solver: Any, problem: _Problem, alpha: float, *, equality: bool) -> None:
    A, b, C, d = problem
    returns = {"x": (A.shape[1],), "lam": ()}
    x, multiplier = call(solver, *problem, alpha, returns=returns, advice=_NO_ROOT)
    lam, distance = float(multiplier), problem.distance(x)
    pull, push = A.T @ (A @ x - b), C.T @ (C @ x - d)
    slack = _RTOL * size(A.T @ A) * (size(x) + size(problem.x(0)))
    if size(pull + lam * push) > slack:
        require(
            size(pull - lam * push) > slack,
            "Your λ has the wrong sign: L adds λ times the constraint.",
        )
        require(
            size(pull + lam * C.T @ C @ x) > slack,
            "Your x solves the normal equations for d = 0. Their right side also holds λCᵀd.",
        )
    require(
        size(pull + lam * push) <= slack,
        "Your x and λ do not solve the normal equations (AᵀA + λCᵀC)x = Aᵀb + λCᵀd. Check each"
        " transpose: C is not symmetric in these instances.",
    )
    require(
        equality or lam >= _RTOL * problem.pole(),
        "Your λ is negative, which pushes x out to the boundary. When the unconstrained solution"
        " is feasible it is the answer, with λ = 0.",
    )
    inside = not equality and abs(lam) <= -_RTOL * problem.pole() and distance <= alpha
    if not (inside or near(distance, alpha, _RTOL)):
        require(
            not (near(distance**2, alpha, 1e-4) or near(distance, alpha**2, 1e-4)),
            "A norm is being compared with a squared norm: the secular equation is f(λ) = α².",
        )
        require(False, f"‖Cx − d‖ is {distance:.7g} for your x, but α is {alpha:.7g}.")
    require(
        lam >= problem.pole() * (1 + _RTOL),
        "This solves the normal equations, but its λ is not the largest, so by Theorem 1 another"
        " solution has a smaller residual. The largest λ is at least −μ for the smallest"
        " eigenvalue μ of AᵀA v = μ CᵀC v.",
    )


def _gradient(rng: Generator, gradient_L: Any) -> None:
    def oracle(v: Values) -> Array:
        return numerical_gradient(
            lambda x: size(v["A"] @ x - v["b"]) ** 2 + v["lambda"] * size(v["C"] @ x - v["d"]) ** 2,
            v["x"],
        )

    for m, n, p in (5, 3, 4), (2, 4, 3):
        shapes = {"A": (m, n), "b": (m, 1), "C": (p, n), "d": (p, 1), "x": (n, 1)}
        v: dict[str, Any] = {name: gaussian(rng, *shape) for name, shape in shapes.items()}
        v |= {"lambda": rng.uniform(0.3, 0.8), "alpha": rng.uniform(1, 2), "m": m, "n": n, "p": p}
        expect_formula(
            gradient_L,
            "gradient_L",
            v,
            oracle,
            "Expand ‖A(x + h) − b‖² and collect the terms linear in h as gᵀh.",
            mistakes=[(oracle(v | {"lambda": -v["lambda"]}), "The term in λ has the wrong sign.")],
            special=[
                (v | {"lambda": 0}, "The misfit's part is right. Now look at the term in λ."),
            ],
        )


def _length(rng: Generator, length: Any) -> None:
    for n, lam in (4, rng.uniform(0.5, 2)), (7, rng.uniform(-0.1, -0.05)):
        a, g, c, e = *rng.uniform(1, 2, (2, n)), *gaussian(rng, 2, n)
        problem = _Problem(np.diag(a), c, np.diag(g), e)

        def f(t: float, problem: _Problem = problem, lam: float = lam) -> float:
            return problem.distance(problem.x(lam + t)) ** 2

        value, derivative = call(length, lam, a, g, c, e, returns={"f": (), "derivative": ()})
        expect(
            value,
            f(0),
            "f(λ) should be the sum of (gᵢyᵢ − eᵢ)², where yᵢ solves its scalar normal equation.",
            [(f(0) ** 0.5, "This is the norm; the length function is its square.")],
        )
        expect(
            derivative,
            slope(f, 1e-4),
            "f(λ) is right, but f′(λ) is not. Substitute yᵢ(λ) first and differentiate afterwards.",
            rtol=_RTOL,
        )


def _inequality(rng: Generator, solve_inequality: Any) -> None:
    for n, lam in (3, 0.4), (5, 6.0), (4, 300.0):
        problem = _problem(rng, n)
        alpha = problem.distance(problem.x(lam * rng.uniform(1, 2)))
        _certify(solve_inequality, problem, alpha, equality=False)
    problem = _problem(rng, 4)
    _certify(solve_inequality, problem, 1.5 * problem.distance(problem.x(0)), equality=False)


def _equality(rng: Generator, solve_equality: Any) -> None:
    for n, fraction, scale in (3, -2.0, 1), (4, 0.5, 1), (5, 0.9, 1), (4, 0.8, 3), (3, 0.7, 0.3):
        problem = _problem(rng, n, scale=scale)
        lam = problem.pole() * fraction * rng.uniform(0.95, 1.05)
        _certify(solve_equality, problem, problem.distance(problem.x(lam)), equality=True)


def _hard_case(rng: Generator, solve_hard_case: Any) -> None:
    _certify(solve_hard_case, _example(1, -2), 6.0, equality=True)
    for n in 2, 4, 5:
        problem = _problem(rng, n, hard=True)
        shortest = problem.distance(problem.x(0.999 * problem.pole()))
        _certify(solve_hard_case, problem, shortest * rng.uniform(1.5, 3), equality=True)


def _misprints(_: Generator, true_alpha: Any, wrong_row: Any, mended_x: Any) -> None:
    problem = _example(2, 0)
    alpha = round(problem.distance(np.array([1.4357, -1.98])))
    expect(
        numbers(true_alpha, "true_alpha", ()),
        alpha,
        "Put each printed x into ‖Cx − d‖. They agree on a whole number.",
        [
            (6, "6 is the printed α, but do the printed solutions satisfy ‖Cx − d‖ = 6?"),
            (alpha**2, "This is α²."),
        ],
    )
    require(
        numbers(wrong_row, "wrong_row", ()) == 3,
        "That row agrees with the secular equation's root to every printed digit. Count from 1.",
    )
    lam = scipy.optimize.brentq(lambda t: problem.distance(problem.x(t)) - alpha, -0.52, -0.50)
    expect(
        numbers(mended_x, "mended_x", (2,)),
        problem.x(lam),
        "mended_x should be x(λ) at that row's root of the secular equation, to six digits.",
        [
            ([-0.936, 1.361], "These are the printed numbers. Compute the row afresh."),
            (problem.x(-0.513), "The printed λ has only three digits. Refine it first."),
        ],
        rtol=1e-5,
    )


EXERCISES = {
    "gradient": _gradient,
    "length": _length,
    "inequality": _inequality,
    "equality": _equality,
    "hard-case": _hard_case,
    "misprints": _misprints,
}
