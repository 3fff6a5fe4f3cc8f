"""Relinearization on long windows, and round-off in two precisions."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tlpipe.figures import style

CEILING = 1e8
METHODS = {
    "published": ("Published iteration", style.BLUE, "s"),
    "regularized": ("Regularized iteration", style.ORANGE, "^"),
    "stepwise": ("Stepwise", style.GREEN, "o"),
}


def error_against_cost(
    l96: dict[str, xr.Dataset], qg: dict[str, xr.Dataset], alphas: list[float]
) -> Figure:
    ends = [float(runs["stepwise"]["lead_time"][-1]) for runs in (l96, qg)]
    titles = [f"Lorenz 96 after {ends[0]:g} time units", f"QG after {ends[1]:g} days"]
    figure, axes = style.panels(columns=2, height=3.8, titles=titles)
    for ax, runs in zip(axes, (l96, qg), strict=True):
        for method, indices in runs.items():
            _worst_and_median(ax, indices, *METHODS[method])
        ax.set(xscale="log", yscale="log", ylim=(1e-16, 10 * CEILING), xmargin=0.04)
        ax.set(xlabel="Cost (TL runs)", ylabel="Relative error norm $R_d$")
        ax.axhline(1, color=style.GREY, linewidth=0.7, linestyle=":")
    style.legend_above(figure, axes[0].get_legend_handles_labels()[0])
    members = [runs["stepwise"].sizes["member"] for runs in (l96, qg)]
    style.add_note(
        figure,
        f"Solid: the median of {members[0]} and of {members[1]} members. Dashed: the worst. Errors "
        f"above $10^{{{np.log10(CEILING):.0f}}}$, overflows included, are drawn at that value. The "
        rf"regularization has $\alpha$ = {alphas[0]:g} per time unit and {alphas[1]:g} per day. "
        "Stepwise points are for different tolerances. The QG set-up is a stand-in.",
    )
    return figure


def _worst_and_median(ax: Axes, indices: xr.Dataset, name: str, colour: str, marker: str) -> None:
    error = indices["relative_error"].isel(lead_time=-1).fillna(CEILING).clip(max=CEILING)
    cost = indices["runs"].mean("member") if "runs" in indices else indices["iteration"]
    marked = np.unique(np.geomspace(1, len(cost), 14).round().astype(int)) - 1
    median = error.median("member")
    ax.plot(cost, median, color=colour, marker=marker, ms=4, markevery=list(marked), label=name)
    ax.plot(cost, error.max("member"), "--", color=colour, linewidth=0.8)


def precision(double: list[xr.Dataset], single: list[xr.Dataset], days: float) -> Figure:
    figure, (ax,) = style.panels(height=4.2)
    found = []
    cases: list[Any] = [
        ("Single", np.float32, style.RED, single),
        ("Double", np.float64, style.BLUE, double),
    ]
    for name, kind, colour, (indices, fit) in cases:
        time, error = indices["lead_time"].values, indices["relative_error"].values[0]
        start, epsilon = np.exp(np.log(fit["intercept"].values).mean()), float(np.finfo(kind).eps)
        ax.plot(days * time[1:], error[1:], color=colour, linewidth=0.3, alpha=0.25)
        fitted = start * np.exp(fit["rate"].values.mean() * time)
        ax.plot(days * time, fitted, color=colour, label=f"{name}: $R_d(0)$ = {start:.1e}")
        ax.plot(
            0, epsilon, "<", color=colour, clip_on=False, label=rf"Its $\epsilon$ = {epsilon:.1e}"
        )
        found.append(f"{start / epsilon:.1f}")
    ax.axhline(1, color=style.GREY, linewidth=0.7, linestyle=":")
    ax.set(
        yscale="log", ylim=(1e-17, 1e5), xlabel="Time (days)", ylabel="Relative error norm $R_d$"
    )
    style.legend_above(figure, ax.get_legend_handles_labels()[0], columns=2)
    style.add_note(
        figure,
        f"Lorenz 96 about $X + x/2$: {fit.sizes['member']} members and the fit to them. The fit "
        rf"starts at {found[0]} and {found[1]} times the machine precision $\epsilon$.",
    )
    return figure
