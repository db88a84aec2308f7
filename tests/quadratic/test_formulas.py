"""The generated gradient and derivatives, by Taylor's remainder."""

import numpy as np
import pytest

from mathcore.formulas import gander as formulas
from tests.quadratic.problems import lstsq, norm, problem
from tests.support import assert_taylor, inner, random_matrix


@pytest.mark.parametrize("complex", [False, True])
def test_gradient_and_hessian_of_the_lagrangian(complex):
    A, b, C, d = problem(0, complex=complex)
    x, h = random_matrix(np.random.default_rng(1), 2, 4, complex=complex)
    assert_taylor(
        lambda t: norm(A @ (x + t * h) - b) ** 2 - 0.7 * norm(C @ (x + t * h) - d) ** 2,
        inner(formulas.lagrangian_gradient(A, b, C, d, x, -0.7), h),
        inner(formulas.lagrangian_gradient(A, 0 * b, C, 0 * d, h, -0.7), h),
    )


@pytest.mark.parametrize("complex", [False, True])
def test_slope_of_the_length_function(complex):
    A, b, C, d = problem(0, complex=complex)

    def offset(lam):
        return C @ lstsq(np.vstack([A, lam**0.5 * C]), np.r_[b, lam**0.5 * d]) - d

    T = C @ np.linalg.solve(A.conj().T @ A + C.conj().T @ C, C.conj().T)
    assert_taylor(lambda t: norm(offset(1 + t)) ** 2, formulas.length_slope(T, offset(1)).real)


def test_derivatives_of_one_term():
    a, g, c, e, lam = 2.0, 0.5, 1 + 2j, -3.0, 0.3
    mu, w = formulas.pole_form(a, g, c, e)
    term = formulas.length_term(formulas.deviation(w, mu + lam))
    first = formulas.next_derivative(term, mu + lam, 0)
    assert_taylor(
        lambda t: abs(g * formulas.decoupled_solution(a, g, c, e, lam + t) - e) ** 2,
        first,
        formulas.next_derivative(first, mu + lam, 1),
    )


def test_one_newton_step_solves_a_single_pole():
    f, slope = (3 / 2) ** 2, -2 * 3**2 / 2**3  # w = 3 at a gap of 2
    assert 2 + formulas.newton_step(f, slope) == pytest.approx(3)


def test_the_smoothing_defect_is_the_downhill_direction():
    A, _, _, _ = problem(0)
    x, h, d, w = random_matrix(np.random.default_rng(1), 4, 4)
    first, second = formulas.smoothing_defects(A, np.diag(w**2), d, x, A @ x, 0.7)
    assert not second.any()
    assert_taylor(
        lambda t: norm(A @ (x + t * h)) ** 2 + 0.7 * norm(w * (x + t * h - d)) ** 2,
        -2 * inner(first, h),
    )
