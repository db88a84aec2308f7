"""Move a least squares solution to the one of least Frobenius norm.

A preconditioner changes the norm in which LSQR's answer is least. The answer of least Frobenius
norm is its projection on the range of the adjoint. That is a least squares problem too, whose
fitted values no preconditioner can change.
"""

import math
from dataclasses import replace
from itertools import islice

import numpy as np

from mathcore.coupled.gram import block_problem
from mathcore.coupled.system import System
from mathcore.linalg.blocks import BlockProblem, State, Stopping, krylov_steps
from mathcore.linalg.checks import Array
from mathcore.linalg.errors import ConvergenceWarning, warn
from mathcore.linalg.scaling import norm, shifted

REFINEMENTS = 5


def _solve(problem: BlockProblem, stopping: Stopping) -> State:
    with np.errstate(over="ignore", invalid="ignore"):
        for _, state in islice(krylov_steps(problem, stopping), stopping.monitor.maxiter + 1):
            if state.verdict:
                break
    return state


def _has_null_space(problem: BlockProblem, stopping: Stopping) -> bool:
    """Whether the solver fails to recover random unknowns from their image."""
    if sum(C.size for C in problem.rhs) < sum(X.size for X in problem.start):
        return True
    rng = np.random.default_rng(0)
    probe = [rng.standard_normal(X.shape).astype(X.dtype) for X in problem.start]
    if probe[0].dtype.kind == "c":  # the map may be linear over the reals only
        probe = [Z + 1j * rng.standard_normal(Z.shape) for Z in probe]
    zeros = [np.zeros_like(Z) for Z in probe]
    found = _solve(replace(problem, rhs=problem.forward(probe), start=zeros), stopping).X
    return not norm(*map(np.subtract, found, probe)) <= 1e-6 * norm(*probe)


def _projection(system: System, X: list[Array], stopping: Stopping) -> list[Array] | None:
    """X less its part in the null space, both in the system's units; None if LSQR fails."""
    dual = system.transposed(system.present(X))
    state = _solve(block_problem(dual), stopping)
    parts = zip(dual.forward(state.X), system.powers, strict=True)
    fitted = [shifted(M, dual.rhs_power + power - system.rhs_power) for M, power in parts]
    return fitted if state.verdict else None


def shortest(system: System, X: list[Array], maxiter: int) -> tuple[list[Array], bool]:
    """The solution of least norm, from any solution X in the caller's units, and if it is found."""
    stopping = Stopping("LSQR", 0, None, maxiter, None)
    problem = block_problem(system)
    if not any(M.any() for M in X) or not _has_null_space(problem, stopping):
        return X, True
    # X may be far longer than its projection, and so leave rounding errors in it. Iterative
    # refinement removes them, with each correction projected in its turn.
    correction, total = system.absorb(X), [np.zeros_like(M) for M in system.start]
    last = math.inf
    for _ in range(REFINEMENTS):
        if (change := _projection(system, correction, stopping)) is None:
            break
        total, size = list(map(np.add, total, change)), norm(*system.present(change))
        stalled, last = size > last / 2, size
        if stalled or last <= 1e-12 * norm(*system.present(total)):
            break
        state = _solve(replace(problem, start=total), stopping)
        if not state.verdict:
            break
        correction = list(map(np.subtract, state.X, total))
    if not last <= 1e-3 * norm(*system.present(total)):
        warn(
            "LSQR found a least squares solution, but did not converge to the one of least norm",
            ConvergenceWarning,
        )
        return X, False
    return system.present(total), True
