"""Mark one submission."""

import shutil
import tempfile
import threading
from dataclasses import dataclass, field
from pathlib import Path

from mathcore.classroom.assignment import Assignment, Step
from mathcore.classroom.notebook import Cell, read_notebook
from mathcore.classroom.runner import Outcome, Runner
from mathcore.classroom.settings import Limits
from mathcore.linalg.errors import InputError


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
    """nbgrader's rule: an error or stderr earns nothing, and a final number is partial credit."""
    if test.stopped or test.error_name or test.wrote_to_stderr:
        return 0
    try:
        credit = float(test.value or "nan")
    except ValueError:
        return points
    return credit if 0 <= credit <= points else points


def _copy_data(source: Path, folder: Path) -> None:
    """Copy the files that a teacher keeps beside the source notebook, but no notebook."""
    for path in source.rglob("*"):
        if path.is_file() and path.suffix.lower() != ".ipynb":
            target = folder / path.relative_to(source)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target)


def _run(steps: list[Step], runner: Runner) -> Marks:
    marks, notes = [], []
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
        name = cell.grade_id
        notes += [f"{name}: a cell before its test {o.stopped}" for _, o in work if o.stopped]
        notes += [f"{name}: {outcome.stopped}"] * bool(outcome.stopped)
        if cell.is_test:
            marks.append(Mark(name, cell.points, _score(outcome, cell.points), work, outcome))
        else:
            marks.append(Mark(name, cell.points, None, work))
            notes.append(f"{name}: to be marked by hand")
        work = []
    return Marks(marks, list(dict.fromkeys(notes)))


def mark_file(assignment: Assignment, path: Path, limits: Limits, cancel: threading.Event) -> Marks:
    """Run a submission in a temporary folder and mark it. The file itself is only read."""
    try:
        submission = read_notebook(path, limits.file_mib)
        steps, notes = assignment.merge(submission)
    except InputError as error:
        return unmarked(assignment, str(error), 0)
    with tempfile.TemporaryDirectory(prefix="mathcore-", ignore_cleanup_errors=True) as folder:
        _copy_data(assignment.path.parent, Path(folder))
        with Runner(Path(folder), limits, cancel) as runner:
            marks = _run(steps, runner)
    return Marks(marks.exercises, [*submission.notes, *notes, *marks.notes])
