"""The report of a reproduction: one HTML page that needs no other file."""

import base64
from collections.abc import Mapping, Sequence
from html import escape

from mathcore.papers import markup
from mathcore.papers.ledger import Claim
from mathcore.papers.runner import Run

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 52rem; margin: 2rem auto; padding: 0 1rem; }
h2 { margin-top: 3rem; border-bottom: 1px solid #ccc; }
table { border-collapse: collapse; display: block; overflow-x: auto; font-size: 0.9em; }
td, th { padding: 0.15em 0.7em; border-bottom: 1px solid #e4e4e4; }
td { font-variant-numeric: tabular-nums; }
img { max-width: 100%; }
figure { margin: 2rem 0; }
figcaption, small { color: #555; }
pre { white-space: pre-wrap; background: #fdeee6; padding: 0.6em; }
summary { cursor: pointer; }
.mathcore-claim { margin: 1.5rem 0; }
.mathcore-claim p, .mathcore-claim ul { margin: 0.3em 0; }
"""

KEY = """<p>A claim <b>holds</b>, has <b>failed</b>, or is <b>corrected</b>: the text we worked
from is wrong there, and the mended claim holds. The evidence is <i>symbolic</i> (an identity for
all sizes), <i>exact</i> (exact arithmetic at stated sizes) or <i>numeric</i>.</p>"""


def _counts(claims: Sequence[Claim]) -> list[int]:
    return [sum(c["status"] == s for c in claims) for s in ("holds", "corrected", "failed")]


def tally(claims: Sequence[Claim]) -> str:
    return "{} claims: {} hold, {} corrected, {} failed.".format(len(claims), *_counts(claims))


def _captioned(content: str, caption: str) -> str:
    return f"<figure>{content}<figcaption>{escape(caption)}</figcaption></figure>"


def _section(run: Run) -> list[str]:
    paper = run.paper
    parts = [
        f'<h2 id="{paper.name}">{escape(paper.title)}</h2>',
        f"<p>{escape(paper.authors)}. {escape(paper.source.rstrip('.'))}.</p>",
        *(f"<pre>{escape(error)}</pre>" for error in run.errors),
        "<h3>Claims</h3>",
        *map(markup.claim, run.claims),
        "<h3>Figures and tables</h3>",
    ]
    for figure in run.figures:
        png = base64.b64encode(run.files[f"{paper.name}/figures/{figure['name']}.png"]).decode()
        image = f'<img alt="{escape(figure["name"])}" src="data:image/png;base64,{png}">'
        parts.append(_captioned(image, figure["caption"]))
    return parts + [_captioned(table["html"], table["caption"]) for table in run.tables]


def page(runs: Sequence[Run], versions: Mapping[str, str]) -> str:
    rows = [
        [f'<a href="#{run.paper.name}">{run.paper.name}</a>']
        + [str(count) for count in (*_counts(run.claims), len(run.errors))]
        for run in runs
    ]
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>mathcore: reproduction report</title>\n<style>{_STYLE}</style>",
        "<h1>Reproduction report</h1>",
        f"<p><b>{tally([claim for run in runs for claim in run.claims])}</b></p>",
        markup.table(["Paper", "Hold", "Corrected", "Failed", "Other errors"], rows),
        KEY,
        f"<p><small>{', '.join(f'{name} {v}' for name, v in versions.items())}</small></p>",
        *(part for run in runs for part in _section(run)),
        "</html>\n",
    ]
    return "\n".join(parts)
