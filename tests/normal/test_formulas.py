"""The generated formulas against Taylor expansions of the objective itself."""

import numpy as np
import pytest
import scipy.sparse
from scipy.linalg import expm

from mathcore.formulas import chu
from tests.normal.problems import frame, general
from tests.support import assert_adjoint, assert_taylor, inner, relative_error


class Case:
    def __init__(self, n):
        rng = np.random.default_rng(100 + n)
        self.A, _, self.Lambda = general(n, n, n // 2)
        self.Q, self.Z, self.H = frame(rng, n), *rng.standard_normal((2, n, n))
        self.K, self.L = ((M - M.T) / n for M in rng.standard_normal((2, n, n)))
        self.X = self.Q.T @ self.Lambda @ self.Q
        self.g = chu.projected_gradient(self.Q, chu.gradient(self.Lambda, self.A, self.Q))

    def F(self, Z):
        return np.linalg.norm(Z.T @ self.Lambda @ Z - self.A) ** 2 / 2

    def along(self, t):
        return self.F(self.Q @ expm(t * self.K))

    def hessian(self, K):
        return chu.hessian_action(self.X, self.A, chu.hessian_weight(self.X, self.A), K)


@pytest.fixture(params=[3, 4, 7])
def c(request):
    return Case(request.param)


def test_gradient(c):
    assert_taylor(lambda t: c.F(c.Z + t * c.H), inner(chu.gradient(c.Lambda, c.A, c.Z), c.H))


def test_projected_gradient_is_tangent_and_gives_the_slope(c):
    assert relative_error(c.Q.T @ c.g, -c.g.T @ c.Q) < 1e-14
    assert_taylor(c.along, inner(c.g, c.Q @ c.K))


def test_projection_is_self_adjoint(c):
    def project(G):
        return chu.projected_gradient(c.Q, G)

    assert_adjoint(project, project, c.Z, c.H)


def test_first_order_residual_gives_the_slope(c):
    assert_taylor(c.along, -inner(chu.first_order_residual(c.X, c.A), c.K) / 2)


def test_flow_of_Q_is_steepest_descent(c):
    assert_taylor(c.along, -inner(chu.flow_of_Q(c.Lambda, c.A, c.Q), c.Q @ c.K))


def test_flow_of_X_follows_the_flow_of_Q(c):
    V = chu.flow_of_Q(c.Lambda, c.A, c.Q)
    expected = V.T @ c.Lambda @ c.Q + c.Q.T @ c.Lambda @ V
    assert relative_error(chu.flow_of_X(c.X, c.A), expected) < 1e-13


def test_hessian_form(c):
    assert_taylor(c.along, inner(c.g, c.Q @ c.K), chu.hessian_form(c.X, c.A, c.K))


def test_hessian_action(c):
    HK = c.hessian(c.K)
    assert relative_error(HK, -HK.T) < 1e-14
    assert_taylor(c.along, inner(c.g, c.Q @ c.K), inner(c.K, HK))
    assert_adjoint(c.hessian, c.hessian, c.K, c.L)


def test_hessian_action_takes_a_sparse_X(c):
    S = chu.hessian_weight(c.X, c.A)
    HK = chu.hessian_action(scipy.sparse.csr_array(c.X), c.A, S, c.K)
    assert relative_error(HK, c.hessian(c.K)) < 1e-14
