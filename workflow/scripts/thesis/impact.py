"""Observation impact on forecasts of several lengths."""

import numpy as np
import xarray as xr

from tlpipe.assimilation.impact import observation_impact
from tlpipe.datasets.twin import outcome, problem, solve_quietly
from tlpipe.job.script import Snakemake, run
from tlpipe.storage import cf

ESTIMATES = {"exact": "by quadrature", "first_order": "to first order", "midpoint": "by midpoint"}


def impact(
    control: xr.Dataset,
    perturbed: xr.Dataset,
    observations: xr.Dataset,
    B: dict[str, float],
    outer_loops: int,
    steps: list[int],
) -> xr.Dataset:
    posed = problem(control, observations, B)
    analysis = solve_quietly(posed, {"name": "FixedPoint"}, iterations=outer_loops)
    truth = perturbed["state"].isel(
        lead_time=np.array(steps) // perturbed.attrs["steps_per_output"]
    )
    found = [observation_impact(analysis, X, n) for X, n in zip(truth.values, steps, strict=True)]

    dims, units = (
        ("lead_time", "iteration", "member", "observation"),
        f"({posed.model.units.norm})2",
    )
    changes = [one.change for one in found]
    data = {"change": cf.variable(dims[:-1], changes, "change in forecast error", units)}
    for name, how in ESTIMATES.items():
        data[name] = cf.variable(
            dims, [getattr(one, name) for one in found], f"impact {how}", units
        )
    when, where = np.meshgrid(observations["lead_time"], observations["point"], indexing="ij")
    return xr.Dataset(
        data | outcome(analysis),
        {
            **truth.coords,
            "iteration": cf.counter("iteration", len(changes[0]), "outer loop", 1),
            "observed_at": cf.variable("observation", when.ravel(), "when", truth.lead_time.units),
            "point": cf.variable("observation", where.ravel(), "observed component"),
        },
        {"title": "Observation impact"},
    )


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, impact)
