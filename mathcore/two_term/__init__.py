"""The least norm, least residual solution of AXB* + CYD* = E, after Shim and Chen."""

from mathcore.two_term.problem import TwoTermProblem, TwoTermResult, lstsq_two_term

__all__ = ["TwoTermProblem", "TwoTermResult", "lstsq_two_term"]
