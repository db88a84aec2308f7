"""The commands, run on a copy of the project that each test changes."""

import json
import re
import shutil
import subprocess
import sys

import nbformat
import pytest

from tests.checkout import ROOT, copy_checkout


def run(folder, module, *arguments):
    command = [sys.executable, "-B", "-m", module, *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", check=False)


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def results(folder):
    return json.loads((folder / "results/results.json").read_bytes())


def failed(folder):
    return [claim["id"] for claim in results(folder)["claims"] if claim["status"] == "failed"]


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*.py")}


@pytest.fixture(scope="module")
def followed_guide(tmp_path_factory):
    """The project after the steps of docs/adding-a-paper.md."""
    folder = copy_checkout(tmp_path_factory.mktemp("guide"))
    guide = (ROOT / "docs/adding-a-paper.md").read_text(encoding="utf-8")
    notebook = nbformat.v4.new_notebook()
    for name, code in re.findall(r"```py\n# (\S+)\n(.*?)\n```", guide, re.DOTALL):
        if name.endswith(".ipynb"):
            notebook.cells.append(nbformat.v4.new_code_cell(code))
            nbformat.write(notebook, folder / name)
        else:
            (folder / name).parent.mkdir()
            (folder / name).write_text(code, encoding="utf-8")
    edit(folder / "mathcore/papers/paper.py", '-journal")', '-journal", "ridge")')
    for task in ("formulas", "outputs"):
        done = run(folder, "mathcore.papers.maintain", task, "notebooks/06_ridge.ipynb")
        assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture
def six_papers(followed_guide, tmp_path):
    return shutil.copytree(followed_guide, tmp_path / "copy")


def test_a_sixth_paper_is_reproduced_and_an_edited_report_is_kept(six_papers):
    before = contents(six_papers)
    done = run(six_papers, "mathcore", "reproduce", "RIDGE")
    assert done.returncode == 0, done.stdout + done.stderr
    assert "2 claims: 2 hold, 0 corrected, 0 failed" in done.stdout
    assert contents(six_papers) == before
    equation, example = results(six_papers)["claims"]
    assert (equation["evidence"], example["evidence"]) == ("symbolic", "numeric")
    assert example["computed"] == pytest.approx([1 / 3, 2 / 3])

    executed = six_papers / "results/ridge/06_ridge.ipynb"
    edit(executed, "ledger.summary()", "my_notes")
    done = run(six_papers, "mathcore", "reproduce", "ridge")
    assert done.returncode == 2 and "will not overwrite" in done.stderr
    assert "my_notes" in executed.read_text(encoding="utf-8")


def test_a_stale_formula_fails_the_run_though_every_claim_holds(six_papers):
    edit(six_papers / "mathcore/formulas/ridge.py", "The gradient (2).", "Edited.")
    done = run(six_papers, "mathcore", "reproduce", "ridge")
    assert done.returncode == 1 and "make formulas" in done.stdout and "Edited." in done.stdout
    assert not failed(six_papers)


def test_claims_after_a_crash_have_failed(six_papers):
    edit(six_papers / "mathcore/ridge/__init__.py", "    return x", "    __import__('os')._exit(1)")
    done = run(six_papers, "mathcore", "reproduce", "ridge")
    assert done.returncode == 1 and "FAILED ridge example: never recorded" in done.stdout
    assert failed(six_papers) == ["example"]


def test_a_course_leaves_out_a_paper_that_has_no_assignment(six_papers):
    done = run(six_papers, "mathcore", "course", "course")
    assert done.returncode == 0, done.stderr
    assert len(list(six_papers.glob("course/release/*/*.ipynb"))) == 5


def test_gander_is_reproduced_into_a_self_contained_report(tmp_path):
    done = run(copy_checkout(tmp_path), "mathcore", "reproduce", "Gander")
    assert done.returncode == 0, done.stdout + done.stderr
    assert len(results(tmp_path)["claims"]) == 16 and not failed(tmp_path)
    page = (tmp_path / "results/index.html").read_text(encoding="utf-8")
    sources = re.findall(r'src="([^"]*)', page)
    assert len(sources) >= 10 and all(source.startswith("data:image/png") for source in sources)
    assert "<link" not in page and "199.88" in page


@pytest.mark.parametrize(
    ("path", "old", "new", "claim"),
    [
        ("papers/gander/data.py", '"199.88"', '"199.89"', "example-2"),
        ("formulas/gander.py", "(e + t) / g", "(e - t) / g", "example-1"),
    ],
    ids=["printed value", "formula"],
)
def test_a_wrong_number_fails_its_claim_by_name(tmp_path, path, old, new, claim):
    edit(copy_checkout(tmp_path) / "mathcore" / path, old, new)
    done = run(tmp_path, "mathcore", "reproduce", "gander")
    assert done.returncode == 1 and f"FAILED gander {claim}" in done.stdout
    assert claim in failed(tmp_path) and "theorem-1" not in failed(tmp_path)


def test_formulas_are_rebuilt_from_nothing_byte_for_byte(tmp_path):
    shutil.rmtree(copy_checkout(tmp_path) / "mathcore/formulas")
    done = run(tmp_path, "mathcore.papers.maintain", "formulas")
    assert done.returncode == 0, done.stderr
    assert contents(tmp_path / "mathcore/formulas") == contents(ROOT / "mathcore/formulas")
