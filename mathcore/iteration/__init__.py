"""The family of iterations x ← x + μG(b − Ax)."""

from mathcore.iteration.stationary import StationaryResult, stationary_iteration

__all__ = ["StationaryResult", "stationary_iteration"]
