"""Fig. B.3: a Lorenz 96 run stays near that sphere."""

import xarray as xr
from matplotlib.figure import Figure

from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot


def distance_to_centre(sphere: xr.Dataset) -> Figure:
    figure, (ax,) = style.panels()
    time, distance, radius = sphere["lead_time"], sphere["distance"][:, 0], float(sphere["radius"])
    ax.plot(time, distance, color="black", lw=0.6, label=f"Run, mean {float(distance.mean()):.1f}")
    ax.axhline(radius, color=style.RED, label=rf"Radius of $\mathcal{{C}}$, {radius:.1f}")
    ax.set(xlabel=style.time_label(time), ylabel=r"Distance to the centre, $\|X - F/2\|$")
    ax.set_ylim(0, 1.1 * max(radius, float(distance.max())))
    ax.legend(loc="lower right")
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, distance_to_centre)
