"""Fig. 2: the nonlinear difference and the relative linearization error of single waves."""

import matplotlib as mpl
import xarray as xr
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure

from scheme_names import NAMES
from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot
from wave_limit import TOLERABLE

LEVELS = [0.001, 0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 1, 2, 5]
COLUMNS = {
    "difference": r"$|\Delta F\,/\,F_0|$",
    "relative_error": r"$|(\Delta F-\delta F)\,/\,\Delta F|$",
}


def errors(analysis: xr.Dataset) -> Figure:
    schemes = [NAMES[name] for name in analysis["scheme_name"].values]
    titles = [f"{symbol}, {scheme}" for scheme in schemes for symbol in COLUMNS.values()]
    figure, axes = style.panels(len(schemes), 2, height=9.0, titles=titles)
    shades = mpl.colormaps["YlGnBu"]
    norm = BoundaryNorm(LEVELS, int(0.8 * shades.N), extend="both")
    for i, ax in enumerate(axes):
        row, column = divmod(i, 2)
        data = analysis["courant"], analysis["wavenumber"], analysis[list(COLUMNS)[column]][row]
        fill = ax.contourf(*data, LEVELS, cmap=shades, norm=norm, extend="both")
        widths = [1.5 if column and level == TOLERABLE else 0.4 for level in LEVELS]
        ax.contour(*data, LEVELS, colors="black", linewidths=widths)
        ax.set(xlim=(0, float(data[0][-1])), ylim=(0, 1), facecolor="0.75")
        ax.set(xlabel=r"Courant number $\alpha$", ylabel=r"Wavenumber $m\Delta\lambda/\pi$")
        ax.label_outer()
    bar = figure.colorbar(fill, ax=axes, location="top", aspect=45, shrink=0.8, pad=0.015)
    bar.set_ticks(LEVELS, labels=[f"{level:g}" for level in LEVELS])
    bar.set_label("Amplitude ratio")
    style.add_note(
        figure,
        f"After {analysis.hours:g} h at ω = {analysis.omega:g}°/h, with "
        f"δω = {analysis.d_omega:g}°/h and Δλ = 1°; the Courant number varies through the time "
        f"step. The heavy line is the tolerable error, {TOLERABLE:g}. Grey: the nonlinear "
        f"difference is below {LEVELS[0]:g}, where the paper sets the ratio to 1.",
    )
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, errors)
