"""Figures, tables and sliders in a notebook, each with its caption.

Captions are plain text, since the report shows them without MathJax.
"""

import base64
import csv
import io
import sys
from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

from mathcore.linalg.errors import InputError
from mathcore.papers import markup, recording

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DPI = 130
_SCREEN_DPI = 96


def publish(text: str, *, html: str = "", latex: str = "") -> None:
    """Show the rich form in Jupyter, or the text in a terminal."""
    from IPython import display, get_ipython

    if get_ipython() is None:
        print(text)
        return
    forms = {"text/plain": text, "text/html": html, "text/latex": latex}
    display.display({kind: form for kind, form in forms.items() if form}, raw=True)


def _caption(text: str) -> None:
    publish(text, html=f'<p class="mathcore-caption"><em>{escape(text)}</em></p>')


def _png(fig: "Figure") -> bytes:
    if "matplotlib.pyplot" in sys.modules:  # or Jupyter would show it a second time
        sys.modules["matplotlib.pyplot"].close(fig)
    buffer = io.BytesIO()
    fig.savefig(buffer, format="png", dpi=_DPI, metadata={"Software": None})
    return buffer.getvalue()


def _width(fig: "Figure") -> int:
    return round(fig.get_figwidth() * _SCREEN_DPI)


def figure(fig: "Figure", name: str, caption: str) -> None:
    """Show a figure. ``mathcore reproduce`` also saves it, as `name` in PNG and PDF."""
    from IPython.display import display

    png = _png(fig)
    forms = {"image/png": base64.b64encode(png).decode(), "text/plain": f"<figure {name}>"}
    display(forms, metadata={"image/png": {"width": _width(fig), "alt": caption}}, raw=True)
    _caption(caption)
    if folder := recording.folder():
        (folder / f"{name}.png").write_bytes(png)
        fig.savefig(folder / f"{name}.pdf", metadata={"CreationDate": None})
        recording.record("figure", {"name": name, "caption": caption})


def table(name: str, columns: Sequence[str], rows: Iterable[Sequence[Any]], caption: str) -> None:
    """Show a table. ``mathcore reproduce`` also saves it, as `name` in CSV."""
    head, cells = list(map(str, columns)), [list(map(str, row)) for row in rows]
    html = markup.table(list(map(escape, head)), [list(map(escape, row)) for row in cells])
    publish(markup.text_table(head, cells), html=html)
    _caption(caption)
    if folder := recording.folder():
        # Excel needs the byte-order mark to read Greek headings.
        with (folder / f"{name}.csv").open("w", encoding="utf-8-sig", newline="") as file:
            csv.writer(file).writerows([head, *cells])
        recording.record("table", {"name": name, "caption": caption, "html": html})


def _someone_is_watching() -> bool:
    """Front ends offer the kernel a keyboard; nbval and nbclient do not."""
    from IPython import get_ipython

    kernel = getattr(get_ipython(), "kernel", None)
    return kernel is not None and bool(kernel.get_parent().get("content", {}).get("allow_stdin"))


def slider(
    draw: Callable[[Any], "Figure"],
    name: str,
    caption: str,
    *,
    label: str,
    values: Iterable[Any],
    start: Any,
) -> None:
    """Show ``draw(value)`` under a slider; where nobody can move one, show ``draw(start)``."""
    choices = list(values)
    if not choices:
        raise InputError("values is empty")
    index = min(range(len(choices)), key=lambda i: abs(choices[i] - start))
    fig = draw(choices[index])
    if not _someone_is_watching():
        figure(fig, name, f"{caption} (In JupyterLab, a slider sets {label}.)")
        return
    import ipywidgets
    from IPython.display import display

    picture = ipywidgets.Image(value=_png(fig), width=_width(fig))
    control = ipywidgets.SelectionSlider(
        options=[(f"{value:.4g}", value) for value in choices],
        index=index,
        description=label,
        continuous_update=False,
        style={"description_width": "initial"},
        layout={"width": "32em"},
    )
    control.observe(lambda change: setattr(picture, "value", _png(draw(change.new))), "value")
    display(ipywidgets.VBox([control, picture]))
    _caption(caption)
