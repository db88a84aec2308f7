"""``mathcore reproduce``: run the papers' notebooks and write down what held."""

import json
import platform
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import mathcore
from mathcore.papers import markup, report
from mathcore.papers.files import OutputFolder
from mathcore.papers.ledger import failure
from mathcore.papers.paper import NAMES, load_paper, paper_name
from mathcore.papers.runner import run_paper

FORMAT = 1


def reproduce(names: Sequence[str], out: Path) -> bool:
    """Reproduce the named papers, or all, into `out`. Returns whether everything held."""
    papers = list(map(load_paper, dict.fromkeys(map(paper_name, names or NAMES))))
    folder = OutputFolder(out)
    earlier = [n for n in folder.written if n.split("/")[0] in {paper.name for paper in papers}]
    folder.require_free(["results.json", "index.html", *earlier])  # before the wait, not after

    runs = list(map(run_paper, papers))
    claims = [claim for run in runs for claim in run.claims]
    versions = {"mathcore": mathcore.__version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in ("numpy", "scipy", "sympy", "matplotlib")}
    errors = [{"paper": run.paper.name, "message": e} for run in runs for e in run.errors]
    results = {"format": FORMAT, "versions": versions, "claims": claims, "errors": errors}
    files = {name: content for run in runs for name, content in run.files.items()}
    files["results.json"] = (json.dumps(results, indent=1, allow_nan=False) + "\n").encode()
    files["index.html"] = report.page(runs, versions).encode()
    folder.write(files)

    columns = ["paper", "id", "status", "evidence"]
    print("\n" + markup.text_table(columns, [[c[key] for key in columns] for c in claims]) + "\n")
    failed = [claim for claim in claims if claim["status"] == "failed"]
    for error in errors:
        print(f"ERROR {error['paper']}, {error['message']}")
    for claim in failed:
        print(f"FAILED {failure(claim)}")
    print(f"{report.tally(claims)} Report: {folder.path / 'index.html'}")
    return not failed and not errors
