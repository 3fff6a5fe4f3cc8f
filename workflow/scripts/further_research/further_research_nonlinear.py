"""Nonlinear singular vectors beside the linear one: growth by amplitude, and the QG pattern."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot

KINDS = [("Linear vector", style.ORANGE, "s"), ("Nonlinear vector", style.BLUE, "o")]
BY_LINEAR_RUNS = "Nonlinear vector by linear runs alone"


def nonlinear(l96: xr.Dataset, qg: xr.Dataset, patterns: xr.Dataset, land: xr.Dataset) -> Figure:
    days = f"{float(qg['window']):g} days"
    titles = [f"Lorenz 96, {float(l96['window']):g} time units", f"QG, {days}"]
    titles += [f"{name}, {when}" for when in ("initial", f"after {days}") for name, *_ in KINDS]
    figure, axes = style.panels(3, 2, height=7.5, titles=titles)
    axes[0].get_gridspec().set_height_ratios([1.5, 1, 1])  # type: ignore[union-attr]
    for ax, data in zip(axes, (l96, qg), strict=False):
        _growth(ax, data)
    style.legend_above(figure, axes[0].get_legend_handles_labels()[0], columns=4)

    peak = abs(patterns["evolved"]).max("kind")
    lat, lon = (float(peak.max(other).idxmax()) for other in ("lon", "lat"))
    west, coast = 30 * round(lon / 30) - 150, land["land_fraction"]
    for row, name in (axes[2:4], "initial"), (axes[4:], "evolved"):
        psi = _east_of(west, patterns[name] / 1e6)
        most = float(abs(psi).max())
        levels = np.setdiff1d(MaxNLocator(12, symmetric=True).tick_values(-most, most), 0)
        for ax, field in zip(row, psi, strict=True):
            filled = ax.contourf(psi["lon"], psi["lat"], field, levels, cmap="RdBu_r")
            _outline(ax, _east_of(west, coast), north=lat > 0)
        row[0].set_ylabel("Latitude (°N)")
        label, top = r"$\psi$ ($10^6$ m$^2$ s$^{-1}$)", levels[::-2][: len(levels) // 4]
        figure.colorbar(filled, ax=row, label=label, ticks=[*top, 0, *-top], pad=0.02, aspect=12)
    for ax in axes[4:]:
        ax.set_xlabel("Longitude (°E)")

    searches = np.concatenate([data["converged"].values.ravel() for data in (l96, qg)])
    style.add_note(
        figure,
        "Growth is the norm of the nonlinear increment over the initial norm, averaged over the "
        f"cases: {l96.sizes['member']} in (a), {qg.sizes['member']} in (b). The linear vector has "
        "its better sign. The nonlinear vector is the conditional nonlinear optimal perturbation, "
        f"by L-BFGS with nonlinear runs; {searches.sum()} of {searches.size} searches converged. "
        "The numbers count the cases in which the best iteration by linear "
        "runs converged. The maps show "
        "the 500 hPa streamfunction of the first QG case at "
        f"{float(patterns['norm']):g} m s$^{{-1}}$, where "
        f"the two initial vectors have a similarity of {float(patterns['similarity']):.2f}. The QG "
        "set-up is a stand-in.",
    )
    return figure


def _growth(ax: Axes, data: xr.Dataset) -> None:
    mean, norms = data[["growth", "singular_value"]].mean("member"), data["norm"]
    ax.axhline(float(mean["singular_value"]), color=style.GREY, ls=":", label="Linear model")
    for i, (name, colour, marker) in enumerate(KINDS):
        ax.plot(norms, mean["growth"].isel(kind=i), color=colour, marker=marker, ms=4, label=name)
    iterated = data["iterated_growth"].mean("member")
    ax.plot(norms, iterated, "x", color="black", ms=7, label=BY_LINEAR_RUNS)
    for norm, count in zip(norms, data["iterated_converged"].sum("member").values, strict=True):
        text, where = f"{count}/{data.sizes['member']}", ax.get_xaxis_transform()
        ax.text(float(norm), 0.03, text, transform=where, ha="center", size=8)
    ax.set(xscale="log", xmargin=0.08, xlabel=style.label("Initial norm", norms), ylabel="Growth")
    ax.set_ylim(0, 1.1 * max(float(mean["growth"].max()), float(mean["singular_value"])))
    ax.set_xticks(norms, [f"{norm:g}" for norm in norms.values])
    ax.set_xticks([], minor=True)


def _east_of(west: float, field: xr.DataArray) -> xr.DataArray:
    return field.assign_coords(lon=(field["lon"] - west) % 360 + west).sortby("lon")


def _outline(ax: Axes, land: xr.DataArray, north: bool) -> None:
    """Coasts and ticks, for a little over half of one hemisphere."""
    ax.contour(land["lon"], land["lat"], land, [0.5], colors="0.3", linewidths=0.3)
    ticks = 30 * round(float(land["lon"][0]) / 30) + np.arange(0, 211, 30)
    ax.set_xticks(ticks, [f"{tick % 360}" for tick in ticks])
    ax.set(xlim=ticks[[0, -1]], ylim=(0, 90) if north else (-90, 0))


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, nonlinear)
