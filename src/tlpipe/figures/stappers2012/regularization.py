"""Figs. 6 and 7: how much damping the iteration needs, and what it does."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from tlpipe.figures import style
from tlpipe.figures.curves import iterations


def singular_values(propagator: xr.Dataset) -> Figure:
    figure, (left, right) = style.panels(columns=2)
    sigma, time = propagator["singular_value"], propagator["lead_time"]
    extremes = [
        (sigma.max("rank"), style.BLUE, r"\sigma_\mathrm{max}", r"\alpha_\mathrm{max}"),
        (1 / sigma.min("rank"), style.RED, r"1/\sigma_\mathrm{min}", r"\alpha_\mathrm{min}"),
    ]
    for growth, colour, name, alpha_name in extremes:
        # The least constant α that satisfies (42).
        alpha: xr.DataArray = xr.apply_ufunc(np.log, growth[1:]) / time[1:]
        curves = [(left, growth, name), (right, alpha, rf"{alpha_name} = t^{{-1}}\ln({name})")]
        for ax, values, label in curves:
            mean, spread = values.mean("member"), values.std("member")
            ax.plot(mean["lead_time"], mean, color=colour, label=f"${label}$")
            for edge in mean - spread, mean + spread:
                ax.plot(mean["lead_time"], edge.where(edge > 0), "--", color=colour, linewidth=0.8)
    left.set(yscale="log", ylim=(1, None), ylabel="Amplification")
    right.set(ylim=(0, None), ylabel=r"Regularization $\alpha$ (per time unit)")
    for ax in left, right:
        ax.set(xlim=(0, float(time[-1])), xlabel=style.time_label(time, "Optimization time"))
        ax.legend()
    style.add_note(
        figure,
        f"Means of {sigma.sizes['member']} members. Dashed: one standard deviation either way.",
    )
    return figure


def norms(plain: xr.Dataset, regularized: xr.Dataset, alpha: float) -> Figure:
    titles = ["Without regularization", rf"With $\alpha$ = {alpha:g}"]
    figure, axes = style.panels(columns=2, height=3.6, titles=titles)
    lost = []
    for ax, panel, ensemble in zip(axes, "ab", (plain, regularized), strict=True):
        indices, time = ensemble.sel(member=0), ensemble["lead_time"]
        lines = ax.plot(time, indices["true_norm"], "k", lw=2, zorder=3, label=r"True $\|x\|$")
        for name, colour, iterate in iterations(indices):
            lines += ax.plot(time, iterate["norm"], color=colour, linewidth=1, label=name)
        top = 3 * float(indices["true_norm"].max())
        ax.set(xlim=(0, float(time[-1])), ylim=(0, top), xlabel=style.time_label(time))
        ax.set_ylabel(style.label(r"Norm $\|\hat{x}^k\|$", indices["norm"]))
        members = int(ensemble["diverged_at"].notnull().any("iteration").sum())
        lost.append(f"{members} in ({panel})")
    style.legend_above(figure, lines)
    style.add_note(
        figure,
        f"The first of {plain.sizes['member']} members. The iteration starts from 0. "
        f"Members in which an iterate overflows: {', '.join(lost)}.",
    )
    return figure
