"""Assignments for a course: setting them, checking answers and grading a class.

Notebooks import one name from here, `check`. Courses and submitted notebooks outlive a release,
so its signature, and the name and meaning of every exercise, stay as they are.
"""

import sys
from types import ModuleType

__all__ = ["check"]


def check(exercise: str, *answers: object, seed: int = 0) -> None:
    """Judge the answers to one exercise by their mathematics.

    Parameters
    ----------
    exercise : str
        The paper and the exercise, such as ``"gander/gradient"``.
    *answers
        The SymPy expressions, functions or numbers that the exercise asks for.
    seed : int
        Chooses the random instances. A course's hidden tests pass a seed of their own.

    Raises
    ------
    AssertionError
        If the answer is wrong. The message is a hint.
    InputError
        If there is no such exercise, or it takes another number of answers.

    Examples
    --------
    >>> check("ding-chen-conference/theorem-1", [[1, 0], [0, 1]], [[1, 0], [0, 1]], 0.5)
    ... # doctest: +ELLIPSIS
    Traceback (most recent call last):
    mathcore.classroom.answers.WrongAnswer: Condition (4) holds here...
    """
    from mathcore.classroom.exercises import judge

    judge(exercise, answers, seed)
    print(f"{exercise}: correct on {'the practice' if seed == 0 else 'further'} instances.")


class _Package(ModuleType):
    """Every test cell imports `check` afresh, so an answer cell must not replace it here."""

    def __setattr__(self, name: str, value: object) -> None:
        if name == "check":
            raise AttributeError("mathcore.classroom.check cannot be replaced")
        super().__setattr__(name, value)


sys.modules[__name__].__class__ = _Package
