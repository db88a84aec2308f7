"""Create an nbgrader course from the five assignments."""

import hashlib
import logging
import re
import tempfile
from pathlib import Path

import nbformat
import sqlalchemy
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from nbgrader.converters import GenerateAssignment, NbGraderException
from nbgrader.coursedir import CourseDirectory
from nbgrader.dbutil import ALEMBIC_DIR

from mathcore.classroom.exercises import PAPERS
from mathcore.classroom.settings import SETTINGS, Settings, read_settings
from mathcore.linalg.errors import InputError
from mathcore.papers.files import OutputFolder, notebook_folder

_GRADEBOOK = "gradebook.db"

_CONFIG = b"""\
# Settings for nbgrader's own commands. `mathcore grade` reads course.json instead.
c = get_config()  # noqa: F821

# Put back a test cell that a student has deleted.
c.OverwriteCells.add_missing_cells = True
"""


def _seeded(paper: str, course_seed: int) -> bytes:
    """A shipped assignment, with a seed of its own in its hidden tests.

    nbgrader's feedback shows hidden tests, so one assignment's seed must not give away the next.
    """
    seed = int(hashlib.sha256(f"{course_seed}/{paper}".encode()).hexdigest()[:12], 16)
    text = (notebook_folder() / "assignments" / f"{paper}.ipynb").read_text(encoding="utf-8")
    notebook = nbformat.reads(text, 4)
    for cell in notebook.cells:
        visible, marker, hidden = cell.source.partition("### BEGIN HIDDEN TESTS")
        cell.source = visible + marker + re.sub(r"\bseed=\d+", f"seed={seed}", hidden)
    return (nbformat.writes(notebook) + "\n").encode()


def _start_gradebook(url: str) -> None:
    """Stamp a new gradebook's schema version.

    Left to itself nbgrader runs the ``alembic`` command for this, and fails unless the virtual
    environment has been activated.
    """
    with sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool).begin() as connection:
        MigrationContext.configure(connection).stamp(ScriptDirectory(ALEMBIC_DIR), "head")


def _release(sources: dict[str, bytes]) -> dict[str, bytes]:
    """The students' versions and the gradebook, as nbgrader generates them from the sources."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        root = Path(scratch)
        OutputFolder(root).write(sources)
        converter = GenerateAssignment(CourseDirectory(root=str(root), assignment_id="*"))
        _start_gradebook(converter.coursedir.db_url)
        converter.log.setLevel(logging.ERROR)
        try:
            converter.start()
        except NbGraderException:
            raise InputError("nbgrader cannot release a source notebook; see above") from None
        made = [*sorted(root.glob("release/*/*.ipynb")), root / _GRADEBOOK]
        return {path.relative_to(root).as_posix(): path.read_bytes() for path in made}


def create_course(directory: Path) -> None:
    """Create a course with its releases, or restore the files that an existing one lacks.

    No file is ever replaced, so an upgrade cannot change an assignment that is under way.
    """
    folder = OutputFolder(directory)
    root = folder.path
    settings = read_settings(root) if (root / SETTINGS).exists() else Settings()
    sources = {}
    for paper in PAPERS:
        name = f"source/{paper}/{paper}.ipynb"
        present = root / name
        sources[name] = present.read_bytes() if present.is_file() else _seeded(paper, settings.seed)
    files = {SETTINGS: settings.to_json(), "nbgrader_config.py": _CONFIG, **sources}
    generated = [_GRADEBOOK, *(name.replace("source/", "release/") for name in sources)]
    if not all((root / name).exists() for name in generated):
        files |= _release(sources)
    missing = {name: content for name, content in files.items() if not (root / name).exists()}
    folder.write(missing)
    for name in dict.fromkeys([*files, *generated]):
        print(f"{'wrote' if name in missing else 'kept'} {root / name}")
    if _GRADEBOOK not in missing and missing.keys() & sources.keys():
        print(
            "Before nbgrader autograde, run nbgrader generate_assignment --force on each new one."
        )
    print(f"Hand out the notebooks in {root / 'release'}. Keep the rest: it holds the solutions.")
