"""Norms and exact rescaling, so that no solver depends on the data's units."""

import math
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

EPS = float(np.finfo(np.float64).eps)


def _entries(M: Any) -> Any:
    return M.data if scipy.sparse.issparse(M) else np.ravel(M, order="K")


def norm(*arrays: Any) -> float:
    """The Frobenius norm of dense or sparse arrays taken together, free of overflow."""
    return math.hypot(*(scipy.linalg.norm(_entries(M), check_finite=False) for M in arrays))


def unit(*arrays: Any) -> float:
    """The largest power of two not above the largest entry's modulus, or 1 if all are zero.

    Dividing by it brings the data to order one without a rounding error.
    """
    largest = max((float(np.abs(_entries(M)).max(initial=0)) for M in arrays), default=0.0)
    return math.ldexp(1.0, max(math.frexp(largest)[1] - 1, -1022)) if largest else 1.0


def exponent(*arrays: Any) -> int:
    """The binary exponent of `unit`."""
    return math.frexp(unit(*arrays))[1] - 1


def shifted(M: Any, exponents: Any) -> Any:
    """A new array holding M·2**exponents, entry by entry, even where that factor would overflow."""
    with np.errstate(over="ignore"):
        if not np.iscomplexobj(M):
            return np.ldexp(M, exponents)
        result = np.ldexp(M.real, exponents).astype(complex)
        result.imag = np.ldexp(M.imag, exponents)
    return result


def norm_bound(M: Any) -> float:
    """√(‖M‖₁‖M‖∞), which is at least the spectral norm."""
    return math.prod(math.sqrt(abs(M).sum(axis=axis).max(initial=0)) for axis in (0, 1))
