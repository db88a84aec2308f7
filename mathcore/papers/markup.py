"""Claims and tables as HTML and as plain text, for notebooks, the report and the terminal."""

import re
from collections.abc import Sequence
from html import escape
from typing import Any

from mathcore.papers.style import COLORS

_STATUS_COLORS = {"holds": "green", "corrected": "orange", "failed": "vermilion"}
_FOLD_ABOVE = 12  # numbers


def _is_numeric(cells: Sequence[str]) -> bool:
    return all(re.fullmatch(r"[-−+]?[\d.,]*(e[-+]?\d+)?|[-–—]", cell) for cell in cells)


def table(columns: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """An HTML table of cells that are already HTML. Numbers stand to the right."""
    sides = ["right" if _is_numeric(cells) else "left" for cells in zip(*rows, strict=True)]

    def line(tag: str, cells: Sequence[str]) -> str:
        pairs = zip(sides or ["left"] * len(cells), cells, strict=True)
        return "".join(f'<{tag} style="text-align:{s}">{cell}</{tag}>' for s, cell in pairs)

    body = "".join(f"<tr>{line('td', row)}</tr>\n" for row in rows)
    head = f"<thead><tr>{line('th', columns)}</tr></thead>"
    return f'<table class="mathcore">{head}<tbody>\n{body}</tbody></table>'


def text_table(columns: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, cells)) for cells in zip(columns, *rows, strict=True)]
    lines = [columns, ["-" * width for width in widths], *rows]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def _numbers(numbers: list[dict[str, Any]], fold: bool) -> str:
    rows = [
        [
            escape(n["label"]),
            n["printed"],
            n["shown"],
            "agrees" if n["agrees"] else "<b>differs</b>",
        ]
        for n in numbers
    ]
    listing = table(["", "Printed", "Computed", ""], rows)
    if fold and len(rows) > _FOLD_ABOVE:
        return f"<details><summary>{len(rows)} printed numbers</summary>{listing}</details>"
    return listing


def claim(entry: dict[str, Any]) -> str:
    """A claim's verdict, its checks, and printed beside computed numbers."""
    checks = "".join(
        f"<li>{'✓' if c['passed'] else '✗ <b>failed:</b>'} {escape(c['label'])}"
        + f" <small>({escape(c['detail'])})</small>" * bool(c["detail"])
        + "</li>\n"
        for c in entry["checks"]
    )
    numbers = [n for c in entry["checks"] for n in c.get("numbers", [])]
    color = COLORS[_STATUS_COLORS[entry["status"]]]
    return (
        f'<div class="mathcore-claim" style="border-left:4px solid {color};padding-left:0.8em">\n'
        f"<p><b>{escape(entry['id'])}: {entry['status']}</b> ({entry['evidence']})."
        f" {escape(entry['statement'])}</p>\n"
        + f"<p><b>Correction.</b> {escape(entry.get('correction', ''))}</p>\n"
        * ("correction" in entry)
        + f'<ul style="list-style-type:none;padding-left:0">\n{checks}</ul>'
        + (_numbers(numbers, fold=entry["status"] != "failed") if numbers else "")
        + "</div>"
    )
