"""The nearest real normal matrix with a given spectrum, after Chu."""

from mathcore.normal.flow import FlowResult, descent_flow
from mathcore.normal.nearest import NormalResult, nearest_normal

__all__ = ["FlowResult", "NormalResult", "descent_flow", "nearest_normal"]
