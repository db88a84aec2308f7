"""The figures of the Gander notebook."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

import mathcore as mc
from mathcore.linalg.checks import Array
from mathcore.papers.gander.data import Example
from mathcore.papers.style import COLORS, subplots

if TYPE_CHECKING:  # the first figure is drawn before the solver's formulas are exported
    from mathcore.quadratic import QuadraticResult

BEST = {"marker": "*", "ms": 13, "color": COLORS["vermilion"], "ls": "", "zorder": 5}
OTHER = {"marker": "o", "ms": 6, "color": COLORS["black"], "mfc": "white", "ls": "", "zorder": 4}


def _landscape(ax: Any, example: Example, alpha: float, through: Sequence[Array] = ()) -> None:
    """The contours of ‖Ax − b‖, among them those through some points, and the constraint."""
    A, b, C, d = (np.array(M, float) for M in example)
    angle = np.linspace(0, 2 * np.pi, 400)
    ellipse = np.linalg.solve(C, d[:, None] + alpha * np.array([np.cos(angle), np.sin(angle)]))
    free, centre = np.linalg.lstsq(A, b)[0], np.linalg.solve(C, d)
    reach = 1.2 * np.abs(np.column_stack([ellipse, free]) - centre[:, None]).max()
    grid = np.array(np.meshgrid(*(c + np.linspace(-reach, reach, 241) for c in centre)))
    height = np.linalg.norm(np.moveaxis(grid, 0, -1) @ A.T - b, axis=-1)
    ax.contour(*grid, height, 9, colors=COLORS["grey"], linewidths=0.4)
    if levels := sorted({round(float(np.linalg.norm(A @ x - b)), 6) for x in through}):
        ax.contour(*grid, height, levels, colors=COLORS["orange"], linewidths=1)
    ax.plot(*ellipse, color=COLORS["blue"], label="‖Cx − d‖ = α")
    ax.plot(*free, "+", color=COLORS["black"], ms=8, label="least squares")
    ax.set(xlabel="$x_1$", ylabel="$x_2$", aspect="equal")


def problem_picture(example: Example, alpha: float) -> Any:
    """The objective and the constraint, with no solution marked."""
    fig, ax = subplots(figsize=(5.2, 3.6))
    _landscape(ax, example, alpha)
    fig.legend(loc="outside right center")
    return fig


def _length(ax: Any, problem: Any, alpha: float, lams: Sequence[float]) -> None:
    poles = -problem.eigenvalues
    marks = [*poles, *lams, 0]
    margin = 0.15 * np.ptp(marks)
    grid = np.linspace(min(marks) - margin, max(marks) + margin, 1500)
    ax.plot(grid, np.sqrt(problem.length(grid)), color=COLORS["green"], label="√f(λ)")
    ax.axhline(alpha, color=COLORS["blue"])
    for i, pole in enumerate(poles):
        ax.axvline(pole, color=COLORS["grey"], ls=":", label=None if i else "λ = −μ")
    ax.set(xlabel="multiplier λ", ylabel="‖Cx(λ) − d‖", ylim=(-0.08 * alpha, 2.2 * alpha))


def stationary_points(example: Example, alpha: float) -> Any:
    """The length function beside the plane, with each stationary point marked in both."""
    problem = mc.QuadraticProblem(*example)
    points = problem.stationary_points(alpha)
    fig, (left, right) = subplots(1, 2, height=3.9)
    _length(left, problem, alpha, [p.multiplier for p in points])
    _landscape(right, example, alpha, [p.x for p in points])
    least = points[0].residual_norm * (1 + 1e-9)
    for label, look, best in (("minimiser", BEST, True), ("other stationary point", OTHER, False)):
        chosen = [p for p in points if (p.residual_norm <= least) == best]
        left.plot([p.multiplier for p in chosen], [alpha] * len(chosen), **look)
        right.plot(*np.transpose([p.x for p in chosen]), **look, label=label)
    left.set_title(f"α = {alpha:.4g}: largest multiplier {points[0].multiplier:.3f}")
    fig.legend(loc="outside lower center", ncols=3)
    return fig


def errors(x: Array, curves: Mapping[str, Sequence[float]], xlabel: str, ylabel: str) -> Any:
    """Errors on logarithmic axes. A cross on the top edge marks a method that gave no answer."""
    fig, ax = subplots()
    for i, (label, values) in enumerate(curves.items()):
        y = np.clip(values, 1e-17, 1e2)
        (line,) = ax.loglog(x, y, marker="os^"[i], ms=4, label=label)
        if np.isnan(y).any():
            failed = x[np.isnan(y)]
            ax.plot(failed, 0 * failed + 1e2, "x", color=line.get_color(), label="breaks down")
    ax.set(xlabel=xlabel, ylabel=ylabel, ylim=(3e-18, 5e2))
    fig.legend(loc="outside right center")
    return fig


def signal(y: Array, kept: Array, fits: Mapping[str, Array]) -> Any:
    """A recording, the part of it that was withheld, and smoothed versions."""
    fig, ax = subplots()
    t, seen = np.arange(y.size), ~np.isnan(kept)
    ax.plot(t[seen], y[seen], ".", ms=2.5, color=COLORS["grey"], label="measured")
    ax.plot(t[~seen], y[~seen], "x", ms=3, color=COLORS["sky"], label="withheld")
    for (label, x), color in zip(fits.items(), ("vermilion", "black"), strict=False):
        ax.plot(t, x, color=COLORS[color], lw=1.2, label=label)
    ax.set(xlabel="sample", ylabel="membrane potential (recorded units)")
    fig.legend(loc="outside lower center", ncols=4, markerscale=2)
    return fig


def l_curve(path: Sequence["QuadraticResult"], chosen: "QuadraticResult", truth: Array) -> Any:
    """‖x‖ against the residual along a path of solutions, and three of those solutions."""
    fig, (left, right) = subplots(1, 2, width_ratios=[2, 3])
    sizes = np.array([[r.residual_norm, np.linalg.norm(r.x)] for r in path])
    left.loglog(*sizes.T, color=COLORS["grey"])
    left.plot(chosen.residual_norm, np.linalg.norm(chosen.x), **BEST)
    right.plot(truth, color=COLORS["black"], lw=1, label="truth")
    for label, factor, color in (("α too large", 1.6, "sky"), ("α too small", 0.6, "green")):
        i = int(np.argmin(np.abs(sizes[:, 1] - factor * np.linalg.norm(truth))))
        left.plot(*sizes[i], "o", color=COLORS[color])
        right.plot(path[i].x, color=COLORS[color], lw=0.8, label=label, zorder=1)
    right.plot(chosen.x, color=COLORS["vermilion"], label="discrepancy principle")
    left.set(xlabel="‖Ax − b‖", ylabel="‖x‖")
    right.set(xlabel="pixel", ylabel="brightness")
    fig.legend(loc="outside lower center", ncols=4)
    return fig


def images(panels: Mapping[str, Array]) -> Any:
    """Square images side by side, on one grey scale."""
    fig, axes = subplots(1, len(panels), height=2.9, sharey=True)
    for ax, (title, x) in zip(axes, panels.items(), strict=True):
        ax.imshow(x.reshape(round(x.size**0.5), -1), cmap="gray", vmin=0, vmax=1)
        ax.set(title=title, xlabel="column")
    axes[0].set_ylabel("row")
    return fig
