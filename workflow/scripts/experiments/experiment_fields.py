"""A user's experiment: one variable of one member's true increment, its estimates and errors."""

import xarray as xr
from matplotlib.figure import Figure

from tlpipe.errors import InputError
from tlpipe.figures import style
from tlpipe.figures.fields import fields_figure
from tlpipe.job.figure import Snakemake, plot


def experiment_fields(fields: xr.Dataset, variable: str | None, lead_time: float | None) -> Figure:
    names = [str(name).removesuffix("_true") for name in fields if str(name).endswith("_true")]
    if variable not in (None, *names):
        raise InputError(f"fields.variable is {variable!r}. Make it one of: {', '.join(names)}.")
    name = variable or names[0]
    if lead_time is not None:
        nearest = abs(fields["lead_time"].to_numpy() - lead_time).argmin()
        fields = fields.isel(lead_time=slice(max(nearest, 1) + 1))
    estimates = {
        str(title): fields[f"{name}_estimate"].sel(estimate=title, drop=True)
        for title in fields["estimate"].values
    }
    figure = fields_figure(fields[f"{name}_true"].rename(name), estimates)
    if len(names) > 1:
        style.add_note(figure, "Set fields.variable to see another variable.")
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, experiment_fields)
