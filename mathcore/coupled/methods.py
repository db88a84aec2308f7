"""Run one of the methods that the two coupled solvers share."""

from collections.abc import Sequence
from typing import Any

from mathcore.coupled.gram import block_problem
from mathcore.coupled.iterations import gradient_iteration, least_squares_iteration, pair_iteration
from mathcore.coupled.kronecker import solve_kronecker
from mathcore.coupled.least_norm import shortest
from mathcore.coupled.system import System, require_finite
from mathcore.coupled.terms import Term
from mathcore.linalg.blocks import Stopping, krylov_steps
from mathcore.linalg.checks import Array, as_choice, as_scalar
from mathcore.linalg.errors import InputError
from mathcore.linalg.monitor import direct_fields
from mathcore.linalg.scaling import norm

NAMES = {
    "auto": "LSQR",
    "krylov": "LSQR",
    "least_squares": "The least squares iteration",
    "gradient": "The gradient iteration",
    "kronecker": "The Kronecker solve",
}


def read_method(method: Any, mu: Any) -> tuple[str, float | None]:
    """The checked method and step."""
    method = as_choice(method, "method", list(NAMES))
    if mu is None:
        return method, None
    if method not in ("least_squares", "gradient"):
        raise InputError(
            f"mu is the step of 'least_squares' and 'gradient' only, but method is {method!r}"
        )
    return method, as_scalar(mu, "mu", above=0)


def run_method(
    terms: Sequence[Term],
    rhs: Sequence[Array],
    start: Sequence[Array],
    method: str,
    mu: float | None,
    stopping: Stopping,
    *,
    pair: bool = False,
    least_norm: bool = False,
) -> tuple[list[Array], dict[str, Any]]:
    """The unknowns, and the result's other fields. With `pair`, the terms are those of (7)."""
    # Equations in the paper's form, one term a block, get (25) exactly as it is written.
    literal = method == "least_squares" and len({t[:2] for t in terms}) == len(terms)
    one_unit = method in ("gradient", "kronecker")
    system = System(terms, rhs, start, share=not literal, one_unit=one_unit)
    if method == "kronecker":
        X = solve_kronecker(system, unique=pair)
        error = norm(*system.residual(X)) / (norm(*system.rhs) or 1.0)
        X, fields = system.present(X), direct_fields(error, "solved through the Kronecker matrix")
    elif method in ("auto", "krylov"):
        X, fields = stopping.run(krylov_steps(block_problem(system), stopping), system.present)
    else:
        least_squares = pair_iteration if pair else least_squares_iteration
        iteration = (gradient_iteration if method == "gradient" else least_squares)(system, mu)
        X, fields = stopping.run(iteration.steps(stopping), system.present, iteration.advice)
        mu = iteration.mu if mu is None else mu
    if fields["converged"]:
        require_finite(X)
    if least_norm and fields["converged"] and method != "kronecker":
        X, fields["converged"] = shortest(System(terms, rhs, start), X, stopping.monitor.maxiter)
        fields["message"] += ", but not to the solution of least norm" * (not fields["converged"])
    return X, {"residual_norm": system.residual_norm(X), "mu": mu, **fields}
