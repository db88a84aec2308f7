"""The checkers, a module a paper.

A checker takes a random generator and the student's answers, and raises `WrongAnswer` with a hint.
It judges by properties, finite differences or a Kronecker solve, never through mathcore's solvers.
"""

import inspect
import warnings
from collections.abc import Sequence
from importlib import import_module

import numpy as np

from mathcore.classroom.answers import quiet
from mathcore.linalg.checks import as_choice, as_count
from mathcore.linalg.errors import InputError

PAPERS = ("gander", "chu", "shim-chen", "ding-chen-conference", "ding-chen-journal")

# The grader counts these, so a test cell that was kept from running earns nothing.
passed: list[str] = []


def judge(exercise: str, answers: Sequence[object], seed: int) -> None:
    """Run the checker of ``"paper/exercise"`` on instances drawn from `seed`."""
    paper, _, name = str(exercise).partition("/")
    module = as_choice(paper, "The exercise's paper", PAPERS).replace("-", "_")
    checkers = import_module(f"{__name__}.{module}").EXERCISES
    checker = checkers[as_choice(name, f"An exercise of {paper}", list(checkers))]
    wanted = list(inspect.signature(checker).parameters)[1:]
    if len(answers) != len(wanted):
        raise InputError(f"{exercise} takes {', '.join(wanted)}, but got {len(answers)} answers")
    rng = np.random.default_rng([as_count(seed, "seed"), *name.encode()])
    with quiet(), warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        checker(rng, *answers)
    passed.append(exercise)
