"""Grading a class of 30, beside nbgrader's own autograder on the same notebooks."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import Report, Target, measure, ratio
from tests.classroom import notebooks as nb
from tests.classroom.answers import ALTERNATIVES, MISTAKES

PAPER = "gander"


def _class(course: Path) -> list[tuple[dict, float]]:
    """Thirty notebooks, each with the score that it deserves."""
    marks = {c["id"]: c["metadata"].get("nbgrader", {}) for c in nb.shipped(PAPER)["cells"]}
    full = sum(mark.get("points", 0) for mark in marks.values())
    students = [(nb.blank(course, PAPER), 0)]

    def add(lost: str | None) -> dict:
        students.append((nb.solved(course, PAPER), full - (marks[lost]["points"] if lost else 0)))
        return students[-1][0]

    nb.answer(add("2-length"), "2-length", "def length(*_):\n    while True: pass")
    nb.answer(add("2-length"), "2-length", "import os\nos._exit(1)")
    for name, right, wrong, _ in MISTAKES[PAPER]:
        nb.edit(add(name), f"{name}-answer", right, wrong)
    for name, source in ALTERNATIVES[PAPER].items():
        nb.answer(add(None), name, source)
    while len(students) < 30:
        add(None)
    return students[:30]


def class_of_30() -> Report:
    from nbgrader.api import Gradebook

    with tempfile.TemporaryDirectory(prefix="mathcore-") as name:
        course = Path(name)

        def run(command: str, check: bool = True) -> None:
            arguments = [sys.executable, "-m", *command.split()]
            scripts = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
            environment = {**os.environ, "PATH": scripts}  # nbgrader's kernel is `python`
            subprocess.run(arguments, cwd=course, env=environment, capture_output=True, check=check)

        run("mathcore course .")
        deserved = {}
        for k, (notebook, score) in enumerate(_class(course)):
            deserved[f"s{k}"] = score
            nb.save(notebook, course / "copies" / f"s{k}.ipynb")
            nb.save(notebook, course / "submitted" / f"s{k}" / PAPER / f"{PAPER}.ipynb")

        def ours() -> dict[str, float]:
            run(f"mathcore grade . {PAPER} copies --out marks --jobs 2")
            rows = nb.read_grades(course / "marks" / "grades.csv")
            return {student: float(row["score"]) for student, row in rows.items()}

        def theirs() -> dict[str, float]:
            run(f"nbgrader autograde {PAPER} --force", check=False)  # the crash makes it fail
            with Gradebook(f"sqlite:///{course / 'gradebook.db'}") as book:
                return {s.student_id: s.score for s in book.assignment_submissions(PAPER)}

        def wrong(scores: dict[str, float]) -> float:
            return sum(scores.get(student) != score for student, score in deserved.items())

        grade = measure("mathcore grade, two jobs", ours, wrong, runs=1)
        peer = measure("nbgrader autograde", theirs, wrong, needs="nbgrader", runs=1)
    return Report(
        "Grading a class of 30, with one endless loop and one crash",
        "students with a wrong score",
        [grade, peer],
        [
            Target("seconds for the class", grade.seconds, at_most=300),
            Target("students with a wrong score", grade.accuracy, at_most=0),
            Target("nbgrader's time over ours", ratio(peer, grade)),
        ],
    )


CASES = [class_of_30]
