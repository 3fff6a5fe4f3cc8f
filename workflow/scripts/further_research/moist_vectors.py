"""CAPE vectors of the dry and of the moist linear model, evolved by moist nonlinear twins."""

import logging

import numpy as np
import xarray as xr
from scipy.ndimage import uniform_filter

from tlpipe.datasets.forecasts import TOLERANCE, TWIN_AMPLITUDE, WINDOW, Forecasts
from tlpipe.errors import InputError
from tlpipe.job.script import Snakemake, run
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.singular_vectors import SingularVectors, leading_singular_vectors
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.primitive import condensation
from tlpipe.models.primitive.box import Box
from tlpipe.models.primitive.cape import cape
from tlpipe.models.primitive.model import PrimitiveEquations
from tlpipe.models.primitive.space import Fields, Space
from tlpipe.numerics import air
from tlpipe.numerics.arrays import Array
from tlpipe.storage import cf

log = logging.getLogger("tlpipe.further_research")
REAL_CAPE = 100.0  # J kg-1. Polar columns have a few J kg-1, which could drive no convection


def moist_vectors(
    analysis: xr.Dataset,
    surface: xr.Dataset,
    lead_hours: float,
    model: dict[str, int],
    box: dict[str, float],
    condensation_hours: float,
    count: int,
    factors: list[float],
    seed: int,
    diffusivity: float,
) -> xr.Dataset:
    """In the case's box, and in the box of its size where condensation should matter most.

    Both linear models run about the moist forecast, so that they differ in nothing else.
    """
    space = Space(**model)
    moist = Forecasts(space, surface, 3600 * condensation_hours, diffusivity=diffusivity)
    nonlinear = moist.lasting(WINDOW)
    states = Trajectory.run(nonlinear, moist.after(analysis, lead_hours), 1).states
    case = Box(space, **box)
    boxes = [case, _wettest(case, states[-1])]
    rain = [b.mean(_excess(space, b.fields(states[-1]))) * 24 / condensation_hours for b in boxes]
    columns_cape = [cape(space.boundaries, *b.fields(states[-1])[2:]) for b in boxes]
    mean_cape = [b.mean(values) for b, values in zip(boxes, columns_cape, strict=True)]
    norms = [target.cape_norms(states[-1])[0] for target in boxes]
    if (columns := min(norm.shape[0] for norm in norms)) < count:
        raise InputError(
            f"{columns} of the box's columns have CAPE after the moist forecast, too few for "
            f"{count} vectors. Move or widen cape.box, or lower "
            "further_research.moist_physics.vectors."
        )

    def vectors(physics: str) -> list[SingularVectors]:
        log.info(f"Computing the CAPE vectors of the {physics} linear model.")
        # The linearized run is large, and is freed with its model.
        linear = Linearization(Trajectory(moist.lasting(WINDOW, physics == "dry"), states))
        return [
            leading_singular_vectors(
                linear, count, initial=b.initial_energy(), final=C, tolerance=TOLERANCE, seed=seed
            )
            for b, C in zip(boxes, norms, strict=True)
        ]

    parts = [
        _twins(nonlinear, states, target, found, factors)
        for target, *found in zip(boxes, vectors("dry"), vectors("moist"), strict=True)
    ]
    amplitudes = TWIN_AMPLITUDE * np.array(factors)
    credit = {key: analysis.attrs[key] for key in ("source", "license") if key in analysis.attrs}
    return (
        xr.concat(parts, "box")
        .assign(
            rain=cf.variable("box", rain, "mean rain in the box at the end", "mm day-1"),
            cape=cf.variable("box", mean_cape, "mean CAPE in the box at the end", "J kg-1"),
            real_cape=cf.variable(
                (), REAL_CAPE, "least CAPE of a column whose rain counts", "J kg-1"
            ),
            twin_amplitude=cf.variable((), TWIN_AMPLITUDE, "amplitude of the twins", "K"),
            condensation_time=cf.variable((), condensation_hours, "time to rain out", "hours"),
        )
        .assign_coords(
            box=cf.counter("box", 2, "box: 0 the case's, 1 the wettest"),
            physics=cf.counter("physics", 2, "linear model: 0 dry, 1 moist"),
            vector=cf.counter("vector", count, "singular vector", 1),
            amplitude=cf.variable("amplitude", amplitudes, "largest |T| of dry vector 1", "K"),
        )
        .assign_attrs(title="CAPE vectors of the dry and the moist linear model", **credit)
    )


def _twins(
    model: PrimitiveEquations,
    states: Array,
    box: Box,
    found: list[SingularVectors],
    factors: list[float],
) -> xr.Dataset:
    """All start with the energy that gives the leading dry vector the thesis's amplitude.

    The two leading vectors are also run at `factors` times that size.
    """
    log.info("Running the twins.")
    vectors = np.array([one.initial for one in found])
    size = TWIN_AMPLITUDE / abs(box.space.to_fields(vectors[0, 0]).T).max()

    def box_cape(X: Array) -> Array:
        return cape(box.space.boundaries, *box.fields(X)[2:])

    def growth(x: Array, size: float, steps: int = 1) -> Array:
        """The r.m.s. change of CAPE over the box and both signs, for a unit of the vector."""
        ends = model.run(states[0] + size * np.array([x, -x]), steps)
        change = np.array([box_cape(end) - box_cape(states[steps]) for end in ends])
        return np.sqrt(box.mean(change**2).mean()) / size

    twins = [[growth(x, size) for x in some] for some in vectors]
    at_start = [[growth(x, size, steps=0) for x in some] for some in vectors]
    by_size = [
        [known[0] if factor == 1 else growth(some[0], factor * size) for factor in factors]
        for some, known in zip(vectors, twins, strict=True)
    ]
    overlap = ((vectors[0] @ vectors[1].T / box.fraction) ** 2).sum(axis=0).mean()
    dims, units = ("physics", "vector"), "J kg-1"
    return xr.Dataset(
        {
            "linear": cf.variable(dims, [one.values for one in found], "singular value", units),
            "twins": cf.variable(dims, twins, "r.m.s. change of CAPE in the twins", units),
            "twins_at_start": cf.variable(dims, at_start, "that change before any step", units),
            "twins_by_size": cf.variable(
                ("physics", "amplitude"), by_size, "that change for the leading vector", units
            ),
            "overlap": cf.variable((), overlap, "share of the moist vectors in the dry ones' span"),
        }
        | {
            side: cf.variable((), getattr(box, side), f"{side}ern edge of the box", "degree")
            for side in ("south", "north", "west", "east")
        }
    )


def _wettest(box: Box, X: Array) -> Box:
    """The box moved to where most rain falls in columns that have real CAPE."""
    space, sphere = box.space, box.space.sphere
    fields = space.to_fields(X)
    rain = _excess(space, fields) * (cape(space.boundaries, *fields[2:]) > REAL_CAPE)
    if not rain.any():
        raise InputError(
            f"The moist forecast has no rain in any column with over {REAL_CAPE:g} J/kg of CAPE, "
            "so there is no box in which to test condensation. Check the analysis's humidity."
        )
    mean = uniform_filter(rain, box.weights.shape, mode=("constant", "wrap"))
    row, column = np.unravel_index(mean.argmax(), mean.shape)
    lat, lon = float(sphere.lat[row]), float(sphere.lon[column])
    height, width = (box.north - box.south) / 2, (box.east - box.west) / 2
    return Box(space, max(lat - height, -90), min(lat + height, 90), lon - width, lon + width)


def _excess(space: Space, fields: Fields) -> Array:
    """The water in each column that is still to rain out, in mm."""
    ps = 1e5 * np.exp(fields.log_ps)
    q = condensation.excess(fields.T, fields.q, space.sigma[:, None, None] * ps)
    return np.tensordot(space.thickness, q * ps, 1) / air.GRAVITY


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, moist_vectors)
