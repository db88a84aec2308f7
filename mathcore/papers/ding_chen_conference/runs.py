"""Watch `stationary_iteration` for a fixed number of steps, whether or not it converges."""

import warnings
from typing import Any

import numpy as np

import mathcore as mc
from mathcore.linalg.checks import Array


def iterates(A: Any, b: Array, steps: int, *, x0: Any = None, **options: Any) -> Array:
    """x(0), x(1), …, x(steps) as rows."""
    path = [np.zeros(A.shape[1]) if x0 is None else np.asarray(x0, float)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mc.ConvergenceWarning)
        mc.stationary_iteration(A, b, x0=x0, rtol=0, maxiter=steps, callback=path.append, **options)
    return np.array(path)


def decay(A: Array, error: Any, steps: int, **options: Any) -> Array:
    """‖e(k)‖/‖e(0)‖ from the starting `error`.

    With b = 0 the iterate is its own error, which therefore never reaches a rounding floor.
    """
    sizes = np.linalg.norm(iterates(A, np.zeros(len(A)), steps, x0=error, **options), axis=1)
    return sizes / sizes[0]
