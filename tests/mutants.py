"""Break each generated formula, and see that a solver's test fails.

A mutant negates one result, swaps one + and −, or loses one transpose or conjugate. Some change
nothing that a solver uses, such as the sign of a residual whose norm is taken. So a formula passes
once one of its mutants is caught. The tests of the formulas themselves do not count, and a function
that no solver needs fails.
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
SECONDS = 120  # a mutant that makes the tests this slow has been caught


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
    """Each mutant's function, its description, and the module's source with that one change."""
    tree = ast.parse(source)
    for function in (f for f in tree.body if isinstance(f, ast.FunctionDef)):
        returned = function.body[-1].value
        results = returned.elts if isinstance(returned, ast.Tuple) else [returned]
        for node in ast.walk(function):
            for new in _changed(node, results):
                mutant = copy.deepcopy(tree, memo={id(node): new})
                yield (
                    function.name,
                    f"{ast.unparse(node)} → {ast.unparse(new)}",
                    ast.unparse(mutant),
                )


def passes(folder, module, seconds=SECONDS):
    tests = [f"tests/{name}" for name in SOLVER_TESTS[module]]
    command = [sys.executable, "-m", "pytest", "-x", "--ff", "--tb=no", *tests]
    command += ["--ignore-glob=*/test_formulas.py", "--hypothesis-profile=mutants"]
    with contextlib.suppress(subprocess.TimeoutExpired):
        done = subprocess.run(command, cwd=folder, capture_output=True, timeout=seconds)
        return done.returncode == 0
    print(f"the next mutant ran for over {seconds} s")
    return False


def main():
    known = sorted(path.stem for path in (ROOT / "mathcore/formulas").glob("[!_]*.py"))
    parser = argparse.ArgumentParser(prog="python -m tests.mutants", description=__doc__)
    parser.add_argument("modules", nargs="*", help=", ".join(known))
    parser.add_argument("--all", action="store_true", help="try every mutant; takes an hour or two")
    options, caught = parser.parse_args(), {}
    with tempfile.TemporaryDirectory(prefix="mathcore-") as scratch:
        folder = copy_checkout(Path(scratch), "tests")
        for name in ("conftest.py", "pyproject.toml"):
            shutil.copy(ROOT / name, folder)
        for module in options.modules or known:
            if not passes(folder, module, seconds=None):
                sys.exit(f"the tests of {module} fail before any change")
            path = folder / f"mathcore/formulas/{module}.py"
            source = path.read_text(encoding="utf-8")
            for function, description, mutant in mutants(source):
                name = f"{module}.{function}"
                if caught.setdefault(name, False) and not options.all:
                    continue
                path.write_text(mutant, encoding="utf-8")
                shutil.rmtree(path.with_name("__pycache__"), ignore_errors=True)
                survived = passes(folder, module)
                caught[name] |= not survived
                print(f"{'survived' if survived else 'caught'} {name}: {description}", flush=True)
            path.write_text(source, encoding="utf-8")
    missed = [name for name in caught if not caught[name]]
    print(f"{len(caught)} formulas; no mutant was caught for {len(missed)}", *missed, sep="\n")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
