"""Random expressions, and a naive evaluator that shares no code with mathcore."""

from functools import reduce

import numpy as np
import sympy as sp
from hypothesis import strategies as st

from tests.support import random_matrix

m, n = sp.symbols("m n", integer=True, positive=True)
lam = sp.Symbol("lambda", real=True)
ONE = sp.S.One
SIZES = {m: 3, n: 2, ONE: 1}
SHAPES = {"A": (m, n), "X": (m, n), "H": (m, n), "B": (n, n), "S": (m, m), "u": (m, 1), "v": (n, 1)}
SYMBOLS = A, X, H, B, S, u, v = [sp.MatrixSymbol(name, *shape) for name, shape in SHAPES.items()]


@st.composite
def matrices(draw, rows, cols, depth=2):
    kinds = ["leaf"] + ["sum", "product", "product", "flip", "scaled", "inverse"] * (depth > 0)
    kind = draw(st.sampled_from(kinds))
    flip = draw(st.sampled_from([sp.Transpose, sp.Adjoint]))
    if kind == "sum":
        return sp.MatAdd(*(draw(matrices(rows, cols, depth - 1)) for _ in range(2)))
    if kind == "product":
        k = draw(st.sampled_from(list(SIZES)))
        return sp.MatMul(draw(matrices(rows, k, depth - 1)), draw(matrices(k, cols, depth - 1)))
    if kind == "flip":
        return flip(draw(matrices(cols, rows, depth - 1)))
    if kind == "scaled":
        scalars = [-ONE, ONE / 2, lam, sp.Trace(B), sp.Trace(A.T * X)]
        return sp.MatMul(draw(st.sampled_from(scalars)), draw(matrices(rows, cols, depth - 1)))
    if kind == "inverse" and rows == cols:
        return sp.Inverse(sp.MatAdd(draw(matrices(rows, cols, 0)), 9 * sp.Identity(rows)))
    leaves = [M for M in SYMBOLS if M != H and M.shape == (rows, cols)]
    leaves += [flip(M) for M in SYMBOLS if M != H and M.shape == (cols, rows)]
    leaves += [flip(X) * A] * (rows == cols == n) + [flip(u) * X * v] * (rows == cols == 1)
    return draw(st.sampled_from(leaves))


@st.composite
def any_matrices(draw, depth=2):
    rows, cols = (draw(st.sampled_from(list(SIZES))) for _ in range(2))
    return draw(matrices(rows, cols, depth))


@st.composite
def traces(draw, depth=2):
    size = draw(st.sampled_from(list(SIZES)))
    return sp.Trace(draw(matrices(size, size, depth)))


def sample(complex, seed=0):
    rng = np.random.default_rng(seed)
    values = {M: random_matrix(rng, *map(SIZES.get, M.shape), complex=complex) for M in SYMBOLS}
    return values | {lam: 0.7}


def evaluate(expr, values):
    if expr in values:
        return values[expr]
    if isinstance(expr, sp.Identity):
        return np.eye(SIZES[expr.rows])
    if isinstance(expr, sp.ZeroMatrix):
        return np.zeros([SIZES[size] for size in expr.shape])
    if expr in SIZES:
        return SIZES[expr]
    if expr.is_number:
        return complex(expr) if expr.has(sp.I) else float(expr)
    args = [evaluate(a, values) for a in expr.args]
    if isinstance(expr, sp.MatMul):
        return reduce(lambda a, b: a @ b if np.ndim(a) and np.ndim(b) else a * b, args)
    if isinstance(expr, sp.MatPow):
        return np.linalg.matrix_power(args[0], int(args[1].real))
    rules = {
        sp.Transpose: lambda M: M.T,
        sp.Adjoint: lambda M: M.conj().T,
        sp.Trace: np.trace,
        sp.Add: lambda *terms: sum(terms),
        sp.Mul: lambda *factors: np.prod(factors),
        sp.Pow: lambda a, b: a**b,
        sp.log: np.log,
        sp.conjugate: np.conj,
    }
    return next(rule for kind, rule in rules.items() if isinstance(expr, kind))(*args)
