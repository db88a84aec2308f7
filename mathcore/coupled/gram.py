"""The papers' preconditioner: for each unknown, the inverse Gram matrices of (25).

A dense stack of coefficients is factored without forming its Gram matrix, which would square its
condition number. A large sparse stack stays sparse.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from mathcore.coupled.operators import Multiple, dense, entries, sparse
from mathcore.coupled.system import System, shared
from mathcore.coupled.terms import Term
from mathcore.formulas import ding_chen_journal as formulas
from mathcore.linalg.blocks import BlockProblem, Preconditioner
from mathcore.linalg.checks import Array
from mathcore.linalg.scaling import EPS, norm

SMALL = 2**19  # entries: a dense array this small is cheaper than any sparse factorisation
MAX_ENVELOPE = 2**28  # entries: the largest bound on a sparse factor that is worth trying


@dataclass(frozen=True)
class GramInverse:
    """A Hermitian (pseudo)inverse, applied with @ on either side, and its stack's condition."""

    solve: Callable[[Array], Array]
    condition: float = 1.0

    __array_ufunc__ = None  # makes ``array @ inverse`` defer to this class

    def __matmul__(self, M: Array) -> Array:
        return self.solve(M)

    def __rmatmul__(self, M: Array) -> Array:
        return self.solve(M.conj().T).conj().T


def _dense_inverse(stack: Array) -> GramInverse:
    R = np.asarray(np.linalg.qr(stack, mode="r"))
    if R.shape[0] == R.shape[1]:
        (trtri,) = scipy.linalg.get_lapack_funcs(("trtri",), (R,))
        W, singular = trtri(R)
        # Far from singular, the explicit inverse is accurate and halves the cost of a step.
        if not singular and (bound := norm(R) * norm(W)) < 1e3 * len(R):
            inverse = W @ W.conj().T
            return GramInverse(lambda M: inverse @ M, bound / len(R))
    _, s, Vh = np.linalg.svd(R, full_matrices=False)
    rank = np.count_nonzero(s > s[0] * EPS * max(stack.shape))
    Wh = Vh[:rank] / s[:rank, None]
    W = Wh.conj().T
    return GramInverse(lambda M: W @ (Wh @ M), float(s[0] / s[rank - 1]))


def _affordable_gram(stack: Any) -> Any:
    """The sparse Gram matrix, or None if it or its factors could fill in."""
    n = stack.shape[1]
    if np.square(np.diff(stack.indptr), dtype=float).sum() > max(100 * stack.nnz, SMALL):
        return None
    gram = scipy.sparse.csr_array(formulas.normal_matrix(stack))
    position = np.argsort(reverse_cuthill_mckee(gram, symmetric_mode=True))
    rows, columns = gram.nonzero()
    widths = np.zeros(n, dtype=np.int64)
    np.maximum.at(widths, rows, position[rows] - position[columns])
    # The envelope bounds a Cholesky factor; that of a plane mesh holds a few times n^1.5 entries.
    return gram if widths.sum() <= min(max(10 * n**1.5, 10 * gram.nnz), MAX_ENVELOPE) else None


def _factor(gram: Any, shift: float) -> tuple[Callable[[Array], Array], float]:
    """A solver for gram + shift·I, and an estimate of that matrix's smallest eigenvalue."""
    n = gram.shape[0]
    lu = splu(
        (gram + shift * scipy.sparse.eye_array(n)).tocsc(),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )

    def solve(M: Array) -> Array:
        if M.dtype.kind == "c" and gram.dtype.kind != "c":
            return lu.solve(M.real) + 1j * lu.solve(M.imag)
        return lu.solve(M)

    x = np.random.default_rng(0).standard_normal(n)
    for _ in range(3):
        x = solve(x / norm(x))
    return solve, 1 / norm(x)


def _sparse_inverse(stack: Any) -> GramInverse:
    scale = np.sqrt(abs(stack).power(2).sum(axis=0))
    seen = scale > EPS * scale.max()
    d = np.divide(1, scale, out=np.zeros_like(scale), where=seen)[:, None]
    stack = scipy.sparse.csr_array(stack @ scipy.sparse.diags_array(d[:, 0]))
    spread = float(scale.max() / scale[seen].min())
    gram = _affordable_gram(stack)
    if gram is None:
        # This diagonal is no smaller than the Gram matrix, so the step (26) stays safe.
        sums = abs(stack).T @ abs(stack).sum(axis=1)
        diagonal = d**2 / np.where(seen, sums, 1)[:, None]
        return GramInverse(lambda M: diagonal * M, spread)
    gram = gram + scipy.sparse.diags_array(1.0 * ~seen)
    solve, smallest = _factor(gram, 16 * EPS)
    if smallest < 32 * EPS:  # singular: a larger shift keeps rounding errors out of the null space
        solve, smallest = _factor(gram, math.sqrt(EPS))
    return GramInverse(lambda M: d * solve(d * M), max(spread, 1 / math.sqrt(smallest)))


def gram_inverse(blocks: Sequence[Any]) -> GramInverse:
    """The pseudoinverse of Σ A*A over the blocks, or a diagonal stand-in if it would fill in."""
    if all(isinstance(A, Multiple) for A in blocks):
        total = sum(A.value**2 for A in blocks)
        return GramInverse(lambda M: M * (1 / total if total else 0.0))
    size = sum(math.prod(A.shape) for A in blocks)
    if size <= max(SMALL, 8 * sum(entries(A).size for A in blocks)):
        return _dense_inverse(np.vstack([dense(A) for A in blocks]))
    return _sparse_inverse(scipy.sparse.vstack([sparse(A) for A in blocks], format="csr"))


def gram_inverses(terms: Sequence[Term]) -> tuple[GramInverse, GramInverse]:
    """The inverses of A_j*A_j and B_j B_j* in (25), from the terms of one unknown."""
    return gram_inverse([t.A for t in terms]), gram_inverse([t.B.conj().T for t in terms])


def preconditioner(pairs: Sequence[tuple[GramInverse, GramInverse]]) -> Preconditioner:
    """Apply each unknown's pair of inverses to its block."""

    def apply(G: list[Array]) -> list[Array]:
        return [formulas.gram_solve(P, Q, M) for (P, Q), M in zip(pairs, G, strict=True)]

    return Preconditioner(apply, max(P.condition * Q.condition for P, Q in pairs))


def _weighted_preconditioner(system: System, weights: Array) -> Preconditioner:
    """The preconditioner of the system whose equation i is multiplied by weights[i]."""
    columns = system.columns
    if (weights != 1).any():
        columns = [shared([t._replace(A=t.A * weights[t.i]) for t in c]) for c in columns]
    return preconditioner([gram_inverses(column) for column in columns])


def block_problem(system: System) -> BlockProblem:
    """The system with this preconditioner, as LSQR takes it."""
    factor = partial(_weighted_preconditioner, system)
    return BlockProblem(
        system.forward, system.adjoint, system.rhs, system.start, system.sizes, factor
    )
