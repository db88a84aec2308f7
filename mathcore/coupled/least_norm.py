"""Move a least squares solution to the one of least Frobenius norm.

A preconditioner changes the norm in which LSQR's answer is least. The answer of least Frobenius
norm is its projection on the range of the adjoint. That is a least squares problem too, whose
fitted values no preconditioner can change.
"""

from dataclasses import replace
from itertools import islice

import numpy as np

from mathcore.coupled.gram import block_problem
from mathcore.coupled.operators import shifted
from mathcore.coupled.system import System
from mathcore.linalg.blocks import BlockProblem, State, Stopping, krylov_steps
from mathcore.linalg.checks import Array
from mathcore.linalg.errors import ConvergenceWarning, warn
from mathcore.linalg.scaling import norm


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


def shortest(system: System, X: list[Array], maxiter: int) -> tuple[list[Array], bool]:
    """The solution of least norm, from any solution X in the caller's units, and if it is found."""
    stopping = Stopping("LSQR", 0, None, maxiter, None)
    problem = block_problem(system)
    if not any(M.any() for M in X) or not _has_null_space(problem, stopping):
        return X, True
    dual = system.transposed(X)
    state = _solve(block_problem(dual), stopping)
    if state.verdict:
        # Solving again from the projection removes the error that it has left in the residual.
        parts = zip(dual.forward(state.X), system.powers, strict=True)
        start = [shifted(M, dual.rhs_power + power - system.rhs_power) for M, power in parts]
        state = _solve(replace(problem, start=start), stopping)
    if not state.verdict:
        warn(
            "LSQR found a least squares solution, but did not converge to the one of least norm",
            ConvergenceWarning,
        )
        return X, False
    return system.present(state.X), True
