"""Split a matrix into the three parts that an orthogonal similarity keeps apart."""

import math
from dataclasses import dataclass

import numpy as np

from mathcore.linalg.checks import Array
from mathcore.linalg.scaling import EPS, norm, unit


@dataclass(frozen=True)
class Parts:
    """M = scale · (mean·I + s·S + k·K), with S symmetric and traceless, and K skew.

    S and K have norm one, or are zero. The three terms are orthogonal to one another and
    Qᵀ(·)Q maps each kind to itself, so Chu's objective splits in the same way, as in his (26).
    Working on S and K makes a solver blind to the units, to a shift, and to one part
    dwarfing the other.
    """

    scale: float
    mean: float
    s: float
    S: Array
    k: float
    K: Array

    @property
    def dilution(self) -> float:
        """The factor by which removing the mean magnifies the rounding errors in M's entries."""
        return 1 + abs(self.mean) * math.sqrt(len(self.S)) / (
            math.hypot(self.s, self.k) or math.inf
        )


def split(M: Array) -> Parts:
    """The parts of a square matrix. One that is only rounding error counts as zero."""
    scale = unit(M)
    M = M / scale
    S, mean = (M + M.T) / 2, 0.0
    for _ in range(2):  # the second pass removes the rounding error of a large mean
        shift = float(np.trace(S)) / max(len(M), 1)
        S, mean = S - shift * np.eye(len(M)), mean + shift
    floor = 4 * EPS * norm(M)
    return Parts(scale, mean, *_direction(S, floor), *_direction((M - M.T) / 2, floor))


def _direction(M: Array, floor: float) -> tuple[float, Array]:
    size = norm(M)
    return (size, M / size) if size > floor else (0.0, np.zeros_like(M))
