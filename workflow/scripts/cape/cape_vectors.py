"""The singular vectors and the twin runs for one analysis time."""

import logging
from datetime import datetime

import xarray as xr

from cape_window import Window
from tlpipe.datasets.forecasts import WINDOW, Forecasts
from tlpipe.errors import BlowUpError
from tlpipe.job.script import Snakemake, run
from tlpipe.models.primitive.space import Space

log = logging.getLogger("tlpipe")


def vectors(
    analysis: xr.Dataset,
    surface: xr.Dataset,
    climate: xr.Dataset | None,
    time: str,
    lead_hours: float,
    model: dict[str, int],
    diffusivity: float,
    box: dict[str, float],
    count: int,
    seed: int,
) -> xr.Dataset:
    """Start from the filtered analysis or, with `lead_hours`, from its forecast for `time`.

    The box may have any size, so Lanczos's method finds all the vectors.
    """
    space, start = Space(**model), datetime.fromisoformat(time)
    forecasts = Forecasts(space, surface, diffusivity=diffusivity, climate=climate)
    log.info(f"Filtering the analysis, and running the control from {time}.")
    try:
        window = Window(forecasts, start, forecasts.after(analysis, lead_hours, start), box)
    except BlowUpError:
        raise BlowUpError(
            f"The forecast from {time} blew up. Check that the fields of the analysis belong "
            "together, or leave this time out."
        ) from None

    columns = window.squares.shape[0]
    if columns < count:
        outcome = f"only {columns} CAPE vectors" if columns else "no CAPE or SCAPE vectors"
        log.warning(
            f"From {time}, {columns} of the box's {window.box.weights.size} columns have CAPE "
            f"after {WINDOW:g} h, so there are {outcome}. For more, move or widen cape.box."
        )
    found = [
        window.by_lanczos("TE", window.box.final_energy(), count, seed),
        window.by_lanczos("CAPE", window.squares, count, seed),
        window.by_lanczos("SCAPE", window.mean, 1, seed),
    ]
    credit = {k: v for k, v in analysis.attrs.items() if k in ("source", "license")}
    data = window.dataset(found).assign(window.twins(found[1]))
    return data.assign_attrs(series="analysis", **credit)


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, vectors)
