"""Test problems for the general equations, and a way to watch an iteration."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from mathcore.linalg.checks import Array
from mathcore.linalg.errors import ConvergenceWarning


def random_equations(
    p: int, n: int, *, coupling: float, condition: float = 10.0, seed: int = 0
) -> tuple[list[tuple[int, int, Array, Array]], list[Array], Array]:
    """The terms, right-hand sides and solution of p equations in p unknowns, all n×n.

    Every coefficient has random singular vectors and the given condition number. A term off the
    diagonal, i ≠ j, is `coupling` times the size of one on it.
    """
    rng = np.random.default_rng(seed)

    def coefficient() -> Array:
        U, V = np.linalg.qr(rng.standard_normal((2, n, n)))[0]
        return (U * np.geomspace(1, 1 / condition, n)) @ V.T

    terms = []
    for i, j in np.ndindex(p, p):
        size = 1.0 if i == j else np.sqrt(coupling)
        terms.append((i, j, size * coefficient(), size * coefficient()))
    X, rhs = rng.standard_normal((p, n, n)), np.zeros((p, n, n))
    for i, j, A, B in terms:
        rhs[i] += A @ X[j] @ B
    return terms, list(rhs), X


def iterates(solver: Callable[..., Any], *data: Any, steps: int, **options: Any) -> Array:
    """The unknowns after each of the first steps, whether or not they converge."""
    path: list[list[Array]] = []
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        solver(*data, maxiter=steps, callback=path.append, **{"rtol": 0, **options})
    return np.array(path)


def errors(path: Array, solution: Any) -> Array:
    """The paper's δ for each iterate: its distance from the solution, over the solution's norm."""
    return np.linalg.norm((path - solution).reshape(len(path), -1), axis=1) / np.linalg.norm(
        solution
    )
