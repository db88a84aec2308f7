"""Grade a folder of submissions in parallel, and write the grades and the feedback."""

import os
import re
import sys
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import replace
from pathlib import Path

import psutil

from mathcore.classroom.assignment import Assignment, Script
from mathcore.classroom.marking import Marks, mark, unmarked
from mathcore.classroom.notebook import read_notebook
from mathcore.classroom.reports import feedback_page, grades_csv, number
from mathcore.classroom.settings import Limits, read_settings
from mathcore.classroom.submissions import find_students
from mathcore.linalg.checks import as_count, as_scalar
from mathcore.linalg.errors import InputError
from mathcore.papers.files import OutputFolder

_UNSAFE = re.compile(r'[<>:"/\\|?*\x00-\x1f]|^\.|^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$))', re.I)


def _say(line: str) -> None:
    """Print a line that holds a student's name, without its control characters."""
    print("".join(letter if letter.isprintable() else "?" for letter in line), flush=True)


def _default_jobs(limits: Limits) -> int:
    """A job a core, but no more than would fit in memory if each reached its limit."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return max(1, min(cores, int(psutil.virtual_memory().total / 2**20 / limits.memory_mib) - 1))


def _read(assignment: Assignment, path: Path, limits: Limits) -> Script | str:
    """What to run for a submission, or why there is nothing."""
    try:
        return assignment.merge(read_notebook(path, limits.file_mib))
    except InputError as error:
        return str(error)


def _finished(futures: Iterable[Future[Marks]]) -> Iterator[Future[Marks]]:
    """As `as_completed`, whose endless wait is deaf to Ctrl-C on Windows."""
    pending = set(futures)
    while pending:
        done, pending = wait(pending, timeout=0.5, return_when=FIRST_COMPLETED)
        yield from done


def _mark_all(
    assignment: Assignment, students: dict[str, Path], limits: Limits, jobs: int
) -> tuple[dict[str, Marks], list[BaseException]]:
    """Everyone's marks, and the grader's own failures, for which the scores stay empty."""
    # Every file is read before any student's code runs.
    scripts = {student: _read(assignment, path, limits) for student, path in students.items()}
    marks: dict[str, Marks] = {}
    failures = []
    cancel, pool = threading.Event(), ThreadPoolExecutor(jobs)

    def work(script: Script | str) -> Marks:
        if isinstance(script, str):
            return unmarked(assignment, script, 0)
        return mark(script, assignment.path.parent, limits, cancel)

    try:
        futures = {pool.submit(work, script): student for student, script in scripts.items()}
        for future in _finished(futures):
            if error := future.exception():
                failures.append(error)
            own = unmarked(assignment, f"not graded: {error}", None) if error else future.result()
            marks[futures[future]] = own
            notes = f" ({'; '.join(own.notes)})" if own.notes else ""
            total = f"{number(own.score) or '-'}/{number(own.points)}"
            _say(f"[{len(marks)}/{len(students)}] {futures[future]}: {total}{notes}")
    finally:
        cancel.set()
        pool.shutdown(cancel_futures=True)
    return {student: marks[student] for student in students}, failures


def _page_names(students: list[str]) -> list[str]:
    """File names that every system accepts, and that differ even where case is ignored."""
    names: dict[str, str] = {}
    for student in students:
        name = _UNSAFE.sub("_", student).encode()[:200].decode(errors="ignore")
        while name.casefold() in names:
            name += "_"
        names[name.casefold()] = f"feedback/{name}.html"
    return list(names.values())


def _write(folder: OutputFolder, files: dict[str, bytes]) -> None:
    """Write each file, or put it beside one that the teacher has edited or holds open."""
    for name, content in files.items():
        stem, suffix = name.rsplit(".", 1)
        spares = (f"{stem}.new{k if k > 1 else ''}.{suffix}" for k in range(1, 100))
        for choice in name, *(spare for spare in spares if spare not in files):
            try:
                folder.write({choice: content})
            except (InputError, PermissionError):
                continue
            if choice != name:
                _say(f"Kept your {folder.path / name}; the new one is {folder.path / choice}")
            elif suffix == "csv":
                _say(f"Wrote {folder.path / name}")
            break
        else:
            raise InputError(f"cannot write {folder.path / name}; choose another --out")


def grade(
    course: Path,
    paper: str,
    submissions: Path,
    out: Path,
    *,
    jobs: int | None = None,
    timeout: float | None = None,
) -> None:
    """Grade every file in `submissions` against the course's source notebook for `paper`.

    Writes ``grades.csv`` and ``feedback/STUDENT.html`` in `out`. `jobs` submissions run at once,
    and `timeout` replaces the course's limit on the seconds that a cell may take.
    """
    limits = read_settings(course).limits
    if timeout is not None:
        seconds = as_scalar(timeout, "timeout", above=0)
        whole = max(limits.notebook_seconds, 10 * seconds)
        limits = replace(limits, cell_seconds=seconds, notebook_seconds=whole)
    jobs = _default_jobs(limits) if jobs is None else as_count(jobs, "jobs", at_least=1)
    assignment = Assignment(course / "source" / paper / f"{paper}.ipynb")
    OutputFolder(out / "feedback")  # refuses an unusable folder before the work, not after it
    students = find_students(submissions, out)
    _say(f"Grading {paper}: {len(students)} to grade, {min(jobs, len(students))} at a time")
    marks, failures = _mark_all(assignment, students, limits, jobs)
    files = {"grades.csv": grades_csv([cell.grade_id for cell in assignment.exercises], marks)}
    for name, (student, own) in zip(_page_names(list(marks)), marks.items(), strict=True):
        files[name] = feedback_page(student, paper, own)
    _write(OutputFolder(out), files)
    _say(f"Wrote a feedback page for each student in {out / 'feedback'}")
    if failures:
        raise InputError(f"{len(failures)} of the submissions were not graded: {failures[0]}")
