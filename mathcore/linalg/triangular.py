"""Sylvester equations whose coefficients are upper triangular.

None of these judges whether its equation is singular: a zero pivot may give a huge or
non-finite answer, which the caller must test.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from mathcore.linalg.checks import Array

BLOCK = 64  # small enough for LAPACK's unblocked solver to stay in cache

Product = Callable[[Array, Array], Array]


def scipy_product(L: Array, R: Array) -> Array:
    """L @ R by SciPy's BLAS.

    NumPy carries a second BLAS, and the two pools of threads compete for a while after each
    switch. A solver that otherwise stays in SciPy's is faster with this.
    """
    return get_blas_funcs("gemm", (L, R))(1.0, L, R)


def _middle(T: Array) -> int:
    """Where to halve T without cutting a 2×2 diagonal block."""
    k = len(T) // 2
    return k + 1 if T[k, k - 1] else k


def _overwrite(S: Array, T: Array, X: Array, trsyl: Callable[..., Any], times: Product) -> None:
    m, n = X.shape
    if max(m, n) <= BLOCK:
        solution, scale, _ = trsyl(S, T, X)
        X[...] = solution if scale == 1 else solution / scale
    elif m >= n:
        k = _middle(S)
        _overwrite(S[k:, k:], T, X[k:], trsyl, times)
        X[:k] -= times(S[:k, k:], X[k:])
        _overwrite(S[:k, :k], T, X[:k], trsyl, times)
    else:
        k = _middle(T)
        _overwrite(S, T[:k, :k], X[:, :k], trsyl, times)
        X[:, k:] -= times(X[:, :k], T[:k, k:])
        _overwrite(S, T[k:, k:], X[:, k:], trsyl, times)


def triangular_sylvester(S: Array, T: Array, C: Array, times: Product = np.matmul) -> Array:
    """Solve SX + XT = C, where S and T are both real or both complex Schur forms.

    Halving the larger dimension again and again turns nearly all the work into matrix products
    (Jonsson and Kågström, ACM Trans. Math. Software 28, 2002). LAPACK solves the small blocks,
    and replaces a pivot that is below rounding level beside the rest of its block.
    """
    if np.iscomplexobj(C) and not np.iscomplexobj(S):
        real, imaginary = (triangular_sylvester(S, T, part, times) for part in (C.real, C.imag))
        return real + 1j * imaginary
    X = np.array(C, dtype=S.dtype)
    _overwrite(S, T, X, get_lapack_funcs("trsyl", (X,)), times)
    return X


def _row_blocks(m: int) -> Iterator[tuple[slice, slice]]:
    """From the bottom up, each block of rows with the rows below it."""
    for stop in range(m, 0, -BLOCK):
        yield slice(max(stop - BLOCK, 0), stop), slice(stop, m)


def triangular_generalized(A: Array, B: Array, C: Array, D: Array, F: Array) -> Array:
    """Solve AXB + CXD = F for complex triangular coefficients, taking every pivot as it is."""
    X = np.zeros(F.shape, complex)
    substitute = get_blas_funcs("trsv", (X,))
    for rows, below in _row_blocks(len(A)):
        R = F[rows] - A[rows, below] @ X[below] @ B - C[rows, below] @ X[below] @ D
        S, T, Z = np.asfortranarray(A[rows, rows]), np.asfortranarray(C[rows, rows]), X[rows]
        for j in range(len(B)):
            r = R[:, j] - S @ (Z[:, :j] @ B[:j, j]) - T @ (Z[:, :j] @ D[:j, j])
            Z[:, j] = substitute(B[j, j] * S + D[j, j] * T, r)
    return X


def triangular_pair(
    A: Array, B: Array, C: Array, D: Array, E: Array, F: Array
) -> tuple[Array, Array]:
    """Solve AX + YB = C, DX + YE = F for complex triangular A, B, D and E."""
    X, Y = np.zeros(C.shape, complex), np.zeros(C.shape, complex)
    substitute = get_blas_funcs("trsv", (X,))
    for rows, below in _row_blocks(len(A)):
        first, second = C[rows] - A[rows, below] @ X[below], F[rows] - D[rows, below] @ X[below]
        S, T = np.asfortranarray(A[rows, rows]), np.asfortranarray(D[rows, rows])
        for j, (b, e) in enumerate(zip(B.diagonal(), E.diagonal(), strict=True)):
            c = first[:, j] - Y[rows, :j] @ B[:j, j]
            f = second[:, j] - Y[rows, :j] @ E[:j, j]
            # Sx + by = c and Tx + ey = f: eliminate y, pivoting on the larger of b and e.
            if abs(b) >= abs(e):
                X[rows, j] = x = substitute(T - e / b * S, f - e / b * c)
                Y[rows, j] = (c - S @ x) / b
            else:
                X[rows, j] = x = substitute(S - b / e * T, c - b / e * f)
                Y[rows, j] = (f - T @ x) / e
    return X, Y
