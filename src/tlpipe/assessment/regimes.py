"""What all sizes together show besides their scores: blow-ups, and the tests of single steps."""

import warnings

import numpy as np
import xarray as xr

from tlpipe.assessment.released import released_variables
from tlpipe.assessment.single_steps import single_steps
from tlpipe.storage import cf


def regimes(shared: xr.Dataset, sizes: list[xr.Dataset], every: int) -> xr.Dataset:
    """From `reference` and, for each size, `side_by_side`. It makes no call of the model."""
    values = np.array([one.attrs["size"] for one in sizes], float)
    found = xr.concat(sizes, "size").assign_coords(size=values)
    step, unit = float(shared["time_step"]), shared["time_step"].units
    points = found.sizes["rule"] - 1
    iterations = found.sizes["run"] - 1 - points
    times = np.arange(0, shared.attrs["steps"] + 1, every)
    blown_up_at = found["blown_up_at"].values
    data = xr.Dataset(
        {
            "spread": shared["spread"],
            "time_step": shared["time_step"],
            "precision": shared["precision"],
            "blown_up_at": cf.variable(
                "size", blown_up_at.min(axis=1) * step, "first blow-up; inf if none", unit
            ),
            "blown_up": cf.variable(
                "size", np.int32(np.isfinite(blown_up_at).sum(axis=1)), "members blown up"
            ),
            **single_steps(found, float(shared["precision"]), float(shared["difference_error"])),
        },
        {
            "size": cf.variable("size", values, "perturbation norm over the spread"),
            "lead_time": cf.variable("lead_time", times * step, "lead time", unit),
            "iteration": cf.counter("iteration", iterations, "iteration", 1),
            "points": cf.counter("points", points, "quadrature points", 1),
            "variable_name": shared["variable_name"],
        },
        {"title": "Regimes of the linear models", "members_per_size": found.sizes["member"]},
    )

    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of all-NaN means
        data.update(released_variables(shared, found, times))
    new = list(filter(None, [_blow_ups(data), shared.attrs["mixed_units"]]))
    if new:
        warnings.warn(" ".join(new), stacklevel=2)
    return data.assign_attrs(
        notes=shared.attrs["notes"],
        warnings="\n".join([*shared.attrs["warnings"].splitlines(), *new]),
    )


def _blow_ups(data: xr.Dataset) -> str:
    """A warning, if there were any."""
    blown = data.isel(size=data["blown_up"] > 0)
    columns = (blown[name].values for name in ("size", "blown_up", "blown_up_at"))
    cases = "; ".join(
        f"{size:g} ({count} of {data.members_per_size} members, from t = {time:.3g})"
        for size, count, time in zip(*columns, strict=True)
    )
    text = f"Perturbed runs blew up, left the model's bounds or crashed it at size {cases}."
    return f"{text} The control runs did not." if cases else ""
