"""Gather the book's pages: the README, docs and notebooks, and those made from code and ledger."""

import argparse
import inspect
import json
import re
import shutil
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import get_type_hints

import mathcore
from mathcore.linalg.results import Result
from mathcore.papers import markup
from mathcore.papers.ledger import Claim
from mathcore.papers.paper import NAMES, load_paper
from mathcore.papers.report import KEY, tally

ROOT = Path(__file__).resolve().parents[2]

CONTENTS = {
    "Notebooks": ["notebooks/*"],
    "The ledger": ["claims", "corrections"],
    "Solvers": ["docs/choosing", "docs/solvers/*", "docs/symbolic", "docs/benchmarks", "api/*"],
    "The project": [
        "docs/installing",
        "docs/reproducing",
        "docs/teaching",
        "docs/architecture",
        "docs/adding-a-paper",
    ],
}


def front_page() -> str:
    trees = [
        f"```{{toctree}}\n:caption: {caption}\n:hidden:\n"
        + ":glob:\n" * any("*" in page for page in pages)
        + "\n".join(["", *pages, "```"])
        for caption, pages in CONTENTS.items()
    ]
    return "\n\n".join([(ROOT / "README.md").read_text(encoding="utf-8"), *trees])


def _plain(text: str) -> str:
    """Text that Markdown leaves alone: a claim's * is an adjoint, and its | a modulus."""
    return re.sub(r"([\\`*_|<\[$])", r"\\\1", text)


def _by_paper(claims: list[Claim]) -> Iterator[tuple[str, list[Claim]]]:
    for paper in map(load_paper, NAMES):
        heading = (
            f"## {paper.name}\n\n{_plain(paper.authors)}, *{_plain(paper.title)}*."
            f" See [the notebook](notebooks/{paper.notebook}).\n"
        )
        if own := [claim for claim in claims if claim["paper"] == paper.name]:
            yield heading, own


def claims_page(claims: list[Claim]) -> str:
    lines = ["# All the claims\n", tally(claims) + "\n", KEY + "\n"]
    for heading, own in _by_paper(claims):
        lines += [heading, "| Claim | Statement | Status | Evidence |", "|---|---|---|---|"]
        keys = ("id", "statement", "status", "evidence")
        lines += [f"| {' | '.join(_plain(claim[key]) for key in keys)} |" for claim in own] + [""]
    return "\n".join(lines)


def corrections_page(claims: list[Claim]) -> str:
    lines = [
        "# Corrections\n",
        "Each claim below is wrong in the text that we worked from, and holds once mended. Those"
        " texts were machine transcriptions, so a slip may be the transcription's and not the"
        " authors'. We have not surveyed the later literature, and claim no novelty.\n",
    ]
    for heading, own in _by_paper([claim for claim in claims if claim["status"] == "corrected"]):
        lines += [heading, *(f"```{{raw}} html\n{markup.claim(claim)}\n```\n" for claim in own)]
    return "\n".join(lines)


def _entry(module: str, name: str) -> str:
    value = getattr(import_module(module), name)
    if not inspect.isclass(value):
        return f".. autofunction:: {module}.{name}\n"
    if issubclass(value, BaseException):
        return f".. autoexception:: {module}.{name}\n   :show-inheritance:\n"
    if issubclass(value, Result):
        return f".. autoclass:: {module}.{name}()\n"
    return f".. autoclass:: {module}.{name}\n   :members:\n"


def _results() -> list[tuple[str, str]]:
    """The result classes that the public functions return, and their bases."""
    functions = filter(inspect.isfunction, (getattr(mathcore, name) for name in mathcore.__all__))
    returned = filter(inspect.isclass, (get_type_hints(f).get("return") for f in functions))
    classes = {c for r in returned for c in r.__mro__ if issubclass(c, Result)} - {Result}
    return sorted((c.__module__, c.__name__) for c in classes)


def api_pages() -> dict[str, str]:
    def page(title: str, names: list[tuple[str, str]]) -> str:
        return "\n".join([title, "=" * len(title), "", *(_entry(*name) for name in names)])

    solvers = sorted(mathcore.__all__, key=lambda name: (name.endswith(("Error", "Warning")), name))
    return {
        "api/1-solvers.rst": page("API: solvers", [("mathcore", name) for name in solvers]),
        "api/2-results.rst": page("API: results", _results()),
        "api/3-symbolic.rst": page(
            "API: symbolic", [("mathcore.symbolic", name) for name in mathcore.symbolic.__all__]
        ),
    }


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m docs.book.assemble", description=__doc__)
    parser.add_argument("results", type=Path, help="the results.json of all five papers")
    parser.add_argument("destination", type=Path, help="a folder that does not exist yet")
    options = parser.parse_args()
    claims = json.loads(options.results.read_bytes())["claims"]
    left_out = shutil.ignore_patterns("book", "assignments", ".*", "__pycache__")
    for folder in ("docs", "notebooks"):
        shutil.copytree(ROOT / folder, options.destination / folder, ignore=left_out)
    pages = {
        "index.md": front_page(),
        "claims.md": claims_page(claims),
        "corrections.md": corrections_page(claims),
    }
    for name, text in (pages | api_pages()).items():
        (options.destination / name).parent.mkdir(exist_ok=True)
        (options.destination / name).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
