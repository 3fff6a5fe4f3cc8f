"""Section 2.3.2: the SCAPE vector's projection on the CAPE vectors."""

from itertools import cycle

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import cape_axes
from cape_axes import PER_KG
from cape_results import dates, of_norm
from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot

LABEL_OFFSETS = (-7, 2), (7, -8)  # in points: neighbours' labels lie on either side


def projection(series: xr.Dataset, case: xr.Dataset) -> Figure:
    titles = ["The CAPE vectors of the case", "Through the summer"]
    figure, (vectors, by_time) = style.panels(1, 2, height=3.9, titles=titles)
    means, count = of_norm(case, "CAPE")["mean_cape_change"], case.sizes["vector"]
    vectors.loglog(means, case["projection"], "o", color=style.BLUE, markersize=4)
    along_the_line = np.argsort(means.to_numpy())[: int(means.count())]
    for i, offset in zip(along_the_line, cycle(LABEL_OFFSETS)):
        place = float(means[i]), float(case["projection"][i])
        vectors.annotate(str(i + 1), place, offset, textcoords="offset points", ha="center", size=7)
    vectors.margins(0.1)
    vectors.set(xlabel=f"Mean change of CAPE ({PER_KG})", ylabel="Share of SCAPE's energy")
    if not case["cape_columns"]:
        vectors.set(xlim=(1, 100), ylim=(0.01, 1))
        cape_axes.say(vectors)

    shares = {
        "Energy along the leading CAPE vector": (series["projection"].isel(vector=0), "o-"),
        f"Energy along all {count}": (series["projection"].sum("vector", min_count=1), "-"),
        "Columns whose CAPE the leading one raises": (series["raised"], "^"),
    }
    for (label, (values, marks)), colour in zip(shares.items(), style.OKABE_ITO, strict=False):
        by_time.plot(dates(series), values, marks, color=colour, ms=2.5, lw=1, label=label)
    cape_axes.series_axis(by_time, series)
    by_time.set(ylim=(0, 1.05), ylabel="Share")
    style.legend_above(figure, by_time.get_legend_handles_labels()[0], columns=2)
    style.add_note(
        figure,
        f"The SCAPE vector as a sum of the CAPE vectors. (a) is for {cape_axes.start(case)}, and "
        "the numbers rank the vectors. The legend is for (b), where only columns with CAPE count. "
        f"{cape_axes.EPISODE_SHADED} {cape_axes.box_text(series)}",
    )
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, projection)
