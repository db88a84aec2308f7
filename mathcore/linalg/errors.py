"""The errors and warnings that every solver uses."""

import inspect
import warnings

from numpy.linalg import LinAlgError


class InputError(ValueError):
    """An argument is unusable. The message names the argument and the cause."""


class InfeasibleError(InputError):
    """No point satisfies the constraint. The message gives the feasible range."""


class SingularError(LinAlgError):
    """A unique solution is promised, and none exists to working precision."""


class ConvergenceWarning(RuntimeWarning):
    """An iteration stopped early or diverged. Its result has ``converged=False``."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn, pointing at the first caller outside mathcore."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").split(".")[0] == "mathcore":
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)
