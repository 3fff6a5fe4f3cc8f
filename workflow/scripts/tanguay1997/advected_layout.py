"""How advection runs are laid out in a dataset."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from tlpipe.advection.grid import GRID
from tlpipe.storage import cf

FIELDS = ("scheme", "lead_time", "lat", "lon")


def scheme_names(schemes: Sequence[str]) -> dict[str, xr.Variable]:
    return {"scheme_name": cf.variable("scheme", np.array(schemes), "interpolation scheme")}


def lead_time(hours: ArrayLike) -> dict[str, xr.Variable]:
    values = np.asarray(hours, dtype=np.float64)
    return {"lead_time": cf.variable("lead_time", values, "lead time", "hours")}


def schemes_of(run: xr.Dataset) -> list[str]:
    return [str(name) for name in run["scheme_name"].values]


def model_of(run: xr.Dataset) -> dict[str, Any]:
    model: dict[str, Any] = json.loads(run.attrs["model"])
    return model


def nonlinear_run(
    tracer: ArrayLike, model: dict[str, Any], schemes: Sequence[str], title: str
) -> xr.Dataset:
    """The tracer at the start and the end, with the settings that made it."""
    return xr.Dataset(
        {"tracer": cf.variable(FIELDS, np.asarray(tracer), "height of the tracer")},
        scheme_names(schemes) | lead_time([0, model["steps"]]) | cf.grid(GRID.lat, GRID.lon),
        {"title": title, "model": json.dumps(model)},
    )


def linear_run(increment: ArrayLike, control: xr.Dataset) -> xr.Dataset:
    return xr.Dataset(
        {"increment": cf.variable(FIELDS, np.asarray(increment), "increment of the tracer")},
        control["tracer"].coords,
        {"title": "Tangent linear model about the control"},
    )
