"""Section 2.4: the twins' linearity, by amplitude."""

from typing import Any

import xarray as xr
from matplotlib.figure import Figure

import cape_axes
from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot

PHYSICS: dict[str, dict[str, Any]] = {
    "Given the control's physics": {"color": style.BLUE, "marker": "o"},
    "With their own physics": {"color": style.RED, "marker": "s", "linestyle": "--"},
}
TITLES = "The twins in three dimensions", "The twins in CAPE", "The TL model in CAPE", "Noise"


def linearity(scan: xr.Dataset) -> Figure:
    figure, (whole, cape, size, noise) = style.panels(2, 2, height=5.9, titles=TITLES)
    amplitude, kelvin = scan["factor"] * scan["twin_amplitude"], float(scan["twin_amplitude"])
    for i, (label, looks) in enumerate(PHYSICS.items()):
        twins = scan.isel(physics=i)
        whole.plot(amplitude, twins["similarity"], label=label, ms=3.5, **looks)
        cape.plot(amplitude, twins["correlation"], ms=3.5, **looks)
        size.plot(amplitude, twins["linear"] / twins["nonlinear"], ms=3.5, **looks)
        noise.plot(twins["noise"].sel(factor=1), scan["pressure"], ms=3.5, **looks)
    whole.set(ylabel="Similarity", ylim=(-1.08, 1.08))
    cape.set(ylabel="Correlation in the box", ylim=(-1.08, 1.08))
    size.set(ylabel="R.m.s. change, TL over nonlinear")
    noise.set(xlabel="Global r.m.s. of temperature (K)")
    cape_axes.pressure_axis(noise)
    style.legend_above(figure, whole.get_legend_handles_labels()[0])
    if scan["similarity"].isnull().all():
        for ax in figure.axes:
            cape_axes.say(ax)
        return figure
    for ax in whole, cape, size:
        ax.axvline(kelvin, color="0.7", linewidth=0.6, zorder=0)
        ax.set(xscale="log", xlabel="Largest initial perturbation (K)", xmargin=0.04)
    size.set_ylim(bottom=0)
    noise.set(xscale="log", xmargin=0.05)
    style.add_note(
        figure,
        f"Twins from {cape_axes.start(scan)}, with the leading CAPE vector added and subtracted, "
        "after 12 h in double precision. Linear twins have 1 in (a) to (c). (a) is over the globe, "
        f"in total energy. The grey line is the thesis's {kelvin:g} K. (d) is for that size: the "
        "twins' mean less the control, which is 0 if they are linear.",
    )
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, linearity)
