"""The dense solver, against a certificate of the global minimum and against outside answers."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st

import mathcore as mc
from tests.quadratic.problems import (
    EXAMPLE_1,
    assert_global,
    assert_stationary,
    lstsq,
    nested,
    norm,
    problem,
    problems,
)
from tests.support import orthonormal, random_matrix, relative_error


@settings(max_examples=400)
@given(problems(), st.sampled_from([1e-3, 0.3, 0.999, 1.001, 3, 1e3]), st.booleans())
def test_the_minimum_is_global(data, share, equality):
    A, _, C, d = data
    low, high = norm(C @ lstsq(C, d) - d), norm(C @ nested(*data) - d)
    alpha = low + share * max(high - low, 0.1)
    result = mc.lstsq_quadratic(*data, alpha=alpha, equality=equality)
    assert_global(data, result, alpha, equality, tolerance=1e-10)
    assert np.iscomplexobj(result.x) == np.iscomplexobj(A)


@settings(max_examples=150)
@given(problems())
def test_the_two_ends_are_the_nested_problems(data):
    A, b, C, d = data
    factored = mc.QuadraticProblem(*data)
    free, tight = nested(A, b, C, d), nested(C, d, A, b)
    ends = [norm(C @ x - d) for x in (tight, free)]
    np.testing.assert_allclose([factored.alpha_min, factored.alpha_max], ends, 1e-8, 1e-9)
    assert relative_error(factored.solve(factored.alpha_min).x, tight) < 1e-7
    assert relative_error(factored.solve(factored.alpha_max, equality=True).x, free) < 1e-7
    inactive = factored.solve(2 * factored.alpha_max + 1)
    assert relative_error(inactive.x, free) < 1e-7
    assert (inactive.case, inactive.multiplier) == ("interior", 0)


def test_a_zero_alpha_imposes_cx_equal_to_d():
    A, b, C, d = problem(0, 9, 6, 3)
    result = mc.lstsq_quadratic(A, b, C, d, alpha=0)
    assert relative_error(result.x, scipy.linalg.lapack.dgglse(A, C, b, d)[3]) < 1e-12
    assert (result.case, result.multiplier) == ("limit", np.inf)


@pytest.mark.parametrize("complex", [False, True])
@pytest.mark.parametrize("repeats", [1, 2, 3])
@pytest.mark.parametrize("distance", [0, 1e-16, 1e-13, 1e-10, 1e-7, 1e-4])
def test_the_hard_and_nearly_hard_cases(distance, repeats, complex):
    rng, n = np.random.default_rng(repeats), 6
    U, V, X = (orthonormal(rng, n, complex=complex) for _ in range(3))
    X = X * np.linspace(1, 3, n)
    a, c = np.r_[[1.0] * repeats, np.arange(2, 2 + n - repeats)], random_matrix(rng, n)
    c[:repeats] *= distance
    data = U * a @ X, U @ c, V @ X, np.zeros(n)
    result = mc.lstsq_quadratic(*data, alpha=10, equality=True)
    assert_global(data, result, 10, True, tolerance=1e-10)
    if distance <= 1e-13:
        assert result.case == "hard" and result.multiplier == pytest.approx(-1)
        assert len(result.alternatives) == (3 if complex or repeats > 1 else 1)
    if distance >= 1e-7:
        assert result.case == "boundary" and result.unique


def test_a_right_side_orthogonal_to_the_eigenvector_need_not_be_hard():
    result = mc.lstsq_quadratic(np.diag([1, 2]), [0, 2], alpha=0.5, equality=True)
    assert result.case == "boundary" and result.multiplier == pytest.approx(4)


def test_both_minimisers_of_the_papers_second_example_are_reported():
    A, b, d = [[10, 10], [8, 8], [1, 0]], [5, -5, 5], [9.954105346, 0]
    result = mc.lstsq_quadratic(A, b, None, d, alpha=200, equality=True)
    pair = sorted([result.x, *result.alternatives], key=lambda x: x[0])
    np.testing.assert_allclose(pair, [[-136.13, 136.60], [146.11, -146.50]], rtol=0, atol=5e-3)


@pytest.mark.parametrize("equality", [False, True])
def test_a_shared_null_space_gives_the_least_norm_minimiser(equality):
    A, b, C, d = problem(1, 6, 3, 3)
    P = random_matrix(np.random.default_rng(1), 3, 5)
    result = mc.lstsq_quadratic(A @ P, b, C @ P, d, alpha=0.5, equality=equality)
    assert_global((A @ P, b, C @ P, d), result, 0.5, equality)
    assert not result.unique and norm(scipy.linalg.null_space(P).T @ result.x) < 1e-12


@given(st.integers(0, 2**32), st.floats(0.2, 30))
def test_every_stationary_point_is_found(seed, alpha):
    """In the plane the constraint is an ellipse, and we can walk round it."""
    A, b, C, d = data = problem(seed, 3, 2, 2, cond=3)
    angle = np.linspace(0, 2 * np.pi, 200_000, endpoint=False)
    ellipse = np.linalg.solve(C, d[:, None] + alpha * np.array([np.cos(angle), np.sin(angle)]))
    height = norm(A @ ellipse - b[:, None], axis=0)
    turns = (height > np.roll(height, 1)) == (height > np.roll(height, -1))
    found = mc.QuadraticProblem(*data).stationary_points(alpha)
    np.testing.assert_allclose([s.residual_norm for s in found], np.sort(height[turns]), atol=1e-4)
    assert np.all(np.diff([s.multiplier for s in found]) < 0)
    for point in found:
        assert_stationary(*data, point.x, point.multiplier)
        assert point.constraint_norm == pytest.approx(alpha, rel=1e-12)


@pytest.mark.parametrize("complex", [False, True])
@pytest.mark.parametrize("lam", [-7.3, -0.004, 0.0, 0.6, 50.0])
def test_the_length_and_its_derivatives_match_the_normal_equations(lam, complex):
    A, b, C, d = data = problem(2, complex=complex)
    N, M = A.conj().T @ A + lam * C.conj().T @ C, C.conj().T @ C
    r = C @ np.linalg.solve(N, A.conj().T @ b + lam * C.conj().T @ d) - d
    T = C @ np.linalg.solve(N, C.conj().T)
    factored = mc.QuadraticProblem(*data)
    for order, factor in enumerate([1, -2, 6, -24]):
        expected = factor * np.vdot(r, np.linalg.matrix_power(T, order) @ r).real
        assert factored.length(lam, order) == pytest.approx(expected, rel=1e-9)
    np.testing.assert_allclose(factored.eigenvalues, scipy.linalg.eigvalsh(N - lam * M, M), 1e-9)


def test_the_length_keeps_the_shape_of_its_argument_and_is_infinite_at_a_pole():
    factored = mc.QuadraticProblem(np.diag([1, 2]), [1, 0])
    np.testing.assert_allclose(factored.length([-1, -4, 0]), [np.inf, 1 / 9, 1])
    assert factored.length(np.ones((2, 3))).shape == (2, 3)


@given(st.integers(0, 2**32), st.integers(1, 9), st.integers(1, 9), st.booleans())
def test_the_dual_problems_of_sections_8_and_9(seed, m, n, complex):
    A, b, _, _ = problem(seed, m, n, complex=complex)
    I, zero, free = np.eye(n), np.zeros(n), lstsq(A, b)
    bounded = mc.lstsq_quadratic(A, b, alpha=norm(free) / 2)
    assert_global((A, b, I, zero), bounded, norm(free) / 2)
    shortest = mc.lstsq_min_norm(A, b, alpha=bounded.residual_norm)
    assert relative_error(shortest.x, bounded.x) < 1e-9
    assert shortest.multiplier * bounded.multiplier == pytest.approx(1, rel=1e-8)


def test_a_wide_problem_costs_no_square_of_its_width():
    A, b, _, _ = problem(3, 3, 3)
    wide = np.tile(A, 100_000)
    result = mc.lstsq_quadratic(wide, b, alpha=1e-3)
    assert relative_error(wide.T @ (b - wide @ result.x), result.multiplier * result.x) < 1e-10


def test_columns_that_the_normal_equations_cannot_tell_apart():
    A = np.array([[1, 1], [1e-9, 0], [0, 1e-9]])
    for C in (None, [[1, 0], [1, 1]]):
        np.testing.assert_allclose(mc.lstsq_quadratic(A, A @ [1, 2], C, alpha=9).x, [1, 2], 1e-6)


def test_a_factored_problem_does_not_follow_the_callers_arrays():
    data = [np.array(M, float) for M in EXAMPLE_1]
    factored = mc.QuadraticProblem(*data)
    for M in data:
        M[:] = 0
    assert_global(EXAMPLE_1, factored.solve(6, equality=True), 6, True)


def test_an_equality_on_a_constant_norm_is_told_its_one_value():
    with pytest.raises(mc.InfeasibleError, match="alpha = 5"):
        mc.lstsq_quadratic(np.eye(2), [1, 1], np.zeros((2, 2)), [3, 4], alpha=6, equality=True)


@pytest.mark.parametrize("C", [None, np.diff(np.eye(7), axis=0), np.eye(7)[1:]])
def test_longley(reference_data, C):
    table = np.loadtxt(reference_data / "nist/longley.csv", delimiter=",", skiprows=1)
    certified = np.loadtxt(
        reference_data / "nist/longley_certified.csv",
        delimiter=",",
        skiprows=1,
        usecols=1,
        max_rows=7,
    )
    A, b = np.column_stack([np.ones(len(table)), table[:, 2:]]), table[:, 1]
    np.testing.assert_allclose(mc.lstsq_quadratic(A, b, C, alpha=1e9).x, certified, rtol=1e-9)
    data = A, b, np.eye(7) if C is None else C, np.zeros(7 if C is None else 6)
    assert_global(data, mc.lstsq_quadratic(A, b, C, alpha=100), 100)
