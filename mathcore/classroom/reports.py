"""The table of grades, and a student's feedback page. Students' text stays inert in both."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from html import escape

from mathcore.classroom.kernel import Outcome
from mathcore.classroom.marking import Mark, Marks

_SHOWN_CHARACTERS = 20_000
_UNPRINTABLE = re.compile(r"\x1b\[[0-9;]*[A-Za-z]|[\x00-\x08\x0b-\x1f\x7f]")

_PAGE = """\
<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{student}: {assignment}</title>
<style>
body {{ font: 16px/1.5 system-ui, sans-serif; max-width: 48rem; margin: 2rem auto; padding: 0 1rem;
  color: #1b1b1b; background: #fff; overflow-wrap: anywhere; }}
h1 {{ margin-bottom: 0; }}
h2 {{ display: flex; justify-content: space-between; font-size: 1.15rem; margin: 2rem 0 .5rem;
  border-bottom: 1px solid #ccc; }}
table {{ border-collapse: collapse; }}
th, td {{ text-align: left; padding: .15rem 2rem .15rem 0; border-bottom: 1px solid #ddd; }}
pre {{ background: #f4f4f4; padding: .6rem; overflow: auto; max-height: 30rem; font-size: .85rem; }}
pre.output {{ background: none; border-left: 3px solid #ccc; white-space: pre-wrap; }}
.verdict {{ border-left: 4px solid #d55e00; background: #fdf1e8; padding: .5rem .8rem; }}
.verdict.full {{ border-color: #0072b2; background: #e9f3f9; }}
</style>
</head>
<body>
<h1>{student}</h1>
<p>Assignment {assignment}: <strong>{total}</strong></p>
{notes}
<table>
<tr><th>Exercise</th><th>Marks</th></tr>
{rows}
</table>
{sections}
</body>
</html>
"""


def number(value: float | None) -> str:
    """A score as it is written everywhere: 3, 2.5, or nothing."""
    return "" if value is None else f"{value:.10g}"


def _as_text(value: str) -> str:
    """A leading apostrophe keeps a spreadsheet from reading a formula."""
    return f"'{value}" if re.match(r"\s*[=+\-@＝＋－＠]|[\t\r\n]", value) else value


def grades_csv(exercises: Sequence[str], marks: Mapping[str, Marks]) -> bytes:
    """A row a student. Excel needs the byte-order mark to read accents."""
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(["student", "score", "max_score", "note", *map(_as_text, exercises)])
    for student, own in marks.items():
        totals = number(own.score), number(own.points)
        scores = (number(mark.score) for mark in own.exercises)
        table.writerow([_as_text(student), *totals, _as_text("; ".join(own.notes)), *scores])
    return text.getvalue().encode("utf-8-sig", errors="replace")


def _inert(text: str) -> str:
    cut = "\n[the rest is not shown]" * (len(text) > _SHOWN_CHARACTERS)
    return escape(_UNPRINTABLE.sub("", text[:_SHOWN_CHARACTERS]) + cut)


def _out_of(score: float | None, points: float) -> str:
    return f"{number(score) or 'not marked,'} out of {number(points)}"


def _trouble(outcome: Outcome, subject: str) -> str:
    if outcome.stopped:
        return f"{subject} {outcome.stopped}."
    if outcome.error_name in ("", "WrongAnswer"):
        return outcome.error
    return f"{outcome.error_name}: {outcome.error}".removesuffix(": ")


def _verdict(mark: Mark) -> str:
    if mark.test is None:
        return "Your teacher marks this exercise by hand."
    if mark.score == mark.points:
        return "Correct."
    if mark.test.error_name == "NameError":
        if not mark.work:
            return "No answer was found."
        return f"The test could not find your answer: {mark.test.error}."
    if trouble := _trouble(mark.test, "Checking this answer"):
        return trouble
    return "The test wrote to stderr." if mark.test.wrote_to_stderr else "Not all of this is right."


def _section(mark: Mark) -> str:
    full = mark.score == mark.points
    earned = _out_of(mark.score, mark.points)
    parts = [
        f"<h2><span>{_inert(mark.name)}</span> <span>{earned}</span></h2>",
        f'<p class="verdict{" full" * full}">{_inert(_verdict(mark))}</p>',
    ]
    if mark.work:
        parts.append(f"<details{' open' * (not full)}><summary>Your cells</summary>")
        for cell, outcome in mark.work:
            parts.append(f"<pre>{_inert(cell.source)}</pre>")
            if shown := f"{outcome.printed}\n{_trouble(outcome, 'This cell')}".strip():
                parts.append(f'<pre class="output">{_inert(shown)}</pre>')
        parts.append("</details>")
    return "\n".join(parts)


def feedback_page(student: str, assignment: str, marks: Marks) -> bytes:
    """One page without scripts or outside files. It shows no test and no solution."""
    was_run = any(mark.test or mark.work for mark in marks.exercises)
    page = _PAGE.format(
        student=_inert(student),
        assignment=_inert(assignment),
        total=_out_of(marks.score, marks.points),
        notes="\n".join(f'<p class="verdict">Note: {_inert(note)}.</p>' for note in marks.notes),
        rows="\n".join(
            f"<tr><td>{_inert(mark.name)}</td><td>{_out_of(mark.score, mark.points)}</td></tr>"
            for mark in marks.exercises
        ),
        sections="\n".join(map(_section, marks.exercises)) if was_run else "",
    )
    return page.encode(errors="replace")
