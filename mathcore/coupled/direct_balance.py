"""Changes of units, by powers of two, that bring an equation's coefficients to order one.

A scaling is held as its integer exponents, so that composing two of them cannot overflow.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import get_lapack_funcs

from mathcore.linalg.checks import Array

MILD = 2  # exponents that differ by no more than this are not worth applying
SWEEPS = 100


def shifted(M: Array, exponents: Any) -> Array:
    """M times 2**exponents, entry by entry."""
    if not np.iscomplexobj(M):
        return np.ldexp(M, exponents)
    result = np.ldexp(M.real, exponents).astype(complex)
    result.imag = np.ldexp(M.imag, exponents)
    return result


def top_exponent(M: Array, exponents: Any = 0) -> int:
    """The binary exponent of the largest entry of `shifted(M, exponents)`; 0 if M is zero."""
    size = np.maximum(abs(M.real), abs(M.imag)) if np.iscomplexobj(M) else abs(M)
    if np.ptp(exponents) == 0:
        return int(np.frexp(size.max())[1] + np.max(exponents)) if size.any() else 0
    found = (np.frexp(size)[1] + exponents)[size > 0]
    return int(found.max()) if found.size else 0


def _exponents(factors: Array) -> Array:
    exponents = np.rint(np.log2(factors)).astype(np.intc)
    return exponents if np.ptp(exponents) > MILD else np.full_like(exponents, exponents.min())


def similarity(A: Array) -> Array:
    """Exponents p for which diag(2⁻ᵖ) A diag(2ᵖ) has each row about as long as its column."""
    return _exponents(get_lapack_funcs("gebal", (A,))(A, scale=1, permute=0)[3])


def _equilibrate(W: Array) -> tuple[Array, Array]:
    """Exponents for the rows and columns of W ≥ 0 that bring all their sums near one."""
    rows, columns = np.ones(len(W)), np.ones(len(W))
    sums = W @ columns
    for _ in range(SWEEPS):  # Sinkhorn's iteration
        new_rows = 1 / sums
        new_columns = 1 / (new_rows @ W)
        if not all(np.isfinite(v).all() and v.all() for v in (new_rows, new_columns)):
            break  # the pattern of W is singular
        rows, columns, sums = new_rows, new_columns, W @ new_columns
        if abs(rows * sums - 1).max() < 0.05:
            break
    return _exponents(rows), _exponents(columns)


class Pencil(NamedTuple):
    """Two square matrices, each multiplied by diag(2**rows) and diag(2**columns)."""

    first: Array
    second: Array
    rows: Array
    columns: Array

    @property
    def reshaped(self) -> bool:
        """Whether the scaling is more than a multiple of the whole pencil."""
        return bool(np.ptp(self.rows) or np.ptp(self.columns))


def _balance(M: Array, N: Array, weight: int, equilibrate: bool) -> Pencil:
    """Scale the pencil (M, 2**weight N)."""
    top = max((top_exponent(K, w) for K, w in ((M, 0), (N, weight)) if K.any()), default=0)
    rows = columns = np.zeros(len(M), np.intc)
    if equilibrate:
        rows, columns = _equilibrate(abs(shifted(M, -top)) + abs(shifted(N, weight - top)))
    both = np.add.outer(rows - top, columns)
    return Pencil(shifted(M, both), shifted(N, both + weight), rows - top, columns)


def _imbalance(*pencils: tuple[Array, ...]) -> int:
    """By how many binary orders the first members exceed the second, on average."""
    gaps = [top_exponent(M) - top_exponent(N) for M, N, *_ in pencils if M.any() and N.any()]
    return round(sum(gaps) / len(gaps)) if gaps else 0


def balance_pencils(
    left: tuple[Array, Array], right: tuple[Array, Array], *, equilibrate: bool = True
) -> tuple[Pencil, Pencil, int]:
    """Scale two pencils, after multiplying both second members by 2**weight. Returns the weight.

    The weight that evens out the members depends on the scaling, so the two are found in turn.
    """
    weight = _imbalance(left, right)
    for attempts_left in reversed(range(4)):
        P, Q = _balance(*left, weight, equilibrate), _balance(*right, weight, equilibrate)
        change = _imbalance(P, Q)
        if abs(change) <= MILD or not attempts_left:
            break
        weight += change
    return P, Q, weight
