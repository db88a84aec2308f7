"""The example of section V. The journal prints the same numbers, in one table instead of two."""

from mathcore.papers.ding_chen_journal.data import MU, START, TABLE, A, B, C, D, E, F, X, Y

__all__ = [
    "FIGURE_STEPS",
    "MU",
    "START",
    "TABLE_I",
    "TABLE_II",
    "A",
    "B",
    "C",
    "D",
    "E",
    "F",
    "X",
    "Y",
]

TABLE_I = {k: row[:4] for k, row in TABLE.items()}  # x11, x12, x21, x22
TABLE_II = {k: row[4:] for k, row in TABLE.items()}  # y11, y12, y21, y22, δ in per cent

# Our text of Figure 1 has no caption. These are the two steps in the journal's, and the tables'.
FIGURE_STEPS = {"1/4": 1 / 4, "1/2": 1 / 2, "1/1.10": MU}
