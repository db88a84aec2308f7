"""Read the SLICOT examples in the outside reference data."""

import re

import numpy as np


def read(text, shapes):
    """Matrices of these shapes, from the numbers with a decimal point, row by row."""
    found = re.findall(r"-?\d+\.\d+(?:D[-+]\d+)?", text)
    numbers = (float(number.replace("D", "e")) for number in found)
    return [np.fromiter(numbers, float, m * n).reshape(m, n) for m, n in shapes]


def slicot(folder, name, given, found):
    problem, answer = ((folder / "slicot" / f"{name}.{k}").read_text() for k in ("dat", "res"))
    return read(problem, given), read(answer[answer.index("solution matrix") :], found)
