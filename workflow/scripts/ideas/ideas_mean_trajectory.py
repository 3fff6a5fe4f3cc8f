"""The chord of a parabola, beside the estimates from two of its slopes."""

import numpy as np
from matplotlib.figure import Figure

from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot

X, x = 0.5, 2.0


def draw() -> Figure:
    figure, (ax,) = style.panels(height=3.0)
    states, ends, middle = np.linspace(0, X + 1.15 * x), np.array([X, X + x]), X + x / 2
    ax.plot(states, states**2, color="0.7", linewidth=3, label="The model, $f(X) = X^2$")
    ax.plot(ends, X**2 + 2 * X * (ends - X), color="black", label="With the slope at $X$")
    ax.plot(
        ends,
        X**2 + 2 * middle * (ends - X),
        "--",
        color=style.GREEN,
        label="With the slope half way",
    )
    near = middle + np.array([-0.5, 0.5])
    ax.plot(near, middle**2 + 2 * middle * (near - middle), color=style.GREEN)
    ax.plot(middle, middle**2, "s", color=style.GREEN, markersize=4)
    ax.plot(ends, ends**2, "o", color="black", markersize=5)
    arrow = {"arrowstyle": "<->", "color": style.RED}
    estimate, truth = X**2 + 2 * X * x, (X + x) ** 2
    ax.annotate("", (X + x, estimate), (X + x, truth), arrowprops=arrow)
    ax.text(X + x + 0.04, (estimate + truth) / 2, "error", color=style.RED)
    ax.set_xticks([X, middle, X + x], ["$X$", "$X + x/2$", "$X + x$"])
    ax.set(xlabel="State", ylabel="$f$")
    ax.legend()
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, draw)
