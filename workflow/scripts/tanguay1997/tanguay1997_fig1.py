"""Fig. 1: the upstream points and their intervals."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot

# Positions in grid lengths. Node 1 is I - q, which is also I - p - 1.
CONTROL, PERTURBED, ARRIVAL = 1.38, 0.45, 3.2


def intervals() -> Figure:
    figure = Figure(figsize=(style.TWO_COLUMNS, 3.3), layout="constrained")
    ax = figure.subplots()
    ax.set(xlim=(-0.3, 3.55), ylim=(-1.75, 1.55))
    ax.set_axis_off()

    ax.plot([-0.25, 2.35, np.nan, 2.85, 3.45], [0] * 5, color="black")
    ax.plot([2.35, 2.85], [0, 0], ":", color="black")
    ax.text(3.48, 0, r"$\lambda$", va="center")
    for x, name in (0, "I-q-1"), (1, "I-q=I-p-1"), (2, "I-p"), (ARRIVAL, "I"):
        ax.plot(x, 0, "o", color="black")
        ax.text(x, -0.12, f"${name}$", ha="center", va="top")
    for left, index, colour in (0, "q", style.RED), (1, "p", style.BLUE):
        ax.fill_between([left, left + 1], -0.05, 0.05, color=colour, alpha=0.3, linewidth=0)
        _span(ax, left, left + 1, -1.6, rf"interval of $P_{{I-{index}}}$", colour)
    for x, name, colour in (
        (CONTROL, r"$\xi$", style.BLUE),
        (PERTURBED, r"$\xi+\delta\xi$", style.RED),
    ):
        ax.plot(x, 0, "X", color=colour, markersize=8)
        ax.text(x - 0.03, 0.1, name, color=colour, ha="right", va="bottom")

    _span(ax, PERTURBED, ARRIVAL, 1.2, r"$(\omega+\delta\omega)\,\Delta t$", style.RED, "<-")
    _span(ax, CONTROL, ARRIVAL, 0.65, r"$\omega\,\Delta t=\alpha\,\Delta\lambda$", style.BLUE, "<-")
    _span(ax, PERTURBED, CONTROL, 0.65, r"$\delta\xi=-\delta\omega\,\Delta t$", "black", "<-")
    _span(ax, CONTROL, 2, -0.95, r"$\hat\alpha\,\Delta\lambda$", style.BLUE)
    _span(ax, 1, CONTROL, -0.95, r"$-\tilde\alpha\,\Delta\lambda$", "black")
    _span(ax, PERTURBED, 1, -0.95, r"$(\tilde\alpha+\delta\alpha)\,\Delta\lambda$", style.RED)
    guides = [(PERTURBED, -1, 1.25), (CONTROL, -1, 0.7), (ARRIVAL, 0, 1.25)]
    for x, low, high in guides + [(node, -1.65, -0.4) for node in range(3)]:
        ax.plot([x, x], [low, high], color="0.7", linewidth=0.5, zorder=0)
    style.add_note(
        figure,
        r"The air that arrives at grid point $I$ left from $\xi$ in the control run, and from "
        r"$\xi+\delta\xi$ in the perturbed run. Here these lie in neighbouring intervals, "
        r"$q=p+1$, so different polynomials serve them. $\hat\alpha=\alpha-p$ and "
        r"$\tilde\alpha=\alpha-q$.",
    )
    return figure


def _span(
    ax: Axes, left: float, right: float, y: float, text: str, colour: str, heads: str = "<->"
) -> None:
    arrow: dict[str, Any] = {"arrowstyle": heads, "color": colour, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", (right, y), (left, y), arrowprops=arrow)
    ax.text((left + right) / 2, y + 0.05, text, color=colour, ha="center", va="bottom")


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, intervals)
