"""Matrix-free least squares for several matrix equations in several matrix unknowns.

LSQR does the work. Around it, this module balances the equations, checks each answer against its
true residual, and restarts from that residual while doing so still helps.
"""

import math
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.linalg import LinAlgWarning

from mathcore.linalg.checks import Array
from mathcore.linalg.errors import warn
from mathcore.linalg.krylov import Map, dot, lsqr
from mathcore.linalg.monitor import Monitor
from mathcore.linalg.scaling import EPS, norm

BlockMap: TypeAlias = Callable[[list[Array]], list[Array]]

DEFAULT_RTOL = 1e-13
SOLVED = "converged"
ROUNDING = "converged to the level of rounding errors"
LEAST_SQUARES = "converged to a least squares solution"


class State(NamedTuple):
    """An iterate, how it has converged if it has, and the condition number seen so far."""

    X: list[Array]
    verdict: str = ""
    condition: float = 1.0


class Preconditioner(NamedTuple):
    """M⁻¹, scaled so that L M^(-1/2) has a norm near one, and the condition of M^(1/2)."""

    apply: BlockMap
    condition: float = 1.0


@dataclass(frozen=True)
class BlockProblem:
    """Minimise ‖rhs − forward(X)‖ from `start`. The map need only be linear over the reals.

    ``sizes[i, j]`` is the typical gain from unknown j to equation i. `preconditioner` takes a
    weight for each equation. All of `rhs` and `start` have one dtype.
    """

    forward: BlockMap
    adjoint: BlockMap
    rhs: list[Array]
    start: list[Array]
    sizes: Array
    preconditioner: Callable[[Array], Preconditioner]


class Stopping:
    """The caller's `rtol`, `maxiter` and `callback`, with their defaults.

    Only the default tolerance gives way to rounding errors. The default number of steps falls
    as the problem grows, so that a hopeless run ends in reasonable time.
    """

    def __init__(self, name: str, unknowns: int, rtol: Any, maxiter: Any, callback: Any) -> None:
        self.lenient = rtol is None
        if maxiter is None:
            maxiter = min(max(5 * 10**8 // max(unknowns, 1), 1_000), 50_000)
        self.monitor = Monitor(
            name, rtol=DEFAULT_RTOL if self.lenient else rtol, maxiter=maxiter, callback=callback
        )
        self.rtol = self.monitor.rtol

    def flat(self, condition: float) -> float:
        """The slope ‖L*r‖/‖r‖ below which r counts as a least squares residual.

        A loose `rtol` must not mistake slow progress for a minimum. A tight one must stop above
        the rounding errors in L, which would pass for small singular values.
        """
        return min(max(min(self.rtol, 1e-10), 16 * EPS * condition), 1e-6)

    def run(
        self, steps: Iterator[tuple[float, State]], present: BlockMap, advice: Any = ""
    ) -> tuple[list[Array], dict[str, Any]]:
        """The last iterate and the fields of `IterativeResult`, with any warning that is due."""
        conditions = [1.0]

        def verdict(state: State) -> str:
            conditions[0] = state.condition
            return state.verdict

        X, fields = self.monitor.run(steps, lambda s: present(s.X), advice=advice, verdict=verdict)
        if fields["converged"]:
            warn_if_ill_conditioned(conditions[0], min(fields["history"][-1], DEFAULT_RTOL))
        return X, fields


def warn_if_ill_conditioned(condition: float, residual: float = 0.0) -> None:
    """Warn if this relative residual, or rounding, may leave fewer than three digits."""
    if condition * max(residual, 4 * EPS) > 1e-3:
        warn(
            f"The equations are ill-conditioned (condition number about {condition:.0e}),"
            " so few digits of the solution can be trusted",
            LinAlgWarning,
        )


def equation_weights(sizes: Array) -> Array:
    """Factors, from 1 up, that bring the equations to one size; all 1 if they are near it."""
    largest = sizes.max(axis=0, initial=0)
    rows = (sizes / np.where(largest, largest, 1)).max(axis=1, initial=0)
    weights = 1 / np.where(rows > 1e-290, rows, 1)
    return weights if weights.max(initial=1) > 8 else np.ones_like(weights)


class _Layout:
    """Lists of matrices as single real vectors, in which the dot product is Re tr(A*B)."""

    def __init__(self, like: Sequence[Array]) -> None:
        self.dtype = np.result_type(float, *{M.dtype for M in like})
        ends = np.cumsum([0, *(M.size for M in like)]).tolist()
        self.parts = [(slice(*ends[k : k + 2]), M.shape) for k, M in enumerate(like)]

    def pack(self, blocks: Sequence[Array]) -> Array:
        return np.concatenate([M.ravel() for M in blocks], dtype=self.dtype).view(float)

    def unpack(self, vector: Array) -> list[Array]:
        entries = vector.view(self.dtype)
        return [entries[part].reshape(shape) for part, shape in self.parts]


class _Refinement:
    """LSQR on the weighted equations, restarted from the true residual."""

    def __init__(self, problem: BlockProblem, weights: Array, stopping: Stopping) -> None:
        self.problem, self.weights, self.stopping = problem, weights, stopping
        self.rows, self.columns = _Layout(problem.rhs), _Layout(problem.start)
        apply, self.base_condition = problem.preconditioner(weights)
        self.precondition: Map = lambda p: self.columns.pack(apply(self.columns.unpack(p)))
        self.flat = stopping.flat(self.base_condition)
        self.inverse_norm = 1.0
        self.b = self.rows.pack(self._weigh(problem.rhs))
        self.x = self.columns.pack(problem.start)
        self.r = self.b - self.forward(self.x) if self.x.any() else self.b
        self.reference = norm(self.b) or norm(self.r) or 1.0

    def _weigh(self, blocks: list[Array]) -> list[Array]:
        return [M if w == 1 else w * M for w, M in zip(self.weights, blocks, strict=True)]

    def forward(self, x: Array) -> Array:
        return self.rows.pack(self._weigh(self.problem.forward(self.columns.unpack(x))))

    def adjoint(self, r: Array) -> Array:
        return self.columns.pack(self.problem.adjoint(self._weigh(self.rows.unpack(r))))

    @property
    def error(self) -> float:
        return norm(self.r) / self.reference

    def state(self, verdict: str = "") -> State:
        condition = self.base_condition * self.inverse_norm
        return State(self.columns.unpack(self.x), verdict, condition)

    def _cycle(self, r: Array, target: float) -> Generator[tuple[float, State], None, bool]:
        """Correct x for the residual r. Yields all steps but the last; returns if it ended flat."""
        size, rest = norm(r), norm(self.r - r)
        steps = lsqr(self.forward, self.adjoint, self.precondition, r, size)
        for k, step in enumerate(steps):
            reached = step.residual <= max(target, EPS * size)
            if reached or step.slope <= self.flat:
                break
            if k:
                error = math.hypot(step.residual, rest) / self.reference
                yield error, State(self.columns.unpack(self.x + step.x))
        self.x = self.x + step.x
        self.r = self.b - self.forward(self.x)
        self.inverse_norm = max(self.inverse_norm, step.inverse_norm)
        return not reached

    def _gradient(self) -> float:
        """The preconditioned gradient's norm, relative to the right-hand side."""
        p = self.adjoint(self.r / (norm(self.r) or 1.0))
        return math.sqrt(max(dot(p, self.precondition(p)), 0.0)) * self.error

    def _lagging(self) -> Array:
        """The residual of just those equations that are not yet solved on their own scale."""
        X_norms = np.array([norm(X) for X in self.columns.unpack(self.x)])
        scales = self.weights * (self.problem.sizes @ X_norms + [*map(norm, self.problem.rhs)])
        limits = 100 * max(self.stopping.rtol, EPS) * scales
        blocks = zip(self.rows.unpack(self.r), limits, strict=True)
        return self.rows.pack([R * (norm(R) > limit) for R, limit in blocks])

    def start(self) -> tuple[float, State]:
        done = self.error <= self.stopping.rtol and not self._lagging().any()
        return self.error, self.state(SOLVED * done)

    def steps(self) -> Iterator[tuple[float, State]]:
        rtol, polishes = self.stopping.rtol, min(len(self.weights), 4)
        r, target, best = self.r, rtol * self.reference, math.inf
        while True:
            flat = yield from self._cycle(r, target)
            r, target, verdict = self.r, rtol * self.reference / 2, ""
            left = self._gradient() if flat and self.error > rtol else self.error
            stalled, best = rtol > 0 and not left < best / 2, min(left, best)
            if self.error <= rtol:
                verdict = SOLVED
            elif flat and rtol and left <= max(rtol, 2 * self.flat * self.error):
                verdict = LEAST_SQUARES if self.error > 10 * DEFAULT_RTOL else ROUNDING
            elif stalled and self.stopping.lenient and left <= 1e-6:
                verdict = LEAST_SQUARES if self.error > 100 * left else ROUNDING
            if verdict in (SOLVED, ROUNDING) and polishes and (lagging := self._lagging()).any():
                r, target, best = lagging, rtol * norm(lagging), math.inf
                verdict, stalled, polishes = "", False, polishes - 1
            yield self.error, self.state(verdict)
            if stalled:
                return


def krylov_steps(problem: BlockProblem, stopping: Stopping) -> Iterator[tuple[float, State]]:
    """The relative residuals and iterates of preconditioned LSQR, for `Stopping.run`.

    Weighting the equations leaves the solutions of a consistent system alone, but changes a least
    squares solution. So a system that proves inconsistent is solved again as it was given.
    """
    weights = equation_weights(problem.sizes)
    spread = float(weights.max(initial=1))
    run = _Refinement(problem, weights, stopping)
    yield run.start()
    for error, state in run.steps():
        if state.verdict == LEAST_SQUARES and spread > 1:
            yield error, State(state.X)
            break
        yield error, state
    if spread > 1 and (state.verdict or error > 1e-6):
        for error, state in _Refinement(problem, np.ones_like(weights), stopping).steps():
            yield error, state._replace(condition=max(state.condition, spread))
