"""The principal angles between two ranges, and the decision which of them are zero.

A backward stable SVD fixes the direction Ax of range(A) only to an angle of about
ε‖A‖‖x‖/‖Ax‖. That is ε where A is strong and ε cond(A) where it is weakest, so no single
threshold on the angles serves. The singular values of [A, C] weigh each direction by just this
amount: a negligible one means that changes of A and C at rounding level make a direction common.
"""

from dataclasses import dataclass, replace

import numpy as np

from mathcore.linalg.checks import Array
from mathcore.linalg.cosine_sine import complete, cosine_sine
from mathcore.linalg.scaling import EPS, norm
from mathcore.two_term.rank import ReducedSVD, reduced_svd

# The largest ‖A‖‖M‖/‖AM‖ whose rounding error is forgiven. More would swallow angles of 1e-8.
MAX_CANCELLATION = 1e6
PRODUCT_ROUNDING = 8 * EPS


@dataclass(frozen=True)
class RangePair:
    """Two coefficients with the same number of rows, in the bases of their principal vectors.

    `frame` = [P, W] is an orthonormal basis of both ranges together. P holds the principal
    vectors pᵢ of the first range. Those of the second are cᵢpᵢ + sᵢwᵢ, where a vector that is
    missing has a zero factor. Coefficient k is (its principal vectors) @ cores[k] @ svds[k].V*.
    The first `shared` angles count as zero.
    """

    svds: tuple[ReducedSVD, ReducedSVD]
    cores: tuple[Array, Array]
    frame: Array
    c: Array
    s: Array
    shared: int

    @property
    def angles(self) -> Array:
        return np.arctan2(self.s, self.c)[: self.svds[0].rank]

    @property
    def smallest_sine(self) -> float:
        """The smallest sine that does not count as zero."""
        return float(self.s[self.shared :].min(initial=1))


def _pair(
    svds: tuple[ReducedSVD, ReducedSVD],
    first: tuple[Array, Array],
    second: tuple[Array, Array],
) -> RangePair:
    """From each coefficient as an orthonormal basis and a square factor."""
    (Q_A, T_A), (Q_C, T_C), r = first, second, svds[0].rank
    # Householder's Q is orthogonal to Q_A however small the sines; (I − Q_A Q_A*) Q_C is not.
    Q, R = np.linalg.qr(np.hstack([Q_A, Q_C]))
    W, U, V, s, c = cosine_sine(R[r:, r:], Q_A.conj().T @ Q_C)
    U = complete(U)
    frame = np.hstack([Q_A @ U, Q[:, r:] @ W])
    shared = min(r, int(np.count_nonzero(s <= svds[0].cutoff)))
    return RangePair(svds, (U.conj().T @ T_A, V.conj().T @ T_C), frame, c, s, shared)


def _product_rounding(C: ReducedSVD, A: ReducedSVD, level: float) -> Array:
    """The part of C/‖C‖ outside range(A), in the columns that are rounded products AM.

    The error ε‖A‖‖M‖ of a product that cancels is far above ε‖C‖, and reaches every direction.
    The result is empty if there is no such error to remove.
    """
    nothing = np.zeros((0, 0))
    if PRODUCT_ROUNDING * A.condition < level or A.rank == len(A.U):
        return nothing
    inside = A.U.conj().T @ C.matrix / C.norm
    gap, M = C.matrix / C.norm - A.U @ inside, inside * (A.norm / A.d)[:, None]
    growth = np.minimum(np.linalg.norm(M, axis=0), MAX_CANCELLATION)
    products = np.linalg.norm(gap, axis=0) <= level + PRODUCT_ROUNDING * growth
    G, M = gap[:, products], M[:, products]
    if not G.any() or np.linalg.norm(G, 2) > level + PRODUCT_ROUNDING * MAX_CANCELLATION:
        return nothing
    # If moving the weak directions of A closes the gap, that is the smaller change.
    R = np.linalg.qr(np.vstack([M, np.eye(M.shape[1])])).R
    return gap * products if np.linalg.norm(np.linalg.solve(R.T, G.T), 2) > level / 4 else nothing


def _without_product_rounding(
    A: ReducedSVD, C: ReducedSVD, level: float
) -> tuple[ReducedSVD, ReducedSVD]:
    """If either looks like a rounded multiple of the other, move it back into the other's range."""
    in_A, in_C = _product_rounding(A, C, level), _product_rounding(C, A, level)
    if norm(in_A) > norm(in_C):
        return reduced_svd(A.matrix - A.norm * in_A, A.cutoff), C
    return A, (reduced_svd(C.matrix - C.norm * in_C, C.cutoff) if in_C.size else C)


def range_pair(A: ReducedSVD, C: ReducedSVD, level: float) -> RangePair:
    """The angles between two ranges. A sine up to their `cutoff` is zero; `level` is rounding."""
    A, C = _without_product_rounding(A, C, level)
    pair = _pair((A, C), (A.U, np.diag(A.d)), (C.U, np.diag(C.d)))
    if pair.shared == min(A.rank, C.rank):
        return pair
    if pair.smallest_sine > level * max(A.condition, C.condition):
        return pair  # no sine is within reach of rounding, even in the weakest direction
    # Half the level of the rank decisions, so that neither coefficient can lose a direction.
    both = reduced_svd(np.hstack([A.U * (A.d / A.norm), C.U * (C.d / C.norm)]), 0.0)
    basis = both.U[:, both.d > level / 2]
    if basis.shape[1] == pair.frame.shape[1]:
        return pair
    first, second = (np.linalg.qr(basis.conj().T @ (M.U * M.d)) for M in (A, C))
    pair = _pair((A, C), first, second)
    return replace(pair, frame=basis @ pair.frame)
