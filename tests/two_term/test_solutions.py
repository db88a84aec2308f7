"""Every method against the pseudoinverse, over the ways in which two ranges can lie."""

import itertools

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

import mathcore as mc
from tests.support import random_matrix, relative_error
from tests.two_term.problems import (
    METHODS,
    at_angles,
    consistent,
    flat,
    image,
    kronecker,
    mixed_problem,
    oracle,
)

RANGES = {
    "equal": ([0, 0, 0], (0, 0)),
    "first inside": ([0, 0], (0, 2)),
    "second inside": ([0, 0], (1, 0)),
    "partly shared": ([0, 0.3, 1.1], (1, 2)),
    "oblique": ([0.2, np.pi / 4, np.pi / 4], (0, 0)),
    "orthogonal": ([], (2, 3)),
}


def assert_matches_oracle(A, B, C, D, E, method):
    result, expected = mc.lstsq_two_term(A, B, C, D, E, method=method), oracle(A, B, C, D, E)
    K = kronecker(A, B, C, D)
    assert (result.X.shape, result.Y.shape) == ((A.shape[1], B.shape[1]), (C.shape[1], D.shape[1]))
    assert result.X.dtype == result.Y.dtype == np.result_type(A, B, C, D, E)
    assert np.linalg.norm(flat(result) - expected) <= 1e-11 * np.linalg.norm(expected)
    assert result.residual_norm == pytest.approx(
        np.linalg.norm(K @ expected - E.ravel()), abs=1e-11
    )
    assert result.unique is bool(np.sum(scipy.linalg.svdvals(K) > 1e-11) == K.shape[1])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("complex", [False, True])
def test_every_pairing_of_ranges(method, complex):
    rng = np.random.default_rng(0)
    for sides in itertools.product(RANGES.values(), repeat=2):
        (A, C), (B, D) = (at_angles(rng, a, extra=e, complex=complex) for a, e in sides)
        E = random_matrix(rng, len(A), len(B), complex=complex)
        assert_matches_oracle(A, B, C, D, E, method)


@pytest.mark.parametrize("method", METHODS)
@given(seed=st.integers(0, 2**32 - 1))
def test_any_sizes_ranks_and_mixture_of_real_and_complex(method, seed):
    rng = np.random.default_rng(seed)
    (A, C), (B, D) = (
        at_angles(
            rng,
            [0] * rng.integers(3) + list(rng.uniform(0.1, 1.5, rng.integers(3))),
            extra=rng.integers(3, size=2),
            padding=rng.integers(3, size=2),
            complex=rng.random() < 0.3,
        )
        for _ in range(2)
    )
    E = random_matrix(rng, len(A), len(B), complex=rng.random() < 0.3)
    assert_matches_oracle(A * 10 ** rng.uniform(-1, 1), B, C, D, E, method)


@pytest.mark.parametrize("method", METHODS)
def test_empty_wide_and_tall(method):
    rng = np.random.default_rng(1)
    for m, n, m1, n1, m2, n2 in itertools.product(
        [0, 1, 3], [0, 2], [0, 2], [0, 3], [0, 4], [0, 1]
    ):
        shapes = (m, m1), (n, n1), (m, m2), (n, n2), (m, n)
        assert_matches_oracle(*(random_matrix(rng, *shape) for shape in shapes), method)


@pytest.mark.parametrize("method", METHODS)
def test_zero_matrices(method):
    problem = mixed_problem(np.random.default_rng(2))
    for factors in itertools.product([0, 1], repeat=5):
        assert_matches_oracle(*(f * M for f, M in zip(factors, problem, strict=True)), method)


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_large_problem_returns_the_least_norm_pair_it_was_built_from(method):
    rng = np.random.default_rng(3)
    A, B, C, D = random_matrix(rng, 4, 180, 135, complex=True)
    Z = random_matrix(rng, 180, 180, complex=True)
    pair = [A.conj().T @ Z @ B, C.conj().T @ Z @ D]  # orthogonal to the null space
    result = mc.lstsq_two_term(A, B, C, D, image(A, B, C, D, *pair), method=method)
    assert relative_error(flat(result), pair) < 1e-11


@pytest.mark.parametrize("method", METHODS)
def test_factored_form_solves_many_and_keeps_its_own_copy(method):
    rng = np.random.default_rng(4)
    *coefficients, E = mixed_problem(rng, complex=False)
    sides = [E, 1j * E + 1, consistent(rng, *coefficients)[0]]
    expected = [oracle(*coefficients, E) for E in sides]
    problem = mc.TwoTermProblem(*coefficients, method=method)
    for M in coefficients:
        M[:] = 0
    for E, x in zip(sides, expected, strict=True):
        assert relative_error(flat(problem.solve(E)), x) < 1e-12


@pytest.mark.parametrize("method", METHODS)
def test_factored_form_reports_the_geometry(method):
    *coefficients, _ = mixed_problem(np.random.default_rng(5))
    problem = mc.TwoTermProblem(*coefficients, method=method)
    assert (problem.ranks, problem.shared) == ((6, 4, 4, 7), (2, 3))
    np.testing.assert_allclose(problem.angles[0], [0, 0, 0.4, 1.2], atol=1e-14)
    np.testing.assert_allclose(problem.angles[1], [0, 0, 0, 0.9], atol=1e-14)
    assert problem.nullity == scipy.linalg.null_space(kronecker(*coefficients)).shape[1]


@pytest.mark.parametrize("method", METHODS)
def test_family_is_the_least_norm_pair_plus_the_null_space(method):
    rng = np.random.default_rng(6)
    *coefficients, E = mixed_problem(rng)
    problem = mc.TwoTermProblem(*coefficients, method=method)
    N = scipy.linalg.null_space(kronecker(*coefficients))
    least = problem.solve(E)
    X0, Y0 = (random_matrix(rng, *M.shape, complex=True) for M in (least.X, least.Y))
    for start in ({"X0": X0, "Y0": Y0}, {"X0": X0}, {"Y0": Y0}):
        x0 = np.concatenate([start.get("X0", 0 * X0).ravel(), start.get("Y0", 0 * Y0).ravel()])
        member = problem.solve(E, **start)
        assert relative_error(flat(member), flat(least) + N @ (N.conj().T @ x0)) < 1e-12
        assert member.residual_norm == pytest.approx(least.residual_norm, rel=1e-12)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("cut", [1, 4, 7])
def test_longley_regression_split_between_the_terms(reference_data, method, cut):
    table = pd.read_csv(reference_data / "nist" / "longley.csv")
    certified = pd.read_csv(reference_data / "nist" / "longley_certified.csv")["value"]
    design = np.c_[np.ones(16), table[["GNPDEFL", "GNP", "UNEMP", "ARMED", "POP", "YEAR"]]]
    units = np.linalg.norm(design, axis=0)
    A, C = np.split(design / units, [cut], axis=1)
    result = mc.lstsq_two_term(A, 1, C, 1, table["TOTEMP"], method=method)
    computed = [*flat(result) / units, result.residual_norm**2]
    assert computed == pytest.approx(list(certified), rel=1e-6 if method == "paper" else 1e-9)
