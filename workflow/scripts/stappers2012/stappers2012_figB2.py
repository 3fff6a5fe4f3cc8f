"""Fig. B.2: the ball that Lorenz 96 ends up in, and its sphere of steady energy."""

import numpy as np
from matplotlib.figure import Figure

from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot


def ball_and_sphere(forcing: float) -> Figure:
    figure, (ax,) = style.panels(height=4.4)
    F = np.full(2, forcing)
    radius = float(np.linalg.norm(F))
    angle = np.linspace(0, 2 * np.pi, 361)
    circle = radius * np.array([np.cos(angle), np.sin(angle)])
    ax.plot(*circle, color="black", label=r"Boundary of $\mathcal{B}$: $\|X\| = \|F\|$")
    ax.plot(*(F[:, None] + circle) / 2, "--", color=style.BLUE, label=r"$\mathcal{C}$: $dE/dt = 0$")
    ax.plot(*F, "o", color=style.RED, label="Steady state $X^* = F$")
    ax.plot(*F / 2, "+", color=style.BLUE, label=r"Centre of $\mathcal{C}$")
    for axis_line in ax.axhline, ax.axvline:
        axis_line(0, color="0.8", linewidth=0.6, zorder=0)
    limits = (-1.1 * radius, 1.1 * radius)
    ax.set(xlim=limits, ylim=limits, aspect=1, xlabel="$X^1$", ylabel="$X^2$")
    style.legend_above(figure, ax.get_legend_handles_labels()[0], columns=2)
    style.add_note(figure, f"$N$ = 2 and $F$ = {forcing:g}.")
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, ball_and_sphere)
