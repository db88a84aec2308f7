"""Sylvester equations, coupled Sylvester equations and general coupled matrix equations."""

from mathcore.coupled.general import CoupledResult, solve_coupled
from mathcore.coupled.generalized import solve_generalized_sylvester
from mathcore.coupled.pair import CoupledSylvesterResult, solve_coupled_sylvester
from mathcore.coupled.sylvester import solve_sylvester

__all__ = [
    "CoupledResult",
    "CoupledSylvesterResult",
    "solve_coupled",
    "solve_coupled_sylvester",
    "solve_generalized_sylvester",
    "solve_sylvester",
]
