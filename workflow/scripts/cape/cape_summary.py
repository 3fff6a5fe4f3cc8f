"""What the figures and claims need of one time's singular vectors: sizes, profiles and maps."""

import json

import numpy as np
import xarray as xr

from tlpipe.job.script import Snakemake, run
from tlpipe.models.primitive.box import Box
from tlpipe.models.primitive.cape import CapeOperator, cape, virtual_cape
from tlpipe.models.primitive.space import Space
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.spectral.patch import Patch
from tlpipe.storage import cf

NORMS = TE, CAPE, SCAPE = range(3)
FORMS = "temperature", "kinetic", "humidity", "surface_pressure"  # of energy
PROFILED = 9  # section 2.3.3 averages so many vectors
MARGINS = 12.0, 25.0  # degrees of latitude and longitude that maps show around the box
MAP_POINTS = 72
LAPSE_TOP = 0.4  # σ: section 2.3.3 finds the lapse rate steepened up to 400 hPa at most
ENERGY = "J kg-1"


def summary(vectors: xr.Dataset) -> xr.Dataset:
    """If a norm has no vector, as when no column has CAPE, its values are NaN."""
    box = Box(Space(**json.loads(vectors.attrs["model"])), **json.loads(vectors.attrs["box"]))
    X, sets, region = vectors["state"].to_numpy(), _sets(vectors), _region(box)
    leading, units = np.array([s[0] for s in sets]), vectors["state"].units
    with np.errstate(invalid="ignore"):
        variables = {
            **_maps(box.space, region, X, leading),
            **_twins(box, region, vectors, leading[CAPE, 0]),
            "state": cf.variable("component", X[0], "initial state", units),
            "cape_vector": cf.variable("component", leading[CAPE, 0], "leading CAPE vector", units),
        }
    data = in_the_box(vectors, box, max(map(len, sets)))
    return data.assign(variables).assign_coords(cf.grid(region.lat, region.lon))


def in_the_box(vectors: xr.Dataset, box: Box, count: int) -> xr.Dataset:
    """The part of the summary that a series needs. It has room for `count` vectors of each norm."""
    X, sets = vectors["state"].to_numpy(), _sets(vectors)
    counts = np.bincount(vectors["final_norm"], minlength=len(NORMS)).astype(np.int32)
    with np.errstate(invalid="ignore"):
        variables = {
            **_sizes(box, X[-1], sets, count),
            **_profiles(box, X, sets),
            **_projection(box, X[-1], sets, count),
            "vectors": cf.variable("norm", counts, "vectors found"),
            "profiled": cf.variable("norm", counts.clip(max=PROFILED), "vectors in the energies"),
        }
    coordinates = {
        **{str(name): coordinate.variable for name, coordinate in vectors.coords.items()},
        "norm": cf.counter("norm", len(NORMS), "final norm: 0 TE, 1 CAPE, 2 SCAPE"),
        "layer": cf.counter("layer", box.space.levels, "model level, from the top", 1),
    }
    edges = {side: getattr(box, side) for side in ("south", "north", "west", "east")}
    attributes = {"title": "Summary of the singular vectors", "box": json.dumps(edges)}
    return xr.Dataset(variables, coordinates, vectors.attrs | attributes)


def _sets(vectors: xr.Dataset) -> list[Array]:
    """For each norm its vectors as (vector, lead time, component), or else one that is NaN."""
    x = vectors["perturbation"].to_numpy()
    sets = [x[vectors["final_norm"].to_numpy() == norm] for norm in NORMS]
    return [s if len(s) else np.full((1, *x.shape[1:]), np.nan) for s in sets]


def _twins(box: Box, region: Patch, vectors: xr.Dataset, x: Array) -> dict[str, xr.Variable]:
    space, X = box.space, vectors["state"].to_numpy()
    scale = float(vectors["twin_scale"])
    start = space.to_fields(scale * x)
    variables = {
        "twin_scale": cf.variable((), scale, "factor on the leading CAPE vector in the twins"),
        "twin_amplitude": cf.variable(
            (), abs(start.T).max(), "their largest initial perturbation", "K"
        ),
        "twin_wind": cf.variable(
            (), np.hypot(start.u, start.v).max(), "their largest initial wind speed", "m s-1"
        ),
    }
    for name in (name for name in ("twin", "free_twin") if name in vectors):
        twins, which = vectors[name].to_numpy(), ", with their own physics" * (name != "twin")
        variables[f"{name}_response"] = cf.variable(
            ("sign", "lat", "lon"),
            responses(space, region, X[-1], twins),
            f"change of CAPE in the positive twin, and negated in the negative one{which}",
            ENERGY,
        )
        variables[f"{name}_correlation"] = cf.variable(
            (),
            correlation(*responses(space, box.patch, X[-1], twins)),
            f"correlation of the twins' responses in the box{which}",
        )
    return variables


def _projection(box: Box, X: Array, sets: list[Array], count: int) -> dict[str, xr.Variable]:
    """Section 2.3.2: the SCAPE vector as a sum of the CAPE vectors."""
    shares = np.full(count, np.nan)
    shares[: len(sets[CAPE])] = (sets[CAPE][:, 0] @ sets[SCAPE][0, 0] / box.fraction) ** 2
    operator = box.cape(X)
    change = operator.tangent(*box.fields(sets[CAPE][0, -1])[2:])[operator.value > 0]
    raised = (change > 0).mean() if change.size else np.nan
    return {
        "projection": cf.variable(
            "vector", shares, "share of the SCAPE vector's energy along this CAPE vector"
        ),
        "raised": cf.variable(
            (), raised, "share of the columns with CAPE in which the leading CAPE vector adds some"
        ),
    }


def _sizes(box: Box, X: Array, sets: list[Array], count: int) -> dict[str, xr.Variable]:
    """Each set is measured in all three norms. In its own, this gives its singular values."""
    squares, mean = box.cape_norms(X)
    operators = {
        "growth": (box.final_energy(), "square root of the final dry energy in the box", "m s-1"),
        "rms_cape_change": (squares, "root-mean-square change of CAPE", ENERGY),
        "mean_cape_change": (mean, "size of the mean change of CAPE", ENERGY),
    }
    sizes = {}
    for name, (C, *labels) in operators.items():
        values = np.full((len(sets), count), np.nan)
        for row, vectors in zip(values, sets, strict=True):
            if np.isfinite(vectors).all():
                row[: len(vectors)] = [np.linalg.norm(C.matvec(x)) for x in vectors[:, -1]]
        sizes[name] = cf.variable(("norm", "vector"), values, *labels)
    columns = box.space.boundaries, *box.fields(X)[2:]
    forecast = cape(*columns)
    return sizes | {
        "box_cape": cf.variable((), forecast.sum(), "sum of forecast CAPE over the box", ENERGY),
        "box_virtual_cape": cf.variable(
            (), virtual_cape(*columns).sum(), "that sum by virtual temperature", ENERGY
        ),
        "cape_columns": cf.variable((), np.int32((forecast > 0).sum()), "columns with CAPE"),
        "columns": cf.variable((), np.int32(forecast.size), "columns in the box"),
    }


def _profiles(box: Box, X: Array, sets: list[Array]) -> dict[str, xr.Variable]:
    dims, variables = ("norm", "lead_time", "layer"), {}
    means = [_energies(box, vectors[:PROFILED]) for vectors in sets]
    leading = [_energies(box, vectors[:1]) for vectors in sets]
    for form in FORMS:
        mean, first = (np.array([e[form] for e in by_norm]) for by_norm in (means, leading))
        if form == "surface_pressure":  # it has no layers
            mean = mean[..., 0]
        variables[f"{form}_energy"] = cf.variable(
            dims[: mean.ndim], mean, f"mean {form} energy in the box", ENERGY
        )
        variables[f"leading_{form}_energy"] = cf.variable(
            dims[:2], first.sum(axis=-1), f"{form} energy of the leading vector in the box", ENERGY
        )
    scape = box.fields(sets[SCAPE][0, -1])
    hPa = 1000 * box.space.sigma * box.mean(np.exp(box.fields(X[0]).log_ps))
    T, q, dp = box.mean(scape.T), box.mean(scape.q), box.space.thickness
    parcel = dp * box.space.near_ground
    above = dp * ~box.space.near_ground * (box.space.sigma > LAPSE_TOP)
    warming, moistening = (parcel @ field / parcel.sum() for field in (T, q))
    return variables | {
        "parcel_t": cf.variable((), warming, "evolved SCAPE temperature near the ground", "K"),
        "parcel_q": cf.variable((), moistening, "and its humidity there", "kg kg-1"),
        "steepening": cf.variable(
            (), warming - above @ T / above.sum(), "its temperature there, less that above", "K"
        ),
        "pressure": cf.variable("layer", hPa, "mean pressure in the box", "hPa"),
        "mean_t": cf.variable("layer", T, "evolved SCAPE temperature", "K"),
        "mean_q": cf.variable("layer", q, "evolved SCAPE humidity", "kg kg-1"),
    }


def _energies(box: Box, vectors: Array) -> dict[str, Array]:
    """Each form's energy in the box as (lead time, layer), averaged over the vectors."""
    weighted = zip(box.space.energies, box.fields(vectors), strict=True)
    u, v, T, q, log_ps = (box.mean(w * field**2).mean(axis=0) for w, field in weighted)
    return dict(zip(FORMS, (T, u + v, q, log_ps), strict=True))


def _maps(space: Space, region: Patch, X: Array, leading: Array) -> dict[str, xr.Variable]:
    control = [space.to_fields(state, region) for state in X]
    operators = [CapeOperator(space.boundaries, *fields[2:]) for fields in control]
    vectors = [[space.to_fields(x, region) for x in vector] for vector in leading]
    change = [[C.tangent(*f[2:]) for C, f in zip(operators, v, strict=True)] for v in vectors]
    u, _, T, q = np.moveaxis(np.array([[f[:4] for f in v] for v in vectors]), 2, 0)
    volume = "layer", "lat", "lon"
    dims = "norm", "lead_time", *volume
    maps = {
        "u": (dims, u, "eastward wind of the leading vector", "m s-1"),
        "t": (dims, T, "temperature of the leading vector", "K"),
        "q": (dims, q, "specific humidity of the leading vector", "kg kg-1"),
        "cape": (dims[:2] + volume[1:], change, "linear change of CAPE", ENERGY),
        "control_u": (volume, control[0].u, "initial eastward wind", "m s-1"),
        "control_v": (volume, control[0].v, "initial northward wind", "m s-1"),
    }
    return {
        name: cf.variable(dims, np.array(values, np.float32), *labels)
        for name, (dims, values, *labels) in maps.items()
    }


def responses(space: Space, patch: Patch, X: Array, twins: Array) -> Array:
    """The change of CAPE from X to the positive twin, and from the negative twin to X."""
    control, plus, minus = (
        cape(space.boundaries, *space.to_fields(state, patch)[2:]) for state in (X, *twins)
    )
    return np.array([plus - control, control - minus])


def correlation(a: Array, b: Array) -> float:
    return float(np.corrcoef(a.ravel(), b.ravel())[0, 1]) if a.size > 1 else np.nan


def _region(box: Box) -> Patch:
    """The area of the maps, on a finer grid than the model's, for smooth contours."""
    south, north = max(box.south - MARGINS[0], -89.0), min(box.north + MARGINS[0], 89.0)
    margin = min(MARGINS[1], (360 - box.east + box.west) / 2)
    lon = np.linspace(box.west - margin, box.east + margin, MAP_POINTS)
    return Patch(box.space.sphere, np.linspace(south, north, MAP_POINTS * 2 // 3), lon)


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, summary)
