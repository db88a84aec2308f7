"""Break each generated formula in every small way, and see that a solver's test fails.

A mutant negates one result, swaps one + and −, or loses one transpose or conjugate. The tests of
the formulas themselves do not count, so a function that no solver needs shows up here too.
"""

import argparse
import ast
import contextlib
import copy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.checkout import ROOT, copy_checkout

SOLVER_TESTS = {
    "gander": ["quadratic"],
    "chu": ["normal"],
    "shim_chen": ["two_term"],
    "ding_chen_conference": ["iteration", "coupled"],
    "ding_chen_journal": ["coupled", "sylvester", "iteration"],
}
SECONDS = 300


def _changed(node, results):
    if any(node is result for result in results):
        yield ast.UnaryOp(ast.USub(), node)
    match node:
        case ast.BinOp(left, ast.Add(), right):
            yield ast.BinOp(left, ast.Sub(), right)
        case ast.BinOp(left, ast.Sub(), right):
            yield ast.BinOp(left, ast.Add(), right)
        case ast.Attribute(value, "T") | ast.Call(ast.Attribute(value, "conj"), []):
            yield value


def mutants(source):
    """Pairs of a description and the module's source with that one change."""
    tree = ast.parse(source)
    for function in (f for f in tree.body if isinstance(f, ast.FunctionDef)):
        returned = function.body[-1].value
        results = returned.elts if isinstance(returned, ast.Tuple) else [returned]
        for node in ast.walk(function):
            for new in _changed(node, results):
                mutant = copy.deepcopy(tree, memo={id(node): new})
                yield (
                    f"{function.name}: {ast.unparse(node)} → {ast.unparse(new)}",
                    ast.unparse(mutant),
                )


def passes(folder, module):
    tests = [f"tests/{name}" for name in SOLVER_TESTS[module]]
    command = [sys.executable, "-m", "pytest", "-x", "--ff", "--tb=no", *tests]
    command += ["--ignore-glob=*/test_formulas.py", "--hypothesis-profile=mutants"]
    with contextlib.suppress(subprocess.TimeoutExpired):
        done = subprocess.run(command, cwd=folder, capture_output=True, timeout=SECONDS)
        return done.returncode == 0
    return False


def main():
    known = sorted(path.stem for path in (ROOT / "mathcore/formulas").glob("[!_]*.py"))
    parser = argparse.ArgumentParser(prog="python -m tests.mutants", description=__doc__)
    parser.add_argument("modules", nargs="*", help=", ".join(known))
    outcomes = []
    with tempfile.TemporaryDirectory(prefix="mathcore-") as scratch:
        folder = copy_checkout(Path(scratch), "tests")
        for name in ("conftest.py", "pyproject.toml"):
            shutil.copy(ROOT / name, folder)
        for module in parser.parse_args().modules or known:
            if not passes(folder, module):
                sys.exit(f"the tests of {module} fail before any change")
            path = folder / f"mathcore/formulas/{module}.py"
            source = path.read_text(encoding="utf-8")
            for description, mutant in mutants(source):
                path.write_text(mutant, encoding="utf-8")
                shutil.rmtree(path.with_name("__pycache__"), ignore_errors=True)
                outcomes.append(passes(folder, module))
                print(
                    f"{'SURVIVED' if outcomes[-1] else 'caught'} {module}.{description}", flush=True
                )
            path.write_text(source, encoding="utf-8")
    print(f"{len(outcomes)} mutants, {sum(outcomes)} survived")
    return int(any(outcomes))


if __name__ == "__main__":
    sys.exit(main())
