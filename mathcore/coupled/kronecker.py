"""Lemmas 3 and 4: the equations as one dense linear system."""

import numpy as np
import scipy.linalg

from mathcore.coupled.operators import dense
from mathcore.coupled.system import System
from mathcore.linalg.blocks import equation_weights, warn_if_ill_conditioned
from mathcore.linalg.checks import Array, guard_size
from mathcore.linalg.errors import SingularError
from mathcore.linalg.scaling import EPS


def _kronecker_matrix(system: System) -> Array:
    """S_p, whose block (i, j) is the sum of Bᵀ ⊗ A over the terms of X_j in equation i."""
    rows, columns = (np.cumsum([0, *(M.size for M in Ms)]) for Ms in (system.rhs, system.start))
    shape = rows[-1], columns[-1]
    advice = 'method="krylov" needs no such matrix'
    guard_size(shape, "The Kronecker matrix", dtype=system.dtype, advice=advice)
    S = np.zeros(shape, system.dtype)
    for i, j, A, B in system.terms:
        S[rows[i] : rows[i + 1], columns[j] : columns[j + 1]] += np.kron(dense(B).T, dense(A))
    return S


def _column_norms(S: Array, system: System) -> Array:
    """For each column, the largest entry among all the columns of its unknown."""
    counts = [X.size for X in system.start]
    parts = np.split(np.abs(S).max(axis=0), np.cumsum(counts)[:-1])
    return np.repeat([part.max(initial=0) or 1.0 for part in parts], counts)


def _square(S: Array, c: Array, system: System) -> Array | None:
    """Solve by LU after balancing the blocks, or return None if S is singular."""
    rows = np.repeat(equation_weights(system.sizes), [C.size for C in system.rhs])
    S = rows[:, None] * S
    columns = _column_norms(S, system)
    S /= columns
    getrf, gecon, getrs = scipy.linalg.get_lapack_funcs(("getrf", "gecon", "getrs"), (S,))
    size = np.abs(S).sum(axis=0).max()
    lu, pivots, singular = getrf(S, overwrite_a=True)
    rcond = 0.0 if singular else gecon(lu, size)[0]
    if not rcond > EPS * max(len(S), 16):
        return None
    warn_if_ill_conditioned(1 / rcond)
    return getrs(lu, pivots, rows * c)[0] / columns


def _least_squares(S: Array, c: Array, system: System) -> Array:
    """The least squares solution of least norm."""
    # Scaling the unknowns sharpens the rank decision, but is harmless only at full column rank.
    scalings = [_column_norms(S, system)] * (len(S) >= S.shape[1]) + [np.ones(S.shape[1])]
    for columns in scalings:
        x, _, rank, s = np.linalg.lstsq(S / columns, c, rcond=4 * EPS * max(S.shape))
        if rank == S.shape[1] or np.ptp(columns) == 0:
            break
    condition = s[0] / s[rank - 1] if rank else 1.0
    if rank < min(S.shape):  # a small equation or unknown may have been taken for rounding error
        sizes = np.concatenate([system.sizes.max(axis=0), system.sizes.max(axis=1)])
        condition = max(condition, sizes.max() / sizes[sizes > 0].min(initial=np.inf))
    warn_if_ill_conditioned(condition)
    return x / columns


def solve_kronecker(system: System, *, unique: bool) -> list[Array]:
    """The least squares solution of least norm; with `unique`, refuse a singular system."""
    S = _kronecker_matrix(system)
    if not S.size:
        return [np.zeros_like(X) for X in system.start]
    c = np.concatenate([C.ravel(order="F") for C in system.rhs])
    x = _square(S, c, system) if S.shape[0] == S.shape[1] else None
    if x is None and unique:
        raise SingularError(
            "The equations have no unique solution: their Kronecker matrix is singular"
            " to working precision"
        )
    if x is None:
        x = _least_squares(S, c, system)
    parts = np.split(x, np.cumsum([X.size for X in system.start])[:-1])
    return [part.reshape(X.shape, order="F") for part, X in zip(parts, system.start, strict=True)]
