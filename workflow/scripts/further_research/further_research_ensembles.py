"""Quadrature between ensembles, beside the usual estimate from their covariances."""

from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot


def ensembles(twin: xr.Dataset) -> Figure:
    titles = ["Mean increment", "Summed impact", "Single impacts"]
    figure, axes = style.panels(columns=3, height=3.8, titles=titles)
    exact, usual = (
        abs(twin[name].sum("observation") / twin["change"] - 1) for name in ("exact", "usual")
    )
    correlation = xr.corr(twin["exact"], twin["usual"], "observation")
    curves = [
        ("Quadrature", style.GREEN, "o", [twin["forced_error"], exact]),
        ("Quadrature without eddy stresses", style.ORANGE, "^", [twin["unforced_error"]]),
        ("Usual estimate", style.BLUE, "s", [twin["usual_error"], usual, correlation]),
    ]
    for name, colour, marker, panels in curves:
        for ax, values in zip(axes, panels, strict=False):
            plain, localized = values.median("member")
            look: dict[str, Any] = {"color": colour, "marker": marker, "ms": 4, "clip_on": False}
            ax.plot(twin["lead_time"], localized, **look, label=name)
            ax.plot(twin["lead_time"], plain, **look, ls="--", lw=0.8, mfc="none")
    labels = ["Relative error norm", "Relative error", "Correlation with quadrature"]
    for ax, label in zip(axes, labels, strict=True):
        ax.set(xlabel=style.time_label(twin["lead_time"], "Lead"), ylabel=label, xmargin=0.04)
        ax.set_ylim(min(0, ax.dataLim.ymin), None)
    style.legend_above(figure, axes[0].get_legend_handles_labels()[0])
    style.add_note(
        figure,
        f"Medians of {twin.sizes['member']} Lorenz 96 cases, each a cycled square-root filter with "
        f"{twin.attrs['ensemble_size']} members and {twin.sizes['observation']} observations. "
        "Solid: with static localization. Dashed: with none. The truth is the difference of the "
        "nonlinear ensemble forecasts with and without the last analysis, and the impact is the "
        "change in the squared error of their mean. The worst errors of quadrature are "
        f"{float(twin['forced_error'].max()):.0e} in (a) and {float(exact.max()):.0e} in (b). "
        "Its linear run in (a) is forced by the nonlinear tendencies of all "
        f"{2 * twin.attrs['ensemble_size']} members, so it costs more than the two forecasts.",
    )
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, ensembles)
