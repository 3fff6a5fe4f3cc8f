"""The little of one member's fields that the figure of fields shows."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from tlpipe.external.matching import Estimate, Member, Schedule
from tlpipe.external.products import increment
from tlpipe.external.scores import described, label
from tlpipe.numerics.arrays import Array
from tlpipe.storage import cf

PREFIX = "shown_"  # of their dimensions, which are cut from those of the other results
MOST_TIMES, MOST_POINTS = 200, 1500  # along a side, which is more than a panel has pixels


def shown_fields(
    member: Member, result: xr.Dataset, schedule: Schedule, names: Sequence[str], name: str | None
) -> dict[str, xr.DataArray]:
    """A map at the last time with a score, or for fewer dimensions, the values by time.

    It is of the variable with this `name`, or else of the most telling of the measured `names`.
    """
    first = result.isel(member=0)
    name = name or _most_telling(member, first, names)
    field = member.control.field(name)
    grid = field.grid
    scored = np.flatnonzero(first["relative_error"].sel(variable=label(name)).notnull().any("run"))
    count = len(schedule.lead_times)
    times = np.arange(0, count, -(-count // MOST_TIMES))
    where = [slice(None, None, -(-size // MOST_POINTS)) for size in grid.shape]
    long = [axis for axis, size in enumerate(grid.shape) if size > 1]
    if len(long) >= 2:
        times = scored[-1:] if scored.size else np.array([count - 1])
        size = np.nan_to_num(abs(increment(member, None, name, schedule.times[0, times[0]])))
        largest = np.unravel_index(size.argmax(), grid.shape)
        for axis in long[:-2]:
            where[axis] = slice(largest[axis], largest[axis] + 1)
    picked = tuple(where)
    nothing = np.broadcast_to(np.nan, grid.shape)[picked]

    def cut(estimate: Estimate | None, present: np.ndarray) -> Array:
        return np.array(
            [
                increment(member, estimate, name, schedule.times[0, t])[picked].copy()
                if present[t]
                else nothing
                for t in times
            ]
        )

    truth = cut(None, np.ones(count, bool))
    pairs = zip(member.estimates.values(), schedule.present[..., 0], strict=True)
    estimates = np.where(np.isnan(truth), np.nan, [cut(*pair) for pair in pairs])
    member.close()
    axes = {"lead_time": result["lead_time"][times]}
    axes |= {dim: grid.labels(dim)[part] for dim, part in zip(grid.dims, picked, strict=True)}
    coords: dict[Hashable, xr.Variable] = {
        PREFIX + dim: described(axis, PREFIX + dim) for dim, axis in axes.items()
    }
    units, dims = field.units or "1", list(coords)
    fields = {
        "true_increment": cf.variable(
            dims, truth, f"increment of {name}", units, field=label(name)
        ),
        "estimate": cf.variable(["run", *dims], estimates, f"estimated increment of {name}", units),
    }
    return {key: xr.DataArray(values, coords) for key, values in fields.items()}


def _most_telling(member: Member, result: xr.Dataset, names: Sequence[str]) -> str:
    """Of the variables that come nearest to a map, the one with the largest share of the norm."""
    shares = (result["true_norm"] ** 2).sum(["run", "lead_time"])
    return max(
        names,
        key=lambda name: (
            bool(share := float(shares.sel(variable=label(name)))),
            min(len(member.control.field(name).grid.dims), 2),
            share,
        ),
    )
