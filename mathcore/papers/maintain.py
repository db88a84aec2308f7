"""Rebuild what a checkout commits: the generated formulas, and the notebooks' outputs."""

import argparse
import re
import sys
import tempfile
from pathlib import Path

import nbformat

from mathcore.papers.files import notebook_folder
from mathcore.papers.kernel import execute
from mathcore.symbolic.exporting import WRITE_MODE

_METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}


def _run(notebook: nbformat.NotebookNode, write_mode: bool) -> list[str]:
    with tempfile.TemporaryDirectory(prefix="mathcore-") as scratch:
        return execute(notebook, Path(scratch), {WRITE_MODE: str(int(write_mode))})


def write_formulas(path: Path) -> list[str]:
    """Run a notebook as far as its export. What follows may need another notebook's module."""
    notebook = nbformat.read(path, as_version=4)
    exports = [
        i
        for i, cell in enumerate(notebook.cells)
        if cell.cell_type == "code" and re.search(r"\bexport\(", cell.source)
    ]
    if not exports:
        return []
    del notebook.cells[exports[-1] + 1 :]
    return _run(notebook, write_mode=True)


def write_outputs(path: Path) -> list[str]:
    """Run a notebook and, if no cell fails, save it with its new outputs."""
    notebook = nbformat.read(path, as_version=4)
    errors = _run(notebook, write_mode=False)
    if not errors:
        notebook.metadata = nbformat.from_dict(_METADATA)
        path.write_bytes((nbformat.writes(notebook) + "\n").encode())
    return errors


def main() -> int:
    tasks = {"formulas": write_formulas, "outputs": write_outputs}
    parser = argparse.ArgumentParser(prog="python -m mathcore.papers.maintain", description=__doc__)
    parser.add_argument("task", choices=tasks)
    parser.add_argument("notebooks", nargs="*", type=Path, help="all of them by default")
    options = parser.parse_args()
    failed = False
    for path in options.notebooks or sorted(notebook_folder().glob("*.ipynb")):
        print(path.name, flush=True)
        for error in tasks[options.task](path):
            print(f"  {error}", file=sys.stderr)
            failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
