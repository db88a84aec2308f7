"""What the notebooks use beside the mathematics: printed data, the ledger, figures and tables."""

from mathcore.papers import check
from mathcore.papers.display import figure, slider, table
from mathcore.papers.ledger import Ledger
from mathcore.papers.typeset import show

__all__ = ["Ledger", "check", "figure", "show", "slider", "table"]
