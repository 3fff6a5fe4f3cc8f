"""Fig. 2.2: the singular values, by time."""

import xarray as xr
from matplotlib.figure import Figure

import cape_axes
from cape_axes import PER_KG
from cape_results import dates, is_summer, of_norm, with_vectors
from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot


def singular_values(series: xr.Dataset) -> Figure:
    rms = f"R.m.s. change of CAPE\n({PER_KG})"
    shown = {
        "CAPE vectors": ("CAPE", "rms_cape_change", rms),
        "SCAPE vector": ("SCAPE", "mean_cape_change", f"Mean change of CAPE\n({PER_KG})"),
        "TE vectors": ("TE", "growth", "Growth of the energy norm"),
        "TE vectors in the CAPE norm": ("TE", "rms_cape_change", rms),
    }
    figure, axes = style.panels(2, 2, height=5.6, titles=list(shown))
    for ax, (norm, variable, label) in zip(axes, shown.values(), strict=True):
        data = with_vectors(series, norm) if norm == "TE" else of_norm(series, norm)
        cape_axes.curve(ax, dates(data), data[variable].mean("vector"))
        cape_axes.series_axis(ax, series)
        ax.set_ylabel(label)
    count, found = int(series["vectors"].max()), of_norm(series, "CAPE")["vectors"]
    shortfall = ""
    if fewer := int((found < count).sum()):
        shortfall = (
            f" At {fewer} of the {found.size} times, too few columns have CAPE for {count} CAPE "
            f"vectors; the fewest is {int(found.min())}. "
        )
        shortfall += (
            "The missing values are 0."
            if is_summer(series)
            else "With none, (a) and (b) have a gap."
        )
    if is_summer(series):
        shortfall += f" {cape_axes.EPISODE_SHADED}"
    style.add_note(
        figure,
        f"Singular values over {float(series['lead_time'][-1]):g} h: the mean of the leading "
        f"{count}, and the single SCAPE value. {cape_axes.NORMALIZED} {cape_axes.box_text(series)}"
        f"{shortfall}{cape_axes.fewer_times(series)}",
    )
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, singular_values)
