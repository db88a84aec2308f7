"""Equations whose terms come as functions, which is how `solver_for` derives them."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mathcore.coupled.gram import block_problem
from mathcore.coupled.least_norm import shortest
from mathcore.coupled.operators import Multiple
from mathcore.coupled.system import System, block_sums, require_finite
from mathcore.coupled.terms import Term
from mathcore.linalg.blocks import Stopping, krylov_steps
from mathcore.linalg.checks import Array
from mathcore.linalg.scaling import norm, shifted


class Link(NamedTuple):
    """A map from unknown j to equation i, linear over the reals, with its adjoint.

    If it is c·A·X·B, `factors` holds c, A, B (None for the identity), and whether X is transposed
    and conjugated.
    """

    i: int
    j: int
    forward: Callable[[Array], Array]
    adjoint: Callable[[Array], Array]
    factors: tuple[Any, Any, Any, bool, bool] | None
    complex: bool

    def reversed(self) -> "Link":
        factors = self.factors
        if factors is not None:
            c, A, B, transposed, conjugated = factors
            A, B = (M if M is None else _flipped(M, transposed, conjugated) for M in (A, B))
            A, B = (M if M is None else M.conj().T for M in ((B, A) if transposed else (A, B)))
            factors = c, A, B, transposed, conjugated
        return Link(self.j, self.i, self.adjoint, self.forward, factors, self.complex)

    def likeness(self, X: Array) -> Term:
        """A term A·X·B of the same size, and if possible of the same norm for every X."""
        m, n = X.shape
        if self.factors is None:
            # Unlike a random X, the adjoint's image sees a map of low rank at its full size.
            Z = np.random.default_rng(0).standard_normal(X.shape).astype(X.dtype)
            R = self.forward(Z)
            size = norm(self.adjoint(R / (norm(R) or 1.0)))
            return Term(self.i, self.j, Multiple(m, math.sqrt(size)), Multiple(n, math.sqrt(size)))
        c, A, B, transposed, conjugated = self.factors
        A, B = (
            Multiple(order) if M is None else _flipped(M, transposed, conjugated)
            for M, order in zip((B, A) if transposed else (A, B), (m, n), strict=True)
        )
        return Term(self.i, self.j, A * float(abs(c)), B)


def _flipped(M: Any, transpose: bool, conjugate: bool) -> Any:
    M = M.conj() if conjugate else M
    return M.T if transpose else M


class DerivedSystem(System):
    """The links give the operator. Their likenesses give only its units and preconditioner."""

    def __init__(self, links: Sequence[Link], rhs: Sequence[Array], start: Sequence[Array]) -> None:
        self.links = links
        if any(link.complex for link in links):
            start = [X.astype(complex) for X in start]
        super().__init__([link.likeness(start[link.j]) for link in links], rhs, start)

    def forward(self, X: list[Array]) -> list[Array]:
        parts = ((t.i, shifted(t.forward(X[t.j]), -self.powers[t.j])) for t in self.links)
        return block_sums(self.rhs, parts)

    def adjoint(self, R: list[Array]) -> list[Array]:
        parts = ((t.j, shifted(t.adjoint(R[t.i]), -self.powers[t.j])) for t in self.links)
        return block_sums(self.start, parts)

    def transposed(self, rhs: Sequence[Array]) -> "DerivedSystem":
        links = [link.reversed() for link in self.links]
        return DerivedSystem(links, rhs, [np.zeros_like(C) for C in self.rhs])


def solve_derived(
    links: Sequence[Link],
    rhs: Sequence[Array],
    start: Sequence[Array],
    rtol: Any,
    maxiter: Any,
    callback: Any,
) -> list[Array]:
    """The least squares solution of least norm."""
    stopping = Stopping("LSQR", sum(X.size for X in start), rtol, maxiter, callback)
    system = DerivedSystem(links, rhs, start)
    X, fields = stopping.run(krylov_steps(block_problem(system), stopping), system.present)
    if not fields["converged"]:
        return X
    require_finite(X)
    return shortest(system, X, stopping.monitor.maxiter)[0]
