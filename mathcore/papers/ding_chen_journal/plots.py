"""The figures of the notebook on coupled matrix equations."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from mathcore.linalg.checks import Array
from mathcore.papers.style import COLORS, against_step, subplots

Curves = Mapping[str, Array]


def sizes(p: int) -> Figure:
    """The Kronecker matrix beside the coefficients that fill it, and the memory of each."""
    fig, (left, right) = subplots(1, 2, height=3.3, width_ratios=[1.15, 1])
    n = 4
    A, B = np.random.default_rng(0).uniform(-1, 1, (2, p, p, n, n))
    S = np.block([[np.kron(B[i, j].T, A[i, j]) for j in range(p)] for i in range(p)])
    parts = [("all the $A_{ij}$", A, 0, 4), ("all the $B_{ij}$", B, 0, p * n + 16)]
    for label, M, x, y in [*parts, ("the Kronecker matrix", S, p * n + 8, 0)]:
        M = M if M.ndim == 2 else np.block([list(row) for row in M])
        left.imshow(M, extent=(x, x + len(M), y + len(M), y), vmin=-1, vmax=1)
        left.text(x + len(M) / 2, y - 1.5, label, ha="center")
    left.set(xlim=(-3, len(S) + p * n + 8), ylim=(len(S), -5))
    left.axis("off")
    orders = np.geomspace(4, 1000, 50)
    right.loglog(orders, 8 * (p * orders**2) ** 2, label="Kronecker matrix")
    right.loglog(orders, 8 * 2 * (p * orders) ** 2, "--", label="coefficients")
    right.axhline(16 * 2**30, color=COLORS["grey"], linewidth=0.8)
    right.text(4, 30 * 2**30, "16 GiB", color=COLORS["grey"])
    right.set(xlabel="order n of the blocks", ylabel="bytes")
    right.legend(loc="upper left")
    return fig


def figure_1(deltas: Curves, lyapunov: Curves) -> Figure:
    """The paper's δ as dots, and its Lyapunov function."""
    fig, (left, right) = subplots(1, 2)
    for (label, delta), marker in zip(deltas.items(), "os", strict=True):
        left.plot(delta, marker, markersize=2.5, label=label)
    left.set(xlabel="step k", ylabel="relative error δ", ylim=(0, 1.03))
    left.legend()
    against_step(right, lyapunov, "W(k) / W(0)")
    return fig


def histories(curves: Curves, *, steps: int | None = None, title: str = "") -> Figure:
    """Relative residuals against the step."""
    fig, ax = subplots()
    against_step(ax, curves, "relative residual")
    ax.set(title=title, xlim=(0, steps))
    if steps:
        ax.set_ylim(1e-10, 2)
    return fig


def stability(bursts: Array, smallest: Array, radii: Array, moments: Curves) -> Figure:
    """The Lyapunov test beside the spectral radius, and the mean square of the state."""
    fig, axes = subplots(2, 2, height=4.2, sharex="col")
    (top, spare), (bottom, right) = axes
    spare.remove()
    right.set_subplotspec(right.get_gridspec()[:, 1])
    for stable, marker, label in ((True, "o", "stable"), (False, "x", "unstable")):
        chosen = (smallest > 0) == stable
        colour = COLORS["blue" if stable else "vermilion"]
        top.plot(bursts[chosen], smallest[chosen], marker, color=colour, markersize=4, label=label)
    top.set_yscale("symlog", linthresh=10)
    top.set(ylabel="least eigenvalue of the $P_i$", yticks=[-1e4, -1e2, 0, 10])
    top.legend(loc="lower left")
    bottom.plot(bursts, radii, color=COLORS["black"])
    bottom.set(
        xlabel="mean length of an outage, in samples", ylabel="growth of $E\\|x\\|^2$ a step"
    )
    for ax, level in ((top, 0), (bottom, 1)):
        ax.axhline(level, color=COLORS["grey"], linewidth=0.8)
        ax.axvline(np.interp(1, radii, bursts), color=COLORS["grey"], linewidth=0.8)
    against_step(right, moments, "$E\\|x(k)\\|^2$")
    return fig
