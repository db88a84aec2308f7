"""One look for every figure."""

from collections.abc import Mapping
from typing import Any

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
COLORS = {
    "blue": "#0072B2",
    "orange": "#E69F00",
    "green": "#009E73",
    "vermilion": "#D55E00",
    "sky": "#56B4E9",
    "purple": "#CC79A7",
    "yellow": "#F0E442",
    "black": "#000000",
    "grey": "#888888",
}
LINES = [("blue", "-"), ("orange", "--"), ("green", "-."), ("purple", ":")]
WIDTH = 7.6  # inches: a notebook's column


def subplots(nrows: int = 1, ncols: int = 1, *, height: float = 3.4, **options: Any) -> Any:
    """A figure and its axes, as ``pyplot.subplots`` gives them, in the collection's style."""
    import matplotlib
    from cycler import cycler
    from matplotlib.figure import Figure

    matplotlib.rcParams.update(
        {
            "axes.prop_cycle": cycler(color=list(COLORS.values())),
            "axes.spines.right": False,
            "axes.spines.top": False,
            "axes.titlesize": 10,
            "font.size": 9.5,
            "image.cmap": "cividis",
            "legend.fontsize": 8.5,
            "legend.frameon": False,
            "lines.linewidth": 1.5,
        }
    )
    fig = Figure(figsize=options.pop("figsize", (WIDTH, height)), layout="constrained")
    return fig, fig.subplots(nrows, ncols, **options)


def against_step(ax: Any, curves: Mapping[str, Any], ylabel: str) -> None:
    """Up to four labelled histories of an iteration, on a logarithmic scale."""
    for (label, values), (colour, dashes) in zip(curves.items(), LINES, strict=False):
        ax.semilogy(values, dashes, color=COLORS[colour], label=label)
    ax.set(xlabel="step k", ylabel=ylabel)
    ax.legend()
