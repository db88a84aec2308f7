"""Find the students in a folder as a learning platform exports it."""

import os
import re
import unicodedata
from collections import Counter
from pathlib import Path

from mathcore.linalg.errors import InputError

# What operating systems, archives and Jupyter leave in a folder. Nobody handed these in.
_LITTER = re.compile(r"\.DS_Store|\._.*|__MACOSX|\.ipynb_checkpoints|Thumbs\.db|[Dd]esktop\.ini")


def _notebook_in(path: Path) -> Path:
    """The path itself, or the only notebook in it if the platform gave each student a folder."""
    if not os.path.isdir(path):
        return path
    found = [
        file
        for file in path.rglob("*.[iI][pP][yY][nN][bB]")
        if not any(map(_LITTER.fullmatch, file.relative_to(path).parts))
    ]
    return found[0] if len(found) == 1 else path


def find_students(folder: Path, out: Path) -> dict[str, Path]:
    """Each file under its student's name, or under its whole name where two would be confused."""
    if not folder.exists():
        raise InputError(f"there is no folder {folder}")
    if not folder.is_dir():
        raise InputError(f"{folder} is a file; give a folder of submissions, unpacked")
    out = out.resolve()
    if folder.resolve() in (out, out / "feedback"):
        raise InputError("--out must not be the folder of submissions, which is never changed")
    paths = [
        path
        for path in sorted(folder.iterdir(), key=lambda path: (path.name.casefold(), path.name))
        if not _LITTER.fullmatch(path.name) and not out.is_relative_to(folder.resolve() / path.name)
    ]
    if not paths:
        raise InputError(f"{folder} holds no submissions")
    # macOS stores an accent apart from its letter.
    names = [
        unicodedata.normalize("NFC", os.fsencode(p.name).decode(errors="replace")) for p in paths
    ]
    stems = [re.sub(r"(?i)(?<=.)(\.ipynb)+(\.txt|\.json)?$", "", name) for name in names]
    count, students = Counter(stems), {}
    for path, name, stem in zip(paths, names, stems, strict=True):
        student = stem if count[stem] == 1 else name
        while student in students:
            student += " (again)"
        students[student] = _notebook_in(path)
    return students
