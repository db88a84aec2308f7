"""The generated formulas, against finite differences and dense least squares."""

import numpy as np
import pytest

from mathcore.formulas import shim_chen as formulas
from tests.support import assert_adjoint, assert_taylor, inner, random_matrix, relative_error
from tests.two_term.problems import image

SHAPES = [(5, 3), (6, 2), (5, 4), (6, 7), (5, 6), (3, 2), (4, 7), (3, 2), (4, 7)]


@pytest.fixture(params=[False, True], ids=["real", "complex"])
def data(request):
    """A, B, C, D, E, X, Y and a direction H, K."""
    rng = np.random.default_rng(0)
    return [random_matrix(rng, *shape, complex=request.param) for shape in SHAPES]


def test_gradient_and_hessian(data):
    *coefficients, E, X, Y, H, K = data

    def f(t):
        return np.linalg.norm(image(*coefficients, X + t * H, Y + t * K) - E) ** 2

    slope = inner(formulas.gradient(*coefficients, E, X, Y), [H, K])
    assert_taylor(f, slope)
    assert_taylor(f, slope, inner(formulas.hessian(*coefficients, H, K), [H, K]))


def test_hessian_is_self_adjoint(data):
    *coefficients, _, X, Y, H, K = data

    def hessian(pair):
        return formulas.hessian(*coefficients, *pair)

    assert_adjoint(hessian, hessian, [X, Y], [H, K])


def test_normal_equations_apply_the_adjoint_to_the_residual(data):
    *coefficients, E, X, Y, _, _ = data
    R = formulas.residual(*coefficients, E, X, Y)
    assert relative_error(R, E - image(*coefficients, X, Y)) < 1e-14

    def adjoint(R):
        return formulas.normal_equations(*coefficients, R, 0 * X, 0 * Y)

    assert_adjoint(lambda pair: image(*coefficients, *pair), adjoint, [X, Y], E)
    assert relative_error(formulas.normal_equations(*coefficients, E, X, Y), adjoint(R)) < 1e-14


def test_coordinates_are_the_adjoint_of_expansion(data):
    A, B, _, _, E, X, *_ = data
    assert_adjoint(
        lambda Z: formulas.expansion(A, B, Z), lambda R: formulas.coordinates(A, B, R), X, E
    )


@pytest.mark.parametrize("angles", [(0.3, 1.1), (0, 0.4), (0.8, 0), (0.2, np.pi / 2 - 1e-9)])
def test_scalar_solutions_fit_their_piece_of_the_right_side(angles):
    e = random_matrix(np.random.default_rng(1), 4, complex=True)
    q1, q2 = ([np.cos(angle), np.sin(angle)] for angle in angles)
    L = np.column_stack([[1, 0, 0, 0], np.kron(q1, q2)])
    expected = np.linalg.lstsq(L, e)[0]
    assert relative_error(formulas.sine_solution(*q1, *q2, *e), expected) < 1e-14
    assert relative_error(formulas.case_2(q1[0], q2[0], *L.T @ e), expected) < 1e-13
    strong = L @ [0.5, 0.5]
    assert formulas.shared_sum(*q1, *q2, *e) == pytest.approx(strong @ e / (strong @ strong), 1e-14)


def test_hadamard_solution_and_least_norm_split():
    g, h = random_matrix(np.random.default_rng(2), 2, complex=True)
    (w,) = np.linalg.lstsq([[2 * -3], [5 * 7]], [g, h])[0]
    assert formulas.hadamard_solution(2, -3, 5, 7, g, h) == pytest.approx(w, 1e-14)
    expected = np.linalg.lstsq([[2, 3]], [g])[0]
    assert relative_error(formulas.least_norm_split(2, 3, g), expected) < 1e-14
