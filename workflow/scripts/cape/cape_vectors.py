"""The singular vectors and the twin runs for one analysis time."""

import json
import logging
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import xarray as xr

from tlpipe.datasets.forecasts import TOLERANCE, TWIN_AMPLITUDE, WINDOW, Forecasts
from tlpipe.datasets.seeds import generators
from tlpipe.errors import BlowUpError
from tlpipe.job.script import Snakemake, run
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.singular_vectors import SingularVectors, leading_singular_vectors
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.primitive.box import Box
from tlpipe.models.primitive.model import PrimitiveEquations
from tlpipe.models.primitive.space import Space
from tlpipe.numerics.arrays import Array
from tlpipe.storage import cf

log = logging.getLogger("tlpipe")


def vectors(
    analysis: xr.Dataset,
    surface: xr.Dataset,
    time: str,
    lead_hours: float,
    model: dict[str, int],
    diffusivity: float,
    box: dict[str, float],
    count: int,
    seed: int,
) -> xr.Dataset:
    """Start from the filtered analysis or, with `lead_hours`, from its forecast for `time`."""
    space = Space(**model)
    forecasts, target = Forecasts(space, surface, diffusivity=diffusivity), Box(space, **box)
    window = forecasts.lasting(WINDOW)
    log.info(f"Filtering the analysis, and running the control from {time}.")
    try:
        control = Trajectory.run(window, forecasts.after(analysis, lead_hours), 1)
    except BlowUpError:
        raise BlowUpError(
            f"The forecast from {time} blew up. Check that the fields of the analysis belong "
            "together, or leave this time out."
        ) from None

    squares, mean = target.cape_norms(control.states[-1])
    columns = squares.shape[0]
    if columns < count:
        outcome = f"only {columns} CAPE vectors" if columns else "no CAPE or SCAPE vectors"
        log.warning(
            f"From {time}, {columns} of the box's {target.weights.size} columns have CAPE after "
            f"{WINDOW:g} h, so there are {outcome}. For more, move or widen cape.box."
        )
    found = []
    problems = {"TE": (target.final_energy(), count), "CAPE": (squares, count), "SCAPE": (mean, 1)}
    for name, (final, wanted) in problems.items():
        log.info(f"Computing the {name} vectors.")
        vectors = leading_singular_vectors(
            Linearization(control),
            wanted,
            initial=target.initial_energy(),
            final=final,
            tolerance=TOLERANCE,
            seed=generators(seed, f"cape_{time}", name, [0])[0],
        )
        # The sign is free, and section 2.3.2 takes the one that adds CAPE.
        signs = np.array([-1 if mean.matvec(x)[0] < 0 else 1 for x in vectors.evolved])[:, None]
        found.append(
            SingularVectors(vectors.values, signs * vectors.initial, signs * vectors.evolved)
        )

    data = _dataset(control, found, time).assign_attrs(
        model=json.dumps(model), box=json.dumps(box), diffusivity=diffusivity
    )
    if columns:
        log.info("Running the twins.")
        data = data.assign(_twins(window, control.states[0], found[1].initial[0]))
    return data.assign_attrs(
        {k: v for k, v in analysis.attrs.items() if k in ("source", "license")}
    )


def _twins(model: PrimitiveEquations, X: Array, x: Array) -> dict[str, xr.Variable]:
    """The nonlinear runs of section 2.4, from X plus and minus a multiple of x."""
    scale = TWIN_AMPLITUDE / abs(model.space.to_fields(x).T).max()
    states = model.run(np.array([X + scale * x, X - scale * x]), 1)
    return {
        "twin_scale": cf.variable((), scale, "factor on the leading CAPE vector in the twin runs"),
        "twin": cf.variable(
            ("sign", "component"),
            states,
            "final state with the vector added, and subtracted",
            model.units.state,
        ),
    }


def _dataset(control: Trajectory, found: list[SingularVectors], time: str) -> xr.Dataset:
    units = control.model.units
    vectors = np.concatenate([np.stack([v.initial, v.evolved], axis=1) for v in found])
    norms = np.repeat(np.arange(3, dtype=np.int32), [len(v.values) for v in found])
    hours = (datetime.fromisoformat(time) - datetime(1970, 1, 1)) / timedelta(hours=1)
    calendar: dict[str, Any] = {"calendar": "standard", "units_metadata": "leap_seconds: none"}
    states = "lead_time", "component"
    return xr.Dataset(
        {
            "state": cf.variable(states, control.states, units.state_name, units.state),
            "perturbation": cf.variable(
                ("vector", *states), vectors.astype(np.float32), "singular vector", units.state
            ),
            "final_norm": cf.variable("vector", norms, "final norm: 0 TE, 1 CAPE, 2 SCAPE"),
        },
        {
            "lead_time": cf.variable("lead_time", [0.0, WINDOW], "lead time", "hours"),
            "time": cf.variable(
                (),
                hours,
                "analysis time",
                "hours since 1970-01-01",
                standard_name="time",
                **calendar,
            ),
        },
        {"title": "Singular vectors"},
    )


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, vectors)
