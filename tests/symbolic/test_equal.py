import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from sympy import Eq, Trace

import mathcore as mc
from mathcore.symbolic import (
    deduction,
    equal,
    inner,
    norm2,
    orthogonal,
    real,
    simplify,
    skew,
    substitute,
    symmetric,
)
from tests.support import orthonormal
from tests.symbolic.expressions import (
    A,
    B,
    S,
    X,
    any_matrices,
    evaluate,
    lam,
    m,
    matrices,
    n,
    sample,
    traces,
    u,
    v,
)

Q, K, P = (sp.MatrixSymbol(name, n, n) for name in "QKP")
w = sp.MatrixSymbol("w", n, 1)
I, Im = sp.Identity(n), sp.Identity(m)
normal_equations = Eq(A.T * A * v, A.T * u)
projector = A * (A.T * A).inv() * A.T
stack = sp.BlockMatrix([[A], [B]])


@pytest.mark.parametrize(
    ("a", "b", "wrong"),
    [
        (Trace(B * Q * K), Trace(K * B * Q), Trace(Q * B * K)),
        (Trace(B * Q), Trace(B.T * Q.T), Trace(B * Q.T)),
        (Trace(I + 2 * B), n + 2 * Trace(B), 1 + 2 * Trace(B)),
        ((B + Q) ** 2, B**2 + B * Q + Q * B + Q**2, B**2 + 2 * B * Q + Q**2),
        (v.T * B * w, Trace(B * w * v.T), w.T * B * v),
        (v * w.T * v, Trace(v.T * w) * v, Trace(v.T * v) * w),
        (norm2(v * w.T), norm2(v) * norm2(w), inner(v, w) ** 2),
        (0.5 * B, B / 2, 0.5000001 * B),
        (sp.Inverse(B * Q), Q.inv() * B.inv(), B.inv() * Q.inv()),
        (projector * projector, projector.T, Im),
        (Trace(projector), n, m),
        ((A.T * A + lam * I).inv() * A.T, A.T * (A * A.T + lam * Im).inv(), A.T / lam),
        ((B + Q).inv(), B.inv() - B.inv() * Q * (B + Q).inv(), B.inv() + Q.inv()),
        (norm2(stack * v), norm2(A * v) + norm2(B * v), norm2(A * v)),
        (stack * v, sp.BlockMatrix([[A * v], [B * v]]), sp.BlockMatrix([[A * v], [B.T * v]])),
        (sp.Matrix([[lam, 1]]) * 2, sp.Matrix([[2 * lam, 2]]), sp.Matrix([[2 * lam, 1]])),
        (sp.sin(lam) ** 2 * B, (1 - sp.cos(lam) ** 2) * B, sp.cos(lam) ** 2 * B),
        (A - A, 0, sp.ZeroMatrix(n, m)),
        (sp.Determinant(B), sp.Determinant(B), sp.Determinant(Q)),
    ],
    ids=lambda e: str(e)[:30],
)
def test_identities_and_their_false_twins(a, b, wrong):
    assert equal(a, b)
    assert not equal(a, wrong)


@pytest.mark.parametrize(
    ("facts", "a", "b", "wrong"),
    [
        ([orthogonal(Q)], norm2(Q.T * B * Q), norm2(B), Trace(B * B)),
        ([orthogonal(Q)], Q.inv(), Q.T, Q),
        ([orthogonal(A)], A.T * A * A.T, A.T, 2 * A.T),
        ([orthogonal(A)], norm2(A), n, m),
        ([skew(K)], v.T * K * v, 0, norm2(v)),
        ([skew(K)], K.inv().T, -K.inv(), K.inv()),
        ([skew(K), symmetric(P)], norm2(K + P), norm2(K) + norm2(P), Trace(K * K + P * P)),
        ([Eq(K.T, -K)], Trace(K * B), -Trace(K * B.T), Trace(K * B.T)),
        ([Eq(P * P, P), symmetric(P)], norm2(P * v), v.T * P * v, norm2(v)),
        ([Eq(norm2(v), 1)], v * v.T * v * v.T, v * v.T, I),
        (
            [normal_equations],
            norm2(A * (v + w) - u),
            norm2(A * v - u) + norm2(A * w),
            norm2(A * v - u) + norm2(w),
        ),
    ],
)
def test_facts_prove_what_follows_and_no_more(facts, a, b, wrong):
    assert equal(a, b, facts=facts)
    assert not equal(a, b)
    assert not equal(a, wrong, facts=facts)


def test_what_looks_as_if_it_followed():
    assert not equal(A * A.T, Im, facts=[orthogonal(A)])
    assert not equal(A * v, u, facts=[normal_equations])
    assert not equal(v, 0, facts=[Eq(lam * v, sp.ZeroMatrix(n, 1))])
    assert not equal(B, 0, facts=[Eq(Trace(B), 0)])
    assert not equal(B, sp.MatrixSymbol("B", m, m))


def test_complex_symbols_tell_transpose_from_adjoint():
    assert equal(A.adjoint(), A.T)
    assert not equal(A.adjoint(), A.T, complex=True)
    assert equal(A.adjoint(), A.T, facts=[real(A)], complex=True)
    assert not equal(Trace(B.adjoint()), Trace(B), complex=True)
    assert equal(Trace(B.adjoint()), sp.conjugate(Trace(B)), complex=True)
    assert equal(Q.adjoint() * Q, I, facts=[orthogonal(Q)], complex=True)
    assert not equal(Q.T * Q, I, facts=[orthogonal(Q)], complex=True)
    assert equal(sp.Adjoint(sp.I * B), -sp.I * B.adjoint(), complex=True)


@given(any_matrices() | traces(), st.booleans(), st.booleans())
def test_simplify_keeps_the_value(expr, complex, expand):
    values, simple = sample(complex), simplify(expr, complex=complex, expand=expand)
    np.testing.assert_allclose(evaluate(simple, values), evaluate(expr, values), 1e-10, 1e-10)
    assert equal(simple, expr, complex=complex)


@given(traces(3), st.booleans(), st.sampled_from([symmetric, skew, orthogonal]))
def test_simplify_under_facts_keeps_the_value(expr, complex, kind):
    values, rng = sample(complex), np.random.default_rng(1)
    M = values[B]
    special = {symmetric: M + M.T, skew: M - M.T, orthogonal: orthonormal(rng, 2, complex=complex)}
    values |= {B: special[kind], A: orthonormal(rng, 3, 2, complex=complex)}
    simple = simplify(expr, facts=[kind(B), orthogonal(A)], complex=complex)
    np.testing.assert_allclose(evaluate(simple, values), evaluate(expr, values), 1e-10, 1e-10)


@given(matrices(n, n), matrices(n, n), st.booleans())
def test_equal_agrees_with_the_numbers(M, N, complex):
    a, b, values = Trace(M * B), Trace(sp.Transpose(N) * B.T), sample(complex)
    assert equal(a, b, complex=complex) == np.isclose(evaluate(a, values), evaluate(b, values))


def test_a_false_identity_with_an_inverse_needs_no_search(monkeypatch):
    monkeypatch.setattr(deduction, "_search", lambda *_: pytest.fail("searched for a proof"))
    a, b = Trace(A.adjoint() * u * v.T * B), Trace((9 * I + X.T * A).inv() * B)
    assert not equal(a, b, complex=True)


def test_simplify_rewrites_from_left_to_right():
    assert simplify(B * Q.T * B.T * Q, facts=[Eq(Q.T * B * Q, P)]) == B * P.T
    with pytest.raises(mc.InputError, match="without end"):
        simplify(B, facts=[Eq(B, B * Q)])
    with pytest.raises(mc.InputError, match="is not one"):
        simplify(B, facts=[Eq(B + Q, P)])


def test_substitute_is_simultaneous_and_finds_products():
    assert equal(substitute(B * Q.T + lam * Q, {B: Q, Q: B, lam: 2}), Q * B.T + 2 * B)
    assert equal(substitute(S * A * B * B, {A * B: X}), S * X * B)
    assert equal(substitute(norm2(A * v - u), {v: 0}), norm2(u))
    with pytest.raises(mc.InputError, match="shapes differ"):
        substitute(A, {A: B})


@pytest.mark.parametrize(
    "call",
    [
        lambda: equal(A, A, facts=["A is orthogonal"]),
        lambda: equal(A, A, facts=[Eq(A, B)]),
        lambda: equal("A", A),
        lambda: skew(A),
        lambda: orthogonal(B * Q),
    ],
)
def test_bad_input(call):
    with pytest.raises(mc.InputError):
        call()
