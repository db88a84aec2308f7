"""Match the arrays that a generated function is given to its symbols' shapes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from mathcore.linalg.checks import as_dense_or_sparse, as_vector
from mathcore.linalg.errors import InputError


def read_arguments(symbols: Sequence[sp.Expr], given: Mapping[str, Any]) -> tuple[list[Any], bool]:
    """The arguments as generated code takes them, and whether the n×1 ones came as vectors."""
    arrays, columns = [], []
    sizes: dict[sp.Expr, tuple[int, str]] = {}
    for symbol, (name, value) in zip(symbols, given.items(), strict=True):
        if not symbol.is_Matrix:  # a scalar formula broadcasts
            arrays.append(as_vector(np.ravel(value), name).reshape(np.shape(value))[()])
            continue
        array = as_vector(value, name) if 1 in symbol.shape else as_dense_or_sparse(value, name)
        dimensions = [size for size in symbol.shape if size != 1] or [sp.S.One]
        for size, found in zip(dimensions, array.shape, strict=True):
            known = (int(size), "its symbol") if size.is_Integer else (found, name)
            wanted, origin = sizes.setdefault(size, known)
            if found != wanted:
                raise InputError(
                    f"{name} has shape {np.shape(value)}, but it is {symbol.rows}×{symbol.cols}"
                    f" and {origin} gives {size} = {wanted}"
                )
        arrays.append(array[0] if symbol.shape == (1, 1) else array)
        if symbol.cols == 1:
            columns.append(np.ndim(value) == 2)
    return arrays, bool(columns) and not any(columns)
