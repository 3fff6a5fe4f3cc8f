"""A simulated summer: the model with its physics, run on from an analysis of any season."""

import logging
from datetime import datetime, timedelta

import numpy as np
import xarray as xr

from cape_window import HOUR, model_attributes, time_variable
from tlpipe.datasets.forecasts import Forecasts
from tlpipe.errors import BlowUpError
from tlpipe.job.script import Snakemake, run
from tlpipe.models.primitive.physics.forcing import RELAXATION_DAYS
from tlpipe.models.primitive.space import Space
from tlpipe.storage import cf

log = logging.getLogger("tlpipe")
# For the first third of the spin-up, radiation pulls harder, to turn the analysis's season round.
HURRIED_DAYS = 3.0


def weather(
    analysis: xr.Dataset,
    surface: xr.Dataset,
    climate: xr.Dataset,
    model: dict[str, int],
    diffusivity: float,
    first: str,
    hours: float,
    times: int,
    spin_up_days: int,
) -> xr.Dataset:
    """The states at `times` times, `hours` apart from `first`. Each is a forecast from the last."""
    forecasts = Forecasts(Space(**model), surface, diffusivity=diffusivity, climate=climate)
    interval = hours * HOUR
    spin_up = timedelta(days=spin_up_days) // interval
    starts = [datetime.fromisoformat(first) + i * interval for i in range(-spin_up, times)]
    X = forecasts.after(analysis, 0)
    states = np.empty((times, len(X)), np.float32)
    for i, start in enumerate(starts):
        if i >= spin_up:
            states[i - spin_up] = X
        if start.hour == 0:
            log.info(f"Simulating {start.day} {start:%B}.")
        window = forecasts.starting(
            start, hours, HURRIED_DAYS if 3 * i < spin_up else RELAXATION_DAYS
        )
        if not np.isfinite(X := window.step(X)).all():
            raise BlowUpError(
                f"The simulated summer blew up on {start.day} {start:%B}. Bring cape.truncation, "
                "cape.levels and cape.diffusivity nearer to their defaults."
            )
    credit = {
        "source": f"a simulation from {analysis.attrs['source']}, over {climate.attrs['source']}",
        "license": analysis.attrs["license"],
        "references": climate.attrs["references"],
    }
    units = window.units
    return xr.Dataset(
        {"state": cf.variable(("component", "time"), states.T, units.state_name, units.state)},
        {"time": time_variable("time", starts[spin_up:])},
        {"title": "A simulated summer", **model_attributes(forecasts), **credit},
    )


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, weather)
