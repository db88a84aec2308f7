"""Judge a SymPy answer by its values, so that every equivalent form is right.

Two different rational expressions agree at random matrices with probability zero. The sizes in an
instance differ from one another, so a formula that holds only for square matrices fails too.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import sympy as sp
from sympy.matrices.expressions.matexpr import MatrixElement
from sympy.matrices.expressions.slice import MatrixSlice

from mathcore.classroom.answers import Mistakes, WrongAnswer, expect, near, require
from mathcore.linalg.checks import Array

Values: TypeAlias = Mapping[str, Any]


def _product(*factors: Any) -> Any:
    return functools.reduce(lambda a, b: a @ b if np.ndim(a) and np.ndim(b) else a * b, factors)


def _power(base: Any, exponent: Any) -> Any:
    if np.size(base) > 1:
        if exponent != round(exponent.real):
            raise ValueError("a matrix is raised to a fractional power")
        return np.linalg.matrix_power(base, round(exponent.real))
    return (base + 0j) ** exponent


_RULES: Sequence[tuple[Any, Callable[..., Any]]] = (
    (sp.Add, lambda *terms: sum(terms)),
    (sp.Mul, _product),
    (sp.Inverse, lambda M, *_: np.linalg.inv(M)),
    ((sp.MatPow, sp.Pow), _power),
    ((sp.Transpose, sp.transpose), np.transpose),
    ((sp.Adjoint, sp.adjoint), lambda M: np.conj(M).T),
    (sp.conjugate, np.conj),
    (sp.re, np.real),
    (sp.im, np.imag),
    (sp.Trace, np.trace),
    (sp.Determinant, np.linalg.det),
    (sp.HadamardProduct, lambda *factors: functools.reduce(np.multiply, factors)),
    (sp.KroneckerProduct, lambda *factors: functools.reduce(np.kron, factors)),
    (sp.Identity, lambda n: np.eye(round(n.real))),
    (sp.ZeroMatrix, lambda m, n: np.zeros((round(m.real), round(n.real)))),
    (sp.OneMatrix, lambda m, n: np.ones((round(m.real), round(n.real)))),
    (MatrixElement, lambda M, i, j: M[round(i.real), round(j.real)]),
    (sp.UnevaluatedExpr, lambda value: value),
)


def evaluate(expr: Any, values: Values) -> Any:
    """The value of a scalar or matrix expression, whose symbols are looked up by name."""
    if isinstance(expr, sp.Symbol | sp.MatrixSymbol):
        require(
            expr.name in values,
            f"The answer holds the symbol {expr.name}, but should hold only {', '.join(values)}.",
        )
        return values[expr.name]
    if isinstance(expr, sp.BlockMatrix):
        return np.block([[evaluate(M, values) for M in row] for row in expr.blocks.tolist()])
    if isinstance(expr, sp.MatrixBase):
        return np.block([[evaluate(entry, values) for entry in row] for row in expr.tolist()])
    if isinstance(expr, MatrixSlice):
        cuts = ([round(evaluate(k, values).real) for k in cut] for cut in expr.args[1:])
        return evaluate(expr.parent, values)[tuple(slice(*cut) for cut in cuts)]
    for kind, rule in _RULES:
        if isinstance(expr, kind):
            return rule(*(evaluate(arg, values) for arg in expr.args))
    if isinstance(expr, sp.Derivative) and (done := expr.doit()) != expr:
        return evaluate(done, values)
    return complex(expr.func(*(evaluate(arg, values) for arg in expr.args)) if expr.args else expr)


def _value(answer: Any, name: str, values: Values) -> Array:
    require(
        isinstance(answer, sp.Expr | sp.MatrixBase),
        f"{name} should be a SymPy expression in the given symbols, not a {type(answer).__name__}.",
    )
    try:
        return np.atleast_2d(evaluate(answer, values))
    except (TypeError, ValueError, IndexError, AttributeError) as error:
        require(
            "matmul" not in str(error),
            f"{name} multiplies two matrices whose sizes do not fit. Write the size under each"
            " factor, and look for a missing transpose or a product in the wrong order.",
        )
        raise WrongAnswer(
            f"{name} cannot be evaluated for matrices of general sizes ({error}). Build it from the"
            " given symbols with sums, products, transposes, adjoints and inverses."
        ) from None


def expect_formula(
    answer: Any,
    name: str,
    values: Values,
    oracle: Callable[[Values], Array],
    hint: str,
    *,
    mistakes: Mistakes = (),
    special: Sequence[tuple[Values, str]] = (),
) -> None:
    """Require `answer` to take the oracle's value.

    `special` pairs a special case, such as real or symmetric data, with a hint for an answer that
    is right in that case alone.
    """
    found, expected = _value(answer, name, values), oracle(values)
    if near(found, expected):
        return
    for value, reason in mistakes:
        require(not near(found, value), reason)
    for case, reason in special:
        require(not near(_value(answer, name, case), oracle(case)), reason)
    require(
        found.shape in (expected.shape, expected.shape[::-1]),
        f"{name} has the wrong shape: {found.shape} where {expected.shape} is needed. {hint}",
    )
    expect(found, expected, f"{name} is not right yet. {hint}")
