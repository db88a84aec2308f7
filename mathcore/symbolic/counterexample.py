"""Look for numbers at which an expression is plainly not zero.

This can only answer "no", and spares the search for a proof that cannot exist.
"""

from functools import reduce

import numpy as np
import sympy as sp

from mathcore.linalg.checks import Array
from mathcore.symbolic.algebra import Algebra
from mathcore.symbolic.words import Letter, Polynomial

TRIES = 6
MAX_CONDITION = 1e3  # so that rounding stays far below the threshold
THRESHOLD = 1e-6


class _Sample:
    """Random values with the stated properties. Raises `ValueError` where it has none."""

    def __init__(self, algebra: Algebra, rng: np.random.Generator) -> None:
        self._algebra, self._rng = algebra, rng
        self._scalars: dict[sp.Symbol, complex] = {}
        self._matrices: dict[sp.MatrixExpr, Array] = {}

    def _scalar(self, s: sp.Expr) -> complex:
        for symbol in sorted(s.free_symbols - set(self._scalars), key=str):
            if symbol in self._algebra.traces:
                word = self._algebra.traces[symbol]
                value = np.trace(reduce(np.matmul, map(self._letter, word)))
            else:  # a whole number serves as a size too
                value = sp.Integer(self._rng.integers(2, 5))
                if symbol in self._algebra.unknowns or not sp.check_assumptions(value, symbol):
                    raise ValueError(symbol)
            self._scalars[symbol] = value
        return complex(s.xreplace({k: sp.sympify(v) for k, v in self._scalars.items()}))

    def _size(self, size: sp.Expr) -> int:
        return int(self._scalar(sp.sympify(size)).real)

    def _draw(self, a: Letter) -> Array:
        algebra = self._algebra
        if a in algebra.inverses:
            M = sum(self.terms(algebra.inverses[a]), np.zeros(()))
            sigma = np.linalg.svd(M, compute_uv=False)
            if sigma.min() * MAX_CONDITION < sigma.max(initial=1):
                raise ValueError(a.base)
            return np.linalg.inv(M)
        if not isinstance(a.base, sp.MatrixSymbol):
            raise ValueError(a.base)
        real, imaginary = self._rng.uniform(-1, 1, (2, *map(self._size, a.base.shape)))
        M = real + 1j * imaginary if algebra.complex and not algebra.has("real", a) else real
        kinds = [kind for kind in ("orthogonal", "symmetric", "skew") if algebra.has(kind, a)]
        if kinds[1:] or (kinds and M.shape[0] < M.shape[1]):
            raise ValueError(a.base)
        if kinds == ["orthogonal"]:
            return np.linalg.qr(M)[0]
        return M + M.T if kinds == ["symmetric"] else M - M.T if kinds else M

    def _letter(self, a: Letter) -> Array:
        if a.base not in self._matrices:
            self._matrices[a.base] = self._draw(a)
        M = self._matrices[a.base]
        M = M.T if a.transposed else M
        return M.conj() if a.conjugated else M

    def terms(self, P: Polynomial) -> list[Array]:
        identity = np.eye(self._size(P.rows))
        return [
            self._scalar(term) * reduce(np.matmul, map(self._letter, word), identity)
            for word, c in P
            for term in sp.Add.make_args(sp.expand(c))
        ]


def has_counterexample(algebra: Algebra, P: Polynomial) -> bool:
    rng = np.random.default_rng(0)
    for _ in range(TRIES):
        try:
            terms = _Sample(algebra, rng).terms(P)
        except (ValueError, TypeError):
            continue
        if np.linalg.norm(sum(terms)) > THRESHOLD * (1 + sum(map(np.linalg.norm, terms))):
            return True
    return False
