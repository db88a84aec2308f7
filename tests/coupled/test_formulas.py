"""The generated gradients, Hessians and adjoints, by Taylor's remainder and the dot test."""

import numpy as np
import pytest

from mathcore.formulas import ding_chen_journal as formulas
from tests.coupled.problems import pair
from tests.support import assert_adjoint, assert_taylor, inner, random_matrix

pytestmark = pytest.mark.parametrize("complex", [False, True])


def term(complex):
    rng = np.random.default_rng(0)
    shapes = [(5, 3), (2, 4), (5, 4), (3, 2), (3, 2)]
    return [random_matrix(rng, *shape, complex=complex) for shape in shapes]


def test_adjoint_of_a_term(complex):
    A, B, R, X, _ = term(complex)
    assert_adjoint(
        lambda X: formulas.term_action(A, B, X), lambda R: formulas.term_adjoint(A, B, R), X, R
    )


def test_gradient_and_hessian_of_a_term(complex):
    A, B, C, X, H = term(complex)
    assert_taylor(
        lambda t: np.linalg.norm(C - A @ (X + t * H) @ B) ** 2 / 2,
        inner(formulas.term_gradient(A, B, C - A @ X @ B), H),
        inner(formulas.term_hessian(A, B, formulas.term_action(A, B, H)), H),
    )


def test_gradient_and_hessian_of_the_pair(complex):
    (A, B, C, D, E, F), _ = pair(complex=complex)
    X, Y, H, K = random_matrix(np.random.default_rng(1), 4, 3, 2, complex=complex)

    def f(t):
        U, V = X + t * H, Y + t * K
        return np.linalg.norm([C - A @ U - V @ B, F - D @ U - V @ E]) ** 2 / 2

    R, S = formulas.coupled_residual(A, B, C, D, E, F, X, Y)
    # From zero, with no preconditioner and μ = −1, the update is the gradient.
    gradient = formulas.coupled_update(A, B, D, E, np.eye(3), np.eye(2), 0 * X, 0 * Y, R, S, -1)
    action = formulas.coupled_hessian(A, B, D, E, H, K)
    assert_taylor(f, inner(gradient, [H, K]), inner(action, [H, K]))


def test_the_lyapunov_function_changes_as_derived(complex):
    A, B, _, error, _ = term(complex)
    P, Q = (np.linalg.inv(formulas.normal_matrix(M) + np.eye(M.shape[1])) for M in (A, B.conj().T))
    R = -A @ error @ B
    G = formulas.term_gradient(A, B, R)

    def V(X):
        return inner(X, np.linalg.inv(P) @ X @ np.linalg.inv(Q))

    g = inner(G, formulas.gram_solve(P, Q, G)) ** 0.5
    change = V(formulas.least_squares_update(P, Q, error, G, 0.7)) - V(error)
    assert change == pytest.approx(formulas.lyapunov_change(0.7, np.linalg.norm(R), g))
