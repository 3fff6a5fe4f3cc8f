"""The figure of a program's sensitivity or singular vectors, with the verdict on its adjoint."""

from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from tlpipe.figures import style
from tlpipe.figures.adjoints import sensitivity_figure, singular_vectors_figure
from tlpipe.job.figure import Snakemake, plot


def program_adjoint_figure(
    section: str, result: xr.Dataset, test: xr.Dataset, table: Path, variable: str | None
) -> Figure:
    """The page links the table. Fields are those of the first member, at the largest size."""
    if section == "sensitivity":
        sizes = result["size"].values[::-1]
        points = {f"size {size:g}": result.sel(size=size, drop=True) for size in sizes}
        figure = sensitivity_figure(points, "programs", variable=variable)
        style.add_note(figure, f"The fields and the changes are for size {sizes[0]:g}.")
    else:
        figure = singular_vectors_figure({"": result}, variable=variable)
    style.add_note(figure, "Warning: " * bool(test.attrs["warnings"]) + test.attrs["comment"])
    if warning := result.attrs.get("warnings"):
        style.add_note(figure, style.as_text(f"Warning: {warning}"))
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, program_adjoint_figure)
