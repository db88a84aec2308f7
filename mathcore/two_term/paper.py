"""Shim and Chen's algorithm, step by step. Equation numbers are the paper's."""

import numpy as np

from mathcore.formulas import shim_chen as formulas
from mathcore.linalg.checks import Array
from mathcore.linalg.cosine_sine import svd
from mathcore.linalg.gsvd import gsvd
from mathcore.two_term.rank import ReducedSVD


def _diagonal_form(U: Array, D: Array) -> tuple[Array, Array]:
    """U D as columns times a square diagonal, for a D with at most one entry in each column."""
    d = D.sum(axis=0)
    return U @ (D / np.where(d == 0, 1, d)), d


class _Side:
    """Everything that depends on one pair of coefficients: (A, C), or (B, D)."""

    def __init__(
        self, A: ReducedSVD, C: ReducedSVD, overlap: Array, level: float, rcond: float
    ) -> None:
        self.svds = A, C
        U_AC, cosines, V_AC = svd(overlap, full=True)  # (2.5)
        self.rotations, self.cosines = (U_AC, V_AC), cosines
        # A cosine is 1 if it is so to rounding, or if its sine is at most rcond.
        self.shared = k = int(np.count_nonzero(1 - cosines**2 <= max(2 * level, rcond**2)))
        self.inverses = np.diag(1 / A.d), np.diag(1 / C.d)
        self.U, self.d = [U_AC[:, :0], V_AC[:, :0]], [cosines[:0], cosines[:0]]
        if k:  # (3.8) and (3.9)
            pair = gsvd(self.inverses[0] @ U_AC[:, :k], self.inverses[1] @ V_AC[:, :k])
            (U_1, d_1), (U_3, d_3) = _diagonal_form(pair.U, pair.C), _diagonal_form(pair.V, pair.S)
            self.U, self.d = [U_1, U_3], [d_1, d_3]


class PaperMethod:
    """Minimises ‖X‖²/α² + ‖Y‖²/γ² over the least residual pairs, where `weights` is (α, γ)."""

    def __init__(
        self,
        svds: list[ReducedSVD],
        levels: tuple[float, float],
        weights: tuple[float, float],
        rcond: float,
    ) -> None:
        A, B, C, D = svds
        overlaps = formulas.overlaps(A.U, B.U, C.U, D.U)
        self.left = _Side(A, C, overlaps[0], levels[0], rcond)
        self.right = _Side(B, D, overlaps[1], levels[1], rcond)
        self.weights = weights
        self.rank = A.rank * B.rank + C.rank * D.rank - self.left.shared * self.right.shared

    def _special_solution(self, E: Array) -> tuple[Array, Array]:
        """(2.15), from the four cases of (2.6)."""
        left, right = self.left, self.right
        (A, C), (B, D) = left.svds, right.svds
        reduced = formulas.reduced_right_sides(A.U, B.U, C.U, D.U, E)  # (2.4)
        F, G = formulas.rotated_right_sides(*left.rotations, *right.rotations, *reduced)  # (2.6)
        Xt, Yt = formulas.case_3(F).copy(), formulas.case_4(G).copy()
        (k, p), (l, q) = ((side.shared, side.cosines.size) for side in (left, right))
        for rows, columns in (np.s_[k:p, :q], np.s_[:k, l:q]):
            Xt[rows, columns], Yt[rows, columns] = formulas.case_2(
                left.cosines[rows, None], right.cosines[columns], F[rows, columns], G[rows, columns]
            )
        # (2.14) gives the shared block to the second term. Give it to the larger one, since
        # section 3 would otherwise have to take nearly all of it back.
        R = F[:k, :l] if self.weights[0] > self.weights[1] else np.zeros((k, l))
        Xt[:k, :l], Yt[:k, :l] = formulas.case_1(F[:k, :l], R)
        return Xt, Yt

    def solve(self, E: Array) -> tuple[Array, Array]:
        left, right = self.left, self.right
        (A, C), (B, D) = left.svds, right.svds
        factors = *left.inverses, *right.inverses, *left.rotations, *right.rotations
        C_1, C_2 = formulas.offsets(*factors, *self._special_solution(E))  # (2.23)
        (U_1, U_3), (U_2, U_4) = left.U, right.U
        d_1, d_3, d_2, d_4 = left.d[0][:, None], left.d[1][:, None], *right.d
        G, H = formulas.coordinates(U_1, U_2, C_1), formulas.coordinates(U_3, U_4, C_2)
        alpha, gamma = self.weights
        with np.errstate(divide="ignore", invalid="ignore"):
            T = formulas.hadamard_solution(gamma * d_1, d_2, alpha * d_3, d_4, gamma * G, alpha * H)
        T[~np.isfinite(T)] = 0  # the first branch of (3.12)
        D_1, D_3, D_2, D_4 = (np.diag(d) for d in (*left.d, *right.d))
        return formulas.least_norm_pair(  # (3.16)
            A.V, B.V, C.V, D.V, U_1, U_2, U_3, U_4, D_1, D_2, D_3, D_4, C_1, C_2, T
        )
