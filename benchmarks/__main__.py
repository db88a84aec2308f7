"""Run the benchmarks and print them as Markdown.

A suite is a module `bench_NAME.py` whose `CASES` lists functions that each return a `Report`.
"""

import argparse
import importlib
import os
import platform
import sys
from importlib.metadata import version
from pathlib import Path

from benchmarks.harness import Report, Target, Timing


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _timing_row(t: Timing) -> str:
    if t.seconds is None:
        return f"| {t.name} | {t.note} | | |"
    accuracy = "" if t.accuracy is None else f"{t.accuracy:.1e}"
    name = f"{t.name} ({t.note})" if t.note else t.name
    return f"| {name} | {_number(t.seconds)} | {t.runs} | {accuracy} |"


def _target_row(t: Target) -> str:
    bounds = (("≥", t.at_least), ("≤", t.at_most))
    goal = ", ".join(f"{sign} {bound:g}" for sign, bound in bounds if bound is not None)
    return f"| {t.what} | {'' if t.value is None else _number(t.value)} | {goal} | {t.verdict} |"


def render(report: Report) -> str:
    lines = [f"### {report.title}", ""]
    if report.timings:
        lines += [f"| Solver | Seconds | Runs | {report.accuracy} |", "|---|--:|--:|--:|"]
        lines += [*map(_timing_row, report.timings), ""]
    if report.targets:
        lines += ["| Figure | Measured | Target | |", "|---|--:|--:|---|"]
        lines += [*map(_target_row, report.targets), ""]
    return "\n".join(lines)


def main() -> int:
    suites = sorted(p.stem.removeprefix("bench_") for p in Path(__file__).parent.glob("bench_*.py"))
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("only", nargs="*", metavar="SUITE[.CASE]", help=", ".join(suites))
    wanted = [name.partition(".") for name in parser.parse_args().only or suites]
    cases = []
    for suite, _, name in wanted:
        if suite not in suites:
            parser.error(f"no suite {suite!r}; choose from {', '.join(suites)}")
        known = importlib.import_module(f"benchmarks.bench_{suite}").CASES
        chosen = [case for case in known if name in ("", case.__name__)]
        if not chosen:
            parser.error(f"no case {name!r}; choose from {', '.join(c.__name__ for c in known)}")
        cases += chosen
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy"))
    print(f"{platform.machine()}, {os.cpu_count()} cores,", end=" ")
    print(f"Python {platform.python_version()}, {libraries}\n", flush=True)
    verdicts = []
    for case in cases:
        report = case()
        verdicts += [target.verdict for target in report.targets]
        print(render(report), flush=True)
    met, missed, absent = map(verdicts.count, ("met", "MISSED", "not measured"))
    print(f"Targets: {met} met, {missed} missed, {absent} not measured.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
