"""Read the coefficients of typed equations by name, and evaluate expressions in them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy.sparse
import sympy as sp

from mathcore.linalg.checks import as_count, as_dense_or_sparse, as_matrix, guard_size
from mathcore.linalg.errors import InputError
from mathcore.symbolic.arguments import read_arguments
from mathcore.symbolic.codegen import lambdified


class Values:
    """The checked value of each coefficient and size, as generated code takes them.

    `as_vectors` says whether the n×1 coefficients all came as 1-D arrays.
    """

    def __init__(
        self, symbols: Sequence[sp.Expr], sizes: Sequence[sp.Symbol], given: Mapping[str, Any]
    ) -> None:
        for s in (s for s in symbols if not s.is_Matrix):
            as_matrix(given[s.name], s.name, (1, 1))
        arrays, self.as_vectors = read_arguments(symbols, {s.name: given[s.name] for s in symbols})
        self.known = {
            s: M if s.is_Matrix else np.ravel(M)[0] for s, M in zip(symbols, arrays, strict=True)
        }
        found = [
            (s, size, count)
            for s in symbols
            if s.is_Matrix
            for size, count in zip(_axes(s), np.shape(self.known[s]), strict=True)
        ]
        self._sizes = {size: count for _, size, count in found if size.is_Symbol}
        self._sizes |= {size: as_count(given[size.name], size.name) for size in sizes}
        self.known |= self._sizes
        for s, size, count in found:
            if size.subs(self._sizes) != count:
                raise InputError(
                    f"{s} is {s.rows}×{s.cols}, so it must have shape {self.shape(s)},"
                    f" but has shape {np.shape(given[s.name])}"
                )

    def shape(self, M: sp.MatrixExpr) -> tuple[int, int]:
        rows, cols = (int(sp.sympify(size).subs(self._sizes)) for size in M.shape)
        return rows, cols

    def zeros(self, M: sp.MatrixExpr) -> Any:
        guard_size(self.shape(M), str(M))
        return np.zeros(self.shape(M))


def _axes(M: sp.MatrixExpr) -> list[sp.Expr]:
    return [size for size in M.shape if size != 1]


class Constant:
    """An expression in the coefficients alone. Sums and products of sparse ones stay sparse."""

    def __init__(self, expr: sp.Expr) -> None:
        self.expr = expr
        self._needs_dense = expr.has(sp.Inverse, sp.Trace, sp.HadamardProduct) or any(
            power.exp.is_negative for power in expr.atoms(sp.MatPow)
        )
        whole = sp.Tuple(expr)  # an explicit matrix would search only its entries
        literals = whole.atoms(sp.Identity, sp.ZeroMatrix, sp.OneMatrix, sp.ImmutableMatrix)
        self._literals = {sp.MatrixSymbol(f"<{k}>", *M.shape): M for k, M in enumerate(literals)}
        (named,) = whole.xreplace({M: s for s, M in self._literals.items()})
        self._entries = {
            s: [Constant(entry) for entry in M]
            for s, M in self._literals.items()
            if isinstance(M, sp.MatrixBase) and M.free_symbols
        }
        self._args = sorted(named.free_symbols, key=str)
        self._function = lambdified(self._args, named)[0]

    def _argument(self, s: sp.Expr, values: Values) -> Any:
        M = self._literals.get(s)
        if M is None:
            return values.known[s]
        shape = values.shape(s)
        if isinstance(M, sp.MatrixBase):
            entries = [entry(values) for entry in self._entries[s]] if s in self._entries else M[:]
            array = as_matrix(np.array(entries, dtype=object).reshape(shape), str(M))
        elif isinstance(M, sp.OneMatrix):
            array = values.zeros(M) + 1
        else:
            array = scipy.sparse.eye_array(*shape, format="csr") * float(M.is_Identity)
        if 1 not in s.shape:
            return array
        return as_matrix(array, str(M)).reshape([-1] * len(_axes(s)))[()]

    def __call__(self, values: Values) -> Any:
        """A number, or a dense or sparse matrix."""
        arrays = [self._argument(s, values) for s in self._args]
        if self._needs_dense:
            pairs = zip(arrays, self._args, strict=True)
            arrays = [as_matrix(M, s.name) if scipy.sparse.issparse(M) else M for M, s in pairs]
        try:
            with np.errstate(all="ignore"):
                result = self._function(*arrays)
        except (np.linalg.LinAlgError, ZeroDivisionError):
            raise InputError(f"{self.expr} inverts something that is singular") from None
        if not self.expr.is_Matrix:
            return as_matrix(result, str(self.expr))[0, 0]
        if not scipy.sparse.issparse(result):
            result = np.reshape(result, values.shape(self.expr))
        return as_dense_or_sparse(result, str(self.expr))
