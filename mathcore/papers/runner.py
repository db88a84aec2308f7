"""Run one paper's notebook and gather what it recorded."""

import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat

from mathcore.papers import recording
from mathcore.papers.check import Check
from mathcore.papers.files import notebook_folder
from mathcore.papers.kernel import execute
from mathcore.papers.ledger import Claim, ClaimError, make_claim
from mathcore.papers.paper import Paper
from mathcore.symbolic.exporting import WRITE_MODE


@dataclass(frozen=True)
class Run:
    """A notebook's run. `files` maps names within the output folder to their content."""

    paper: Paper
    claims: list[Claim]
    errors: list[str]
    figures: list[dict[str, Any]]
    tables: list[dict[str, Any]]
    files: dict[str, bytes]


class Progress:
    """A counter that redraws itself on a terminal, and prints a line a quarter elsewhere."""

    def __init__(self, name: str) -> None:
        self.name, self.start, self.quarter = name, time.monotonic(), 0
        self.live = sys.stdout.isatty()

    def __call__(self, done: int, total: int) -> None:
        line = f"{self.name}: cell {done} of {total}, {time.monotonic() - self.start:.0f} s"
        if self.live:
            print(f"\r{line}", end="\n" if done == total else "", flush=True)
        elif 4 * done // total > self.quarter:
            self.quarter = 4 * done // total
            print(line, flush=True)


def _all_claims(paper: Paper, recorded: list[Claim], errors: list[str]) -> list[Claim]:
    """Every claim of the paper. One that the notebook did not reach has failed."""
    found: dict[str, Claim] = {}
    for claim in recorded:
        if found.get(claim["id"], {}).get("status") != "failed":
            found[claim["id"]] = claim
    cause = f"after {errors[0].splitlines()[0]}" if errors else ""
    unreached = Check("never recorded", False, "numeric", cause)
    return [found.get(id) or make_claim(paper, id, [unreached]) for id in paper.claims]


def run_paper(paper: Paper) -> Run:
    notebook = nbformat.read(notebook_folder() / paper.notebook, as_version=4)
    print(f"{paper.name}: running {paper.notebook}", flush=True)
    with tempfile.TemporaryDirectory(prefix="mathcore-") as name:
        scratch = Path(name)
        environment = {recording.VARIABLE: name, WRITE_MODE: "0"}
        errors = execute(notebook, scratch, environment, Progress(paper.name))
        claims, figures, tables = (recording.read(scratch, k) for k in ("claim", "figure", "table"))
        saved = [("figures", f"{f['name']}.{kind}") for f in figures for kind in ("png", "pdf")]
        saved += [("tables", f"{t['name']}.csv") for t in tables]
        files = {f"{paper.name}/{kind}/{n}": (scratch / n).read_bytes() for kind, n in saved}
    files[f"{paper.name}/{paper.notebook}"] = (nbformat.writes(notebook) + "\n").encode()
    errors = [error for error in errors if f": {ClaimError.__name__}: " not in error]
    return Run(paper, _all_claims(paper, claims, errors), errors, figures, tables, files)
