"""Figs. A.1 and B.1 to B.3: the size and place of the attractors."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tlpipe.figures import style


def qg_distance(distance: xr.Dataset) -> Figure:
    figure, ax = _lagged(distance, days=1)
    ax.set(xlim=(0, None), ylim=(0, None))
    ax.legend(loc="lower right")
    return figure


def l96_distance(distance: xr.Dataset, sphere: xr.Dataset, days: float) -> Figure:
    figure, ax = _lagged(distance, days)
    estimate = np.sqrt(2) * float(sphere["radius"])
    ax.axhline(estimate, color=style.RED, lw=1, label=rf"$\sqrt{{2}}\,\|F/2\|$ = {estimate:.1f}")
    ax.set(xscale="log", yscale="log")
    ax.legend(loc="lower right")
    return figure


def _lagged(distance: xr.Dataset, days: float) -> tuple[Figure, Axes]:
    figure, (ax,) = style.panels(height=3.3)
    lag = distance["lag"] * days
    ax.plot(lag, distance["mean"], color="black", label="Mean")
    ax.plot(lag, distance["greatest"], "k--", linewidth=0.8, label="Least and greatest")
    ax.plot(lag, distance["least"], "k--", linewidth=0.8)
    ax.set_xlabel(r"Lag $\delta t$ (days)")
    ax.set_ylabel(style.label(r"$\|X(t) - X(t - \delta t)\|$", distance["mean"]))
    return figure, ax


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


def distance_to_centre(sphere: xr.Dataset) -> Figure:
    figure, (ax,) = style.panels()
    time, distance, radius = sphere["lead_time"], sphere["distance"][:, 0], float(sphere["radius"])
    ax.plot(time, distance, color="black", lw=0.6, label=f"Run, mean {float(distance.mean()):.1f}")
    ax.axhline(radius, color=style.RED, label=rf"Radius of $\mathcal{{C}}$, {radius:.1f}")
    ax.set(xlabel=style.time_label(time), ylabel=r"Distance to the centre, $\|X - F/2\|$")
    ax.set_ylim(0, 1.1 * max(radius, float(distance.max())))
    ax.legend(loc="lower right")
    return figure
