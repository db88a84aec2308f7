"""The generated gradient, Hessian and steps."""

import numpy as np
import pytest

from mathcore.formulas import ding_chen_conference as formulas
from tests.support import assert_adjoint, assert_taylor, inner, random_matrix


@pytest.mark.parametrize("complex", [False, True])
def test_gradient_and_hessian_of_the_squared_residual(complex):
    rng = np.random.default_rng(0)
    A, b, x, h = (random_matrix(rng, *shape, complex=complex) for shape in [(5, 3), [5], [3], [3]])
    assert_adjoint(A.__matmul__, formulas.gradient_gain(A).__matmul__, x, b)
    assert_taylor(
        lambda t: np.linalg.norm(b - A @ (x + t * h)) ** 2 / 2,
        -inner(formulas.gradient_gain(A) @ formulas.residual(A, b, x), h),
        inner(formulas.normal_matrix(A) @ h, h),
    )


def test_a_mode_stops_decaying_at_the_limit():
    limit = formulas.step_limit(2.0, 3.0)
    assert abs(1 - limit * (2 + 3j)) == pytest.approx(1)
    assert formulas.mode_growth(0.1, 2.0, 3.0) == pytest.approx(abs(1 - 0.1 * (2 + 3j)) ** 2 - 1)
