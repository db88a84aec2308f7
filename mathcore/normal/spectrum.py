"""The spectrum of a real matrix, and its quasi-diagonal form Λ, Chu's (1)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse
from scipy.optimize import linear_sum_assignment

from mathcore.linalg.checks import Array
from mathcore.linalg.errors import InputError
from mathcore.linalg.scaling import EPS, unit

# How far an eigenvalue may lie from its partner's conjugate, or from the real axis: a fraction of
# its own modulus plus some roundings of the largest, since an eigensolver's error has both parts.
OWN_TOLERANCE, SHARED_ROUNDINGS = 1e-10, 1000
SMALLEST_SPARSE = 200  # below this, the overhead of a sparse product outweighs its saving


@dataclass(frozen=True)
class Spectrum:
    """Conjugate pairs, each given by its upper member, and real eigenvalues.

    Pair k takes rows 2k and 2k + 1 of Λ, and the real eigenvalues follow.
    """

    pairs: Array
    reals: Array

    @cached_property
    def by_row(self) -> Array:
        """The eigenvalue of each row of Λ, with both rows of a pair given its upper member."""
        return np.concatenate([np.repeat(self.pairs, 2), self.reals])

    @cached_property
    def first_rows(self) -> Array:
        """The first row of each pair."""
        return 2 * np.arange(self.pairs.size)

    @cached_property
    def values(self) -> Array:
        """All n eigenvalues, in the order of Λ's rows."""
        values = self.by_row.copy()
        values[self.first_rows + 1] = self.pairs.conj()
        return values

    @cached_property
    def matrix(self) -> Array:
        """Λ."""
        Lambda, k = np.diag(self.by_row.real), self.first_rows
        Lambda[k, k + 1], Lambda[k + 1, k] = self.pairs.imag, -self.pairs.imag
        return Lambda

    @cached_property
    def operator(self) -> Any:
        """Λ in the form that multiplies fastest."""
        sparse = self.by_row.size >= SMALLEST_SPARSE
        return scipy.sparse.csr_array(self.matrix) if sparse else self.matrix

    @cached_property
    def isolation(self) -> Array:
        """For each row of Λ, the distance from its eigenvalue to the nearest different one."""
        gaps = np.hstack(self._gaps)
        return gaps.min(axis=1, where=gaps > 0, initial=np.inf)

    @cached_property
    def _gaps(self) -> tuple[Array, Array]:
        z = self.by_row
        return np.abs(z[:, None] - z), np.abs(z[:, None] - z.conj())

    @cached_property
    def _quarter_turn(self) -> tuple[Array, Array]:
        """J K Jᵀ as flat indices into K and signs, where J turns each pair's plane by 90°."""
        n, k = self.by_row.size, self.first_rows
        partner, sign = np.arange(n), np.zeros(n)
        partner[k], partner[k + 1], sign[k], sign[k + 1] = k + 1, k, 1, -1
        return n * partner[:, None] + partner, np.outer(sign, sign)

    def gap_filter(self, weight: Callable[[Array], Array]) -> Callable[[Array], Array]:
        """The map that multiplies entry (i, j) in Λ's complex eigenbasis by weight(|zᵢ − zⱼ|).

        It costs O(n²) in real arithmetic. The part of a 2×2 block that commutes with a quarter
        turn belongs to the gap between two upper members, and the rest to the gap between an
        upper and a lower one. A gap of zero gets no weight: that rotation leaves Λ as it is.
        """
        same, crossed = (weight(np.where(gap > 0, gap, 1.0)) * (gap > 0) for gap in self._gaps)
        index, sign = self._quarter_turn
        direct, turned = (same + crossed) / 2, sign * (same - crossed) / 2
        return lambda K: direct * K + turned * K.take(index)


def pair_up(values: Array, eps: float = EPS) -> Spectrum:
    """Find the conjugate pairs among eigenvalues given in any order, and sort by real part.

    `eps` is the precision in which they were computed.
    """
    scale = unit(values.real, values.imag)
    z = values.real / scale + 1j * (values.imag / scale)
    slack = OWN_TOLERANCE * np.abs(z) + SHARED_ROUNDINGS * eps * np.abs(z).max(initial=0)
    upper, lower = np.flatnonzero(z.imag > 0), np.flatnonzero(z.imag < 0)
    mismatch = np.abs(z[upper, None] - z[lower].conj())
    # Pairing two values must move them less than calling both of them real would.
    gain = z.imag[upper, None] - z.imag[lower] - mismatch
    gain[(gain < 0) | (mismatch > slack[upper, None])] = 0
    i, j = linear_sum_assignment(gain, maximize=True)
    upper, lower = upper[i[gain[i, j] > 0]], lower[j[gain[i, j] > 0]]

    single = np.setdiff1d(np.arange(z.size), np.concatenate([upper, lower]))
    for k in single[np.abs(z.imag[single]) > slack[single]]:
        raise InputError(
            f"spectrum holds the unpaired eigenvalue {complex(values[k])} at [{k}]: a real matrix"
            f" must also have its conjugate {complex(values[k]).conjugate()}"
        )
    pairs = values[upper] + (values[lower].conj() - values[upper]) / 2
    return Spectrum(np.sort(pairs.astype(complex))[::-1], np.sort(values[single].real)[::-1])
