"""Mark one submission."""

import shutil
import tempfile
import threading
from dataclasses import dataclass, field
from pathlib import Path

from mathcore.classroom.assignment import Assignment, Script, Step
from mathcore.classroom.kernel import Outcome
from mathcore.classroom.notebook import Cell
from mathcore.classroom.runner import Runner
from mathcore.classroom.settings import Limits

_ORDINARY = ("NotImplementedError", "WrongAnswer")


@dataclass(frozen=True)
class Mark:
    """One exercise: the student's cells since the last one, the test's outcome and the score.

    A score of None is left for the teacher to fill in.
    """

    name: str
    points: float
    score: float | None
    work: list[tuple[Cell, Outcome]] = field(default_factory=list)
    test: Outcome | None = None


@dataclass(frozen=True)
class Marks:
    """One submission's marks, and what the teacher should know of it."""

    exercises: list[Mark]
    notes: list[str]

    @property
    def score(self) -> float | None:
        """The total, or None if nothing has been marked."""
        scores = [mark.score for mark in self.exercises if mark.score is not None]
        return sum(scores) if scores else None

    @property
    def points(self) -> float:
        """The most that can be earned."""
        return sum(mark.points for mark in self.exercises)


def unmarked(assignment: Assignment, note: str, score: float | None) -> Marks:
    """The same score for every exercise of a submission that was not run."""
    cells = assignment.exercises
    return Marks([Mark(cell.grade_id, cell.points or 0, score) for cell in cells], [note])


def _score(test: Outcome, points: float) -> float:
    """nbgrader's rule: an error or stderr earns nothing, and a final number is partial credit.

    Where `check` has judged the mathematics, a library's chatter on stderr does not count.
    """
    if test.stopped or test.error_name or (test.wrote_to_stderr and not test.checks_passed):
        return 0
    try:
        credit = float(test.value or "nan")
    except ValueError:
        return points
    return credit if 0 <= credit <= points else points


def _copy_data(source: Path, folder: Path) -> None:
    """Copy the files that a teacher keeps beside the source notebook, but no notebook or backup."""
    for path in source.rglob("*"):
        relative = path.relative_to(source)
        if path.is_file() and ".ipynb" not in str(relative).lower():
            target = folder / relative
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target)


def _causes(mark: Mark) -> list[str]:
    """What a teacher should know of one exercise. A wrong or blank answer is no news."""
    causes = [f"a cell before its test {o.stopped}" for _, o in mark.work if o.stopped]
    if mark.test is None:
        return [*causes, "to be marked by hand"]
    if mark.score != mark.points:
        errors = [o.error_name for _, o in mark.work if o.error_name and not o.stopped]
        causes += [f"a cell before its test raised {e}" for e in errors if e not in _ORDINARY]
    return causes + [mark.test.stopped] * bool(mark.test.stopped)


def _run(steps: list[Step], runner: Runner) -> Marks:
    marks = []
    work: list[tuple[Cell, Outcome]] = []
    last = max(k for k, step in enumerate(steps) if step.cell.points is not None)
    for step in steps[: last + 1]:
        cell, outcome = step.cell, Outcome()
        if cell.kind == "code" and cell.source.strip():
            outcome = runner.run(cell.source, is_test=cell.is_test)
        if cell.points is None:
            if step.own or outcome.stopped or outcome.error_name:
                work.append((cell if step.own else Cell("code", "# A cell given to you"), outcome))
            continue
        score, test = (_score(outcome, cell.points), outcome) if cell.is_test else (None, None)
        marks.append(Mark(cell.grade_id, cell.points, score, work, test))
        work = []
    notes = (f"{mark.name}: {cause}" for mark in marks for cause in _causes(mark))
    return Marks(marks, list(dict.fromkeys(notes)))


def mark(script: Script, data: Path, limits: Limits, cancel: threading.Event) -> Marks:
    """Run a submission in a temporary folder, with copies of the files in `data`, and mark it."""
    with tempfile.TemporaryDirectory(prefix="mathcore-", ignore_cleanup_errors=True) as folder:
        _copy_data(data, Path(folder))
        with Runner(Path(folder), limits, cancel) as runner:
            marks = _run(script.steps, runner)
    return Marks(marks.exercises, [*script.notes, *marks.notes])
