"""The papers of the collection."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module

from mathcore.linalg.errors import InputError

# In the notebooks' order. Each has a package here, named with underscores, that defines PAPER.
NAMES = ("gander", "chu", "shim-chen", "ding-chen-conference", "ding-chen-journal")


@dataclass(frozen=True)
class Paper:
    """A paper, its notebook's file name, and the statement of each claim, by id."""

    name: str
    title: str
    authors: str
    source: str
    notebook: str
    claims: Mapping[str, str]


def paper_name(text: str) -> str:
    """The name that `text` spells, in any letter case and with any kind of dash."""
    name = text.strip().lower().replace("_", "-").replace("–", "-")
    if name not in NAMES:
        raise InputError(f"there is no paper {text!r}; choose from {', '.join(NAMES)}")
    return name


def load_paper(name: str) -> Paper:
    return import_module(f"mathcore.papers.{paper_name(name).replace('-', '_')}").PAPER
