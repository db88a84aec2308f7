"""Grade a folder of submissions in parallel, and write the grades and the feedback."""

import os
import re
import sys
import threading
import unicodedata
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace
from pathlib import Path

import psutil

from mathcore.classroom.assignment import Assignment
from mathcore.classroom.marking import Marks, mark_file, unmarked
from mathcore.classroom.reports import feedback_page, grades_csv, number
from mathcore.classroom.settings import Limits, read_settings
from mathcore.linalg.checks import as_count, as_scalar
from mathcore.linalg.errors import InputError
from mathcore.papers.files import OutputFolder

# What operating systems, archives and Jupyter leave in a folder. Nobody handed these in.
_LITTER = re.compile(r"\.DS_Store|\._.*|__MACOSX|\.ipynb_checkpoints|Thumbs\.db|[Dd]esktop\.ini")
_UNSAFE = re.compile(r'[<>:"/\\|?*\x00-\x1f]|^\.|^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$))', re.I)


def _say(line: str) -> None:
    """Print a line that holds a student's name, without its control characters."""
    print("".join(letter if letter.isprintable() else "?" for letter in line), flush=True)


def _students(folder: Path, out: Path) -> dict[str, Path]:
    """Each file under its student's name, or its whole name where two would be confused."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder of submissions; unpack an archive first")
    if folder.resolve() in (out.resolve(), out.resolve() / "feedback"):
        raise InputError("--out must not be the folder of submissions, which is never changed")
    paths = [
        path
        for path in sorted(folder.iterdir(), key=lambda path: (path.name.casefold(), path.name))
        if not _LITTER.fullmatch(path.name) and not (path.is_dir() and _holds(path, out))
    ]
    if not paths:
        raise InputError(f"{folder} holds no submissions")
    names = [
        unicodedata.normalize("NFC", os.fsencode(p.name).decode(errors="replace")) for p in paths
    ]
    stems = [re.sub(r"(?i)(?<=.)(\.ipynb)+(\.txt|\.json)?$", "", name) for name in names]
    count, students = Counter(stems), {}
    for path, name, stem in zip(paths, names, stems, strict=True):
        student = stem if count[stem] == 1 else name
        while student in students:
            student += " (again)"
        students[student] = path
    return students


def _holds(folder: Path, other: Path) -> bool:
    return other.resolve().is_relative_to(folder.resolve())


def _default_jobs(limits: Limits) -> int:
    """A job a core, but no more than would fit in memory if each reached its limit."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return max(1, min(cores, int(psutil.virtual_memory().total / 2**20 / limits.memory_mib) - 1))


def _mark_all(
    assignment: Assignment, students: dict[str, Path], limits: Limits, jobs: int
) -> dict[str, Marks]:
    marks: dict[str, Marks] = {}
    cancel, pool = threading.Event(), ThreadPoolExecutor(jobs)
    try:
        pending = {
            pool.submit(mark_file, assignment, path, limits, cancel): student
            for student, path in students.items()
        }
        for future in as_completed(pending):
            if error := future.exception():  # the grader's fault, so the scores stay empty
                own = unmarked(assignment, f"not graded: {type(error).__name__}: {error}", None)
            else:
                own = future.result()
            marks[pending[future]] = own
            notes = f" ({'; '.join(own.notes)})" if own.notes else ""
            total = f"{number(own.score) or '-'}/{number(own.points)}"
            _say(f"[{len(marks)}/{len(students)}] {pending[future]}: {total}{notes}")
    finally:
        cancel.set()
        pool.shutdown(cancel_futures=True)
    return {student: marks[student] for student in students}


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
    students = _students(submissions, out)
    OutputFolder(out / "feedback")  # refuses an unusable folder before the work, not after it
    _say(f"Grading {len(students)} submissions of {paper}, {min(jobs, len(students))} at a time")
    marks = _mark_all(assignment, students, limits, jobs)
    files = {"grades.csv": grades_csv([cell.grade_id for cell in assignment.exercises], marks)}
    for name, (student, own) in zip(_page_names(list(marks)), marks.items(), strict=True):
        files[name] = feedback_page(student, paper, own)
    _write(OutputFolder(out), files)
    _say(f"Wrote a feedback page for each student in {out / 'feedback'}")
    if failed := [
        own for own in marks.values() if own.notes and own.notes[0].startswith("not graded")
    ]:
        raise InputError(f"{len(failed)} of the submissions were {failed[0].notes[0]}")
