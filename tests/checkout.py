"""A throwaway copy of the project, for tests that damage it."""

import shutil
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def copy_checkout(destination, *folders):
    """Copy the package and its notebooks. Python imports the copy when it runs in `destination`."""
    for folder in ("mathcore", "notebooks", *folders):
        shutil.copytree(
            ROOT / folder, destination / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    return destination
