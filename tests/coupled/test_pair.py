"""The methods of `solve_coupled_sylvester`, and both solvers on SLICOT's examples."""

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import mathcore as mc
from tests.coupled.problems import pair
from tests.slicot import slicot
from tests.support import relative_error

every_method = pytest.mark.parametrize(
    "method", ["auto", "krylov", "least_squares", "gradient", "kronecker"]
)


@every_method
@given(seed=st.integers(0, 2**32), m=st.integers(1, 5), n=st.integers(1, 5), complex=st.booleans())
def test_recovers_a_known_solution(method, seed, m, n, complex):
    arguments, truth = pair(seed, m, n, complex=complex)
    result = mc.solve_coupled_sylvester(*arguments, method=method)
    assert result.converged and relative_error([result.X, result.Y], truth) < 1e-11
    assert result.residual_norm < 1e-11 and np.iscomplexobj(result.X) == complex


@every_method
@pytest.mark.parametrize("zero", "ABDE")
def test_one_coefficient_may_be_zero(method, zero):
    (A, B, _, D, E, _), (X, Y) = pair()
    A, B, D, E = (M * (name != zero) for name, M in zip("ABDE", (A, B, D, E), strict=True))
    result = mc.solve_coupled_sylvester(A, B, A @ X + Y @ B, D, E, D @ X + Y @ E, method=method)
    assert relative_error([result.X, result.Y], [X, Y]) < 1e-10


@every_method
def test_equations_without_a_solution_are_refused(method):
    I = np.eye(2)
    mu = 0.5 if method == "least_squares" else None
    with pytest.raises(mc.SingularError):
        mc.solve_coupled_sylvester(I, I, I, I, I, 2 * I, method=method, mu=mu)


def test_the_fastest_step_oscillates_on_singular_equations_and_says_so():
    I = np.eye(2)
    with pytest.warns(mc.ConvergenceWarning):
        result = mc.solve_coupled_sylvester(I, I, I, I, I, I, method="least_squares", maxiter=50)
    assert not result.converged


def test_large_sparse_pencils_are_not_made_dense():
    m, rng = 30_000, np.random.default_rng(0)
    A = scipy.sparse.diags_array([-1.0, 4, -1], offsets=[-1, 0, 1], shape=(m, m))
    D, B, E = scipy.sparse.eye_array(m), np.array([[1, 0.5], [0, 1]]), -np.eye(2)
    X, Y = rng.standard_normal((2, m, 2))
    result = mc.solve_coupled_sylvester(A, B, A @ X + Y @ B, D, E, D @ X + Y @ E)
    assert result.iterations > 0 and relative_error([result.X, result.Y], [X, Y]) < 1e-11


@pytest.mark.parametrize("method", ["auto", "krylov", "kronecker"])
def test_slicot_coupled_sylvester(reference_data, method):
    shapes = [(3, 3), (2, 2), (3, 2)] * 2
    (A, B, C, D, E, F), (L, R) = slicot(reference_data, "SB04OD", shapes, [(3, 2)] * 2)
    result = mc.solve_coupled_sylvester(A, -B, C, D, -E, F, method=method)
    np.testing.assert_allclose([result.X, result.Y], [R, L], rtol=0, atol=5e-5)


def test_slicot_discrete_sylvester_as_two_terms(reference_data):
    (A, B, C), (X,) = slicot(reference_data, "SB04QD", [(3, 3)] * 3, [(3, 3)])
    result = mc.solve_coupled([(0, 0, None, None), (0, 0, A, B)], [C])
    np.testing.assert_allclose(result.X[0], X, rtol=0, atol=5e-5)


def test_slicot_generalized_lyapunov_as_two_terms(reference_data):
    (A, E, Y), (X,) = slicot(reference_data, "SG03AD", [(3, 3)] * 3, [(3, 3)])
    result = mc.solve_coupled([(0, 0, A.T, E), (0, 0, E.T, A)], [Y + np.triu(Y, 1).T])
    np.testing.assert_allclose(result.X[0], X, rtol=0, atol=5e-5)
