"""Running a figure's script. Only those import this, so a change of style recomputes no data."""

from collections.abc import Callable
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from tlpipe.figures import style
from tlpipe.job import stamps
from tlpipe.job.script import Snakemake, arguments, started

__all__ = ["Snakemake", "plot"]


def plot(snakemake: Snakemake, draw: Callable[..., Figure]) -> None:
    """Call `draw(**inputs, **settings)`, and save the figure with its note in each format."""
    with started(snakemake):
        mpl.rcParams.update(style.STYLE)
        style.save(draw(**arguments(snakemake)), snakemake.params.context["note"], snakemake.output)
        for path in snakemake.output:
            stamps.keep(Path(path), snakemake.params.stamp)
