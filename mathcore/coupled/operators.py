"""Coefficients as operators: dense arrays, sparse arrays and multiples of the identity."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

from mathcore.linalg import scaling
from mathcore.linalg.checks import Array
from mathcore.linalg.scaling import norm, norm_bound


@dataclass(frozen=True)
class Multiple:
    """A real multiple of the identity matrix, which the generated formulas can apply with @."""

    order: int
    value: float = 1.0

    __array_ufunc__ = None  # makes ``array @ multiple`` defer to this class
    dtype = np.dtype(float)

    @property
    def shape(self) -> tuple[int, int]:
        return self.order, self.order

    @property
    def T(self) -> "Multiple":
        return self

    def conj(self) -> "Multiple":
        return self

    def __mul__(self, factor: float) -> "Multiple":
        return Multiple(self.order, self.value * factor)

    def __matmul__(self, M: Array) -> Array:
        return M if self.value == 1 else self.value * M

    __rmatmul__ = __matmul__


def entries(M: Any) -> Array:
    """The numbers that a coefficient stores."""
    if isinstance(M, Multiple):
        return np.full(M.order, M.value)
    return M.data if scipy.sparse.issparse(M) else M


def dense(M: Any) -> Array:
    """A coefficient as an array."""
    if isinstance(M, Multiple):
        return M.value * np.eye(M.order)
    return M.toarray() if scipy.sparse.issparse(M) else M


def sparse(M: Any) -> Any:
    """A coefficient as a CSR array."""
    if isinstance(M, Multiple):
        return M.value * scipy.sparse.eye_array(M.order, format="csr")
    return scipy.sparse.csr_array(M)


def gain(M: Any) -> float:
    """The root mean square of ‖Mx‖ over unit vectors x."""
    return norm(entries(M)) / math.sqrt(M.shape[1] or 1)


def exponent(*matrices: Any) -> int:
    """The binary exponent of the largest entry."""
    return scaling.exponent(*map(entries, matrices))


def spectral_bound(M: Any) -> float:
    """The 2-norm of a coefficient, or for a sparse one an upper bound on it."""
    if isinstance(M, Multiple):
        return abs(M.value)
    if scipy.sparse.issparse(M):
        return min(norm_bound(M), norm(M))
    return float(scipy.linalg.svdvals(M, check_finite=False)[0])
