"""The figures of the Shim and Chen notebook."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch, Rectangle
from matplotlib.ticker import NullFormatter

from mathcore.linalg.checks import Array
from mathcore.papers import style

COLORS = style.COLORS
_METHODS = {
    "paper": {"color": COLORS["vermilion"], "marker": "s"},
    "auto": {"color": COLORS["blue"], "marker": "o"},
    "kronecker": {"color": COLORS["grey"], "marker": "x"},
}
_CASES = {
    1: (COLORS["yellow"], "Case 1: one equation, two unknowns"),
    2: (COLORS["green"], "Case 2: a 2×2 system"),
    3: (COLORS["sky"], r"Case 3: $\tilde X$ alone"),
    4: (COLORS["orange"], r"Case 4: $\tilde Y$ alone"),
}


def splittings(e: Array, degrees: Sequence[float]) -> Figure:
    """The least norm split of a plane vector between two lines, at each angle."""
    fig, axes = style.subplots(1, len(degrees), height=2.3, sharex=True, sharey=True)
    for ax, angle in zip(axes, degrees, strict=True):
        lines = np.array([[1, np.cos(np.radians(angle))], [0, np.sin(np.radians(angle))]])
        parts = (lines * np.linalg.lstsq(lines, e)[0]).T
        for line, part, start, name, color in zip(
            lines.T, parts, (parts[1], (0, 0)), ("ax", "cy"), ("blue", "vermilion"), strict=True
        ):
            ax.axline((0, 0), tuple(line), color=COLORS[color], linewidth=0.6, linestyle=":")
            arrow = {"width": 0.025, "head_width": 0.14, "length_includes_head": True}
            ax.arrow(*start, *part, color=COLORS[color], label=f"${name}$", zorder=3, **arrow)
        ax.plot(*e, "k*", markersize=10, label="$e$", zorder=4)
        ax.set(title=f"θ = {angle:g}°", xlabel="along $a$", aspect="equal")
    axes[0].set(ylabel="across $a$", xlim=(-0.4, 4.2), ylim=(-0.6, 1.9))
    fig.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return fig


def overlay(cases: Mapping[tuple[int, int], int], ranks: Sequence[int]) -> Figure:
    """Figure 2.1, from the case of each entry (i, j), counted from zero."""
    fig, ax = style.subplots(height=3.3)
    for (i, j), case in cases.items():
        ax.add_patch(Rectangle((j + 0.5, i + 0.5), 1, 1, fc=_CASES[case][0], ec="white"))
        ax.text(j + 1, i + 1, str(case), ha="center", va="center")
    handles = [Patch(color=color, label=label) for color, label in _CASES.values()]
    for name, (rows, columns), line in (("X", ranks[:2], "-"), ("Y", ranks[2:], "--")):
        label = rf"$\tilde {name}$, {rows}×{columns}"
        frame = Rectangle((0.5, 0.5), columns, rows, fill=False, ls=line, lw=2, label=label)
        handles.append(ax.add_patch(frame))
    rows, columns = max(ranks[::2]), max(ranks[1::2])
    ax.set(xlim=(0.3, columns + 0.7), ylim=(rows + 0.7, 0.3), aspect="equal")
    ax.set(xticks=range(1, columns + 1), yticks=range(1, rows + 1))
    ax.set(xlabel="column $j$", ylabel="row $i$")
    ax.spines[:].set_visible(False)
    ax.legend(handles=handles, loc="center left", bbox_to_anchor=(1.03, 0.5))
    return fig


def growth(
    work: Mapping[str, Mapping[int, float]], seconds: Mapping[str, Mapping[int, float]]
) -> Figure:
    """Counted work and measured time against n, by method."""
    fig, axes = style.subplots(1, 2, height=3.2, sharex=True)
    for ax, curves in zip(axes, (work, seconds), strict=True):
        for method, curve in curves.items():
            ax.loglog(list(curve), list(curve.values()), label=method, **_METHODS[method])
        ax.set_xscale("log", base=2)
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(NullFormatter())
        ax.set_xlabel("$n$")
    for method, power, factor in (("auto", 3, 0.2), ("kronecker", 6, 5)):
        n = np.array(sorted(work[method])[-2:], dtype=float)
        guide = factor * work[method][int(n[-1])] * (n / n[-1]) ** power
        axes[0].plot(n, guide, "k:", linewidth=1)
        axes[0].text(1.08 * n[-1], guide[-1], f"$n^{power}$", va="center")
    axes[0].set(ylabel="counted work")
    axes[1].set(ylabel="seconds")
    axes[0].legend(loc="lower right")
    return fig


def error_against_angle(angles: Array, errors: Mapping[str, Array]) -> Figure:
    fig, ax = style.subplots()
    for method, error in errors.items():
        ax.loglog(angles, error, label=method, **_METHODS[method])
    eps = np.finfo(float).eps
    ax.loglog(angles, eps / angles**2, "k--", linewidth=0.8, label="ε/θ²")
    ax.loglog(angles, eps / angles, "k:", linewidth=0.8, label="ε/θ")
    ax.set(xlabel="smallest principal angle θ", ylabel="relative error in $(X, Y)$")
    ax.set_ylim(1e-16, 10)
    ax.invert_xaxis()
    ax.legend()
    return fig


def error_maps(angle: float, errors: Mapping[str, Array]) -> Figure:
    """The error in each entry of X̃, a panel a method."""
    fig, axes = style.subplots(1, len(errors), height=3.2, sharey=True)
    for ax, (method, error) in zip(axes, errors.items(), strict=True):
        rows, columns = error.shape
        extent = 0.5, columns + 0.5, rows + 0.5, 0.5
        image = ax.imshow(np.maximum(error, 1e-16), norm=LogNorm(1e-16, 1), extent=extent)
        ax.set(title=f"{method}, θ = {angle:.0e}: at worst {error.max():.0e}", xlabel="column $j$")
    axes[0].set_ylabel("row $i$")
    fig.colorbar(image, ax=axes, label=r"error in $\tilde X_{ij}$")
    return fig


def regularisation(rconds: Array, errors: Array, residuals: Array, noise: float) -> Figure:
    fig, axes = style.subplots(1, 2, height=2.9, sharex=True)
    axes[0].loglog(rconds, errors, "o-")
    axes[1].loglog(rconds, residuals, "o-")
    axes[1].axhline(noise, color="black", linestyle=":", label="noise")
    axes[1].legend()
    axes[0].set(xlabel="rcond", ylabel="relative error in $(S_1, S_2)$")
    axes[1].set(xlabel="rcond", ylabel="relative residual")
    return fig


def echoes(
    grid: Array, images: Mapping[str, Array], points: Array, centres: Sequence[complex]
) -> Figure:
    """Four echo maps over complex `grid` points, with the obstacles and the two unit discs."""
    fig, axes = style.subplots(2, 2, height=4.6, sharex=True, sharey=True)
    for ax, (title, image) in zip(axes.flat, images.items(), strict=True):
        mesh = ax.pcolormesh(grid.real, grid.imag, image, vmin=0, shading="gouraud")
        mesh.set_rasterized(True)
        for centre in centres:
            ax.add_patch(Circle((centre.real, centre.imag), 1, fill=False, ec="white", lw=0.7))
        ax.plot(points.real, points.imag, "+", color=COLORS["vermilion"])
        ax.set(title=title, aspect="equal", xlabel="$x$ / wavelength", ylabel="$y$ / wavelength")
        ax.label_outer()
        fig.colorbar(mesh, ax=ax, shrink=0.8, label="echo")
    return fig
