"""Run an iteration: count its steps, keep its history, and decide when and why it stops."""

import math
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from mathcore.linalg.checks import as_callback, as_count, as_scalar
from mathcore.linalg.errors import ConvergenceWarning, warn

State = TypeVar("State")

# A non-normal iteration can swell its error by many orders of magnitude and still converge, so
# growth alone counts as divergence only here, which still leaves room below overflow.
GROWTH_LIMIT = 1e100


class Monitor:
    """The stopping rules that the iterative solvers share.

    Parameters
    ----------
    name : str
        The subject of the warning, such as "The Jacobi iteration".
    rtol, maxiter, callback
        The caller's arguments, which are checked here. With ``rtol=0`` a small error never
        stops the run.

    Examples
    --------
    >>> def halving(x):
    ...     while True:
    ...         yield abs(x), x
    ...         x = x / 2
    >>> x, fields = Monitor("Halving", rtol=0.2, maxiter=10).run(halving(1.0), float)
    >>> x, fields["iterations"], fields["converged"]
    (0.125, 3, True)
    """

    def __init__(self, name: str, *, rtol: Any, maxiter: Any, callback: Any = None) -> None:
        self.name = name
        self.rtol = as_scalar(rtol, "rtol", at_least=0)
        self.maxiter = as_count(maxiter, "maxiter")
        self.callback = as_callback(callback)

    def run(
        self,
        steps: Iterator[tuple[float, State]],
        present: Callable[[State], Any],
        *,
        growth: float = GROWTH_LIMIT,
        advice: str | Callable[[], str] = "",
        verdict: Callable[[State], str] | None = None,
    ) -> tuple[Any, dict[str, Any]]:
        """Follow `steps`, and warn unless they converge.

        Parameters
        ----------
        steps : iterator
            Yields (relative error, state): first the start, then one pair a step. It must not
            change a state that it has yielded. It ends only if it can get no further.
        present : callable
            Makes the caller's own copy of the iterate in a state, for the callback and the result.
        growth : float
            The factor over the starting error that means divergence. Lower it for an iteration
            that is known to have no transient growth.
        advice : str or callable
            Added to the warning on divergence. A function is called only then.
        verdict : callable, optional
            Replaces the test against `rtol`. For a state that has converged it says how, as in
            "converged to a least squares solution"; for any other it returns "".

        Returns
        -------
        iterate
            `present` of the last state whose error was finite.
        fields : dict
            The keyword arguments of `IterativeResult`.
        """

        def success() -> str:
            return "converged" * bool(error <= self.rtol) if verdict is None else verdict(state)

        with _quiet():
            error, state = next(steps)
        history, ceiling = [error], growth * max(error, 1.0)
        ending = "" if math.isfinite(error) else "diverged"
        while not ending and len(history) <= self.maxiter and not (self.rtol and success()):
            with _quiet():
                step = next(steps, None)
            if step is None or not math.isfinite(step[0]):
                ending = "stalled" if step is None else "diverged"
                break
            error, state = step
            history.append(error)
            if self.callback is not None:
                self.callback(present(state))
            if error > ceiling:
                ending = "diverged"
        message = self._message(history, success(), ending)
        if not success():
            hint = "diverged" in message and (advice() if callable(advice) else advice)
            warn(f"{self.name} {message}{f'; {hint}' if hint else ''}", ConvergenceWarning)
        return present(state), {
            "converged": bool(success()),
            "iterations": len(history) - 1,
            "history": np.array(history),
            "message": message,
        }

    def _message(self, history: list[float], success: str, ending: str) -> str:
        count, error = len(history) - 1, history[-1]
        steps = f"{count} step{'s' * (count != 1)}"
        short = f"with relative error {error:.1e} (rtol = {self.rtol:g})"
        if success:
            return f"{success} in {steps}"
        if ending == "diverged":
            return f"diverged, and was stopped after {steps}"
        if ending == "stalled":
            return f"stalled after {steps} {short}"
        if error > history[0] and error > history[count // 2]:
            return f"reached maxiter = {count} {short} and growing, so it may have diverged"
        return f"reached maxiter = {count} {short}"


def direct_fields(error: float, message: str) -> dict[str, Any]:
    """The keyword arguments of `IterativeResult` for a method that takes no steps."""
    return {"converged": True, "iterations": 0, "history": np.array([error]), "message": message}


def _quiet() -> np.errstate:
    return np.errstate(over="ignore", invalid="ignore")  # reported as divergence instead
