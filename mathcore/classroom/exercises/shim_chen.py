"""Checkers for the least squares solution of AXB* + CYD* = E."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from mathcore.classroom.answers import call, expect, near, require, size
from mathcore.classroom.exercises.oracles import (
    basis,
    flatten,
    gaussian,
    least_norm,
    numerical_gradient,
    tame,
)
from mathcore.classroom.expressions import Values, expect_formula
from mathcore.linalg.checks import Array

_CONJUGATE = (
    "This is right for real matrices but not for complex ones: a conjugate is missing or"
    " misplaced. M* is the conjugate transpose."
)


def _require_least_norm(
    found: Sequence[Array],
    linear: Callable[..., Sequence[Array]],
    rhs: Sequence[Array],
    hint: str,
) -> None:
    best = least_norm(linear, rhs, *(M.shape for M in found))
    require(near(flatten(linear(*found)), flatten(linear(*best)), 1e-6), hint)
    require(
        near(flatten(found), flatten(best), 1e-6),
        f"The residual is least, but the norm is {size(flatten(found)):.4g} where"
        f" {size(flatten(best)):.4g} is possible. Whatever the equation cannot see should be zero.",
    )


def _gradient(rng: Generator, gradient_X: Any) -> None:
    def oracle(v: Values) -> Array:
        rest = v["C"] @ v["Y"] @ v["D"].conj().T - v["E"]
        return numerical_gradient(
            lambda X: size(v["A"] @ X @ v["B"].conj().T + rest) ** 2 / 2, v["X"]
        )

    for m, n, m1, n1, m2, n2 in (6, 5, 3, 2, 4, 7), (2, 3, 4, 5, 6, 7):
        shapes = (m, m1), (n, n1), (m, m2), (n, n2), (m, n), (m1, n1), (m2, n2)
        sizes = {"m": m, "n": n, "m1": m1, "n1": n1, "m2": m2, "n2": n2}
        v = {k: gaussian(rng, *s, complex=True) for k, s in zip("ABCDEXY", shapes, strict=True)}
        expect_formula(
            gradient_X,
            "gradient_X",
            {**v, **sizes},
            oracle,
            "With R the residual, df = Re tr(R* A H B*). Cycle the trace until H stands last.",
            special=[
                ({**{k: M.real for k, M in v.items()}, **sizes}, _CONJUGATE),
                ({**v, **sizes, "E": 0 * v["E"]}, "The term in E is wrong: check its sign."),
                ({**v, **sizes, "Y": 0 * v["Y"]}, "The term in Y is wrong or missing."),
            ],
        )


def _pair(rng: Generator, solve_pair: Any) -> None:
    for shape in (3, 4), (2, 2):
        c = rng.uniform(0.1, 0.9, shape)
        p, q = gaussian(rng, 2, *shape, complex=True)
        x, y = call(solve_pair, c, p, q, returns={"x": shape, "y": shape}, real=False)
        require(
            not near([y + c * x, c * y + x], [p, q]), "x and y are returned in the wrong order."
        )
        expect(
            np.array([x + c * y, c * x + y]),
            np.array([p, q]),
            "Your x and y do not satisfy x + cy = p and cx + y = q, entry by entry.",
            [(np.array([p, q]).real, "The imaginary parts are lost: p and q are complex.")],
        )


def _one_term(rng: Generator, solve_one_term: Any) -> None:
    def attempt(A: Array, B: Array, hint: str) -> None:
        E = gaussian(rng, len(A), len(B), complex=np.iscomplexobj(A))
        shape = A.shape[1], B.shape[1]
        found = call(solve_one_term, A, B, E, returns={"Z": shape}, real=False, banned=["kron"])
        _require_least_norm(found, lambda Z: [A @ Z @ B.conj().T], [E], hint)

    attempt(tame(rng, 6, 3), tame(rng, 5, 4), "Z does not minimise ‖AZB* − E‖. Put in the SVDs.")
    attempt(tame(rng, 6, 3, complex=True), tame(rng, 5, 4, complex=True), _CONJUGATE)
    attempt(
        tame(rng, 5, 6, rank=3, complex=True),
        tame(rng, 4, 4, rank=2, complex=True),
        "This fails when A and B are rank deficient. Singular values at rounding level stand for"
        " zeros: drop them before dividing.",
    )


def _hadamard(rng: Generator, hadamard_minimiser: Any) -> None:
    def attempt(d: Sequence[Array], complex: bool, hint: str) -> None:
        d1, d2, d3, d4 = d
        G, H = gaussian(rng, 2, len(d1), len(d2), complex=complex)
        found = call(
            hadamard_minimiser, *d, G, H, returns={"W": G.shape}, real=False, banned=["kron"]
        )
        _require_least_norm(
            found, lambda W: [d1[:, None] * W * d2, d3[:, None] * W * d4], [G, H], hint
        )

    d = [rng.uniform(0.5, 2, k) * rng.choice([-1, 1], k) for k in (4, 3, 4, 3)]
    attempt(
        d, False, "W is not a minimiser. Each entry is a least squares problem with two equations."
    )
    attempt(
        d, True, "This fails for complex G and H. The diagonals are real, so nothing is conjugated."
    )
    d[0][1] = d[3][2] = 0
    attempt(d, True, "This fails where an entry of W is multiplied by zero in both terms.")


def _two_term(rng: Generator, solve_two_term: Any) -> None:
    def attempt(ranks: Sequence[int], extra: int, complex: bool, hint: str) -> None:
        # Tilting orthogonal ranges towards each other keeps every principal angle well above zero.
        bases = {}
        for first, second, rows in (0, 2, 8), (1, 3, 7):
            Q = basis(rng, rows, ranks[first] + ranks[second], complex=complex)
            U, V = np.hsplit(Q, [ranks[first]])
            tilt = 0.7 * tame(rng, ranks[first], ranks[second], complex=complex)
            bases[first], bases[second] = U, V + U @ tilt
        A, B, C, D = (
            bases[k] @ tame(rng, r, r + extra, complex=complex) for k, r in enumerate(ranks)
        )
        E = gaussian(rng, 8, 7, complex=complex)
        shapes = {"X": (A.shape[1], B.shape[1]), "Y": (C.shape[1], D.shape[1])}
        found = call(solve_two_term, A, B, C, D, E, returns=shapes, real=False, banned=["kron"])
        _require_least_norm(
            found, lambda X, Y: [A @ X @ B.conj().T + C @ Y @ D.conj().T], [E], hint
        )

    attempt(
        (3, 3, 3, 3),
        0,
        False,
        "X and Y do not satisfy the normal equations, even for real matrices of full rank. Test"
        " each step alone, and remember that `svd` returns V*, not V.",
    )
    attempt((3, 3, 3, 3), 0, True, _CONJUGATE)
    attempt(
        (4, 2, 2, 3),
        0,
        True,
        "This fails when the ranks differ. Entries outside the overlap of X̃ and Ỹ equal their"
        " right sides, and they need the full SVDs in step 2.",
    )
    attempt((2, 3, 3, 2), 2, True, "This fails for rank-deficient coefficients. Use reduced SVDs.")


def _denominators(rng: Generator, denominators: Any) -> None:
    def bases(rows: int, angles: Array) -> tuple[Array, Array]:
        k = len(angles)
        U, V = np.hsplit(basis(rng, rows, 2 * k, complex=True), 2)
        turned = U * np.cos(angles) + V * np.sin(angles)
        return U @ basis(rng, k, k, complex=True), turned @ basis(rng, k, k, complex=True)

    for smallest, hint in [
        (0.1, "These are not 1 − cos²θᵢ cos²φⱼ. The cosines are the singular values of U_A* U_C."),
        (
            1e-9,
            "Right for wide angles, but for angles near 1e-9 the digits are lost: the cosines round"
            " to 1. Get the sines without passing through the cosines, and avoid the subtraction.",
        ),
    ]:
        theta, phi = (np.geomspace(smallest, 0.9, k) * rng.uniform(1, 1.5, k) for k in (3, 4))
        (U_A, U_C), (U_B, U_D) = bases(8, theta), bases(9, phi)
        (found,) = call(denominators, U_A, U_B, U_C, U_D, returns={"array": (3, 4)})
        expected = -np.expm1(np.add.outer(*(np.log1p(-(np.sin(t) ** 2)) for t in (theta, phi))))
        if abs(found / expected - 1).max() > 1e-4:
            require(
                abs(np.sort(found, None) / np.sort(expected, None) - 1).max() > 1e-4,
                "The values are right but their order is not: both lists of angles should ascend.",
            )
            require(False, hint)


EXERCISES = {
    "gradient": _gradient,
    "pair": _pair,
    "one-term": _one_term,
    "hadamard": _hadamard,
    "two-term": _two_term,
    "denominators": _denominators,
}
