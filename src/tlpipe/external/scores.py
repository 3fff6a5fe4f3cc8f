"""From inner products to a dataset of indices and regimes."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from tlpipe.external.matching import Member
from tlpipe.external.products import Products
from tlpipe.numerics.arrays import Array
from tlpipe.scoring import indices as scoring
from tlpipe.scoring.floor import round_off
from tlpipe.scoring.regimes import by_similarity, regimes
from tlpipe.scoring.tables import ITERATION
from tlpipe.storage import cf

DIMS = "run", "variable", "lead_time", "member"
# Later steps add these to the result, so no user's level may be called so.
TAKEN = "size", "threshold", "regime", "standard_error", "ended_by", "remark", "estimate"


def label(name: str) -> str:
    """What the result calls a variable, since `all` stands for all of them together."""
    return "all (variable)" if name == "all" else name


def indices(
    first: Member,
    found: Mapping[str, Sequence[Products]],
    given_scales: Mapping[str, float | None],
    lead_times: Array,
) -> xr.Dataset:
    """`found` has each variable's products by member. A scale of None is the true increment's."""

    def gathered(attribute: str) -> Array:
        """As (variable, time, member, ...)."""
        values = [[getattr(p, attribute) for p in each] for each in found.values()]
        return np.swapaxes(np.array(values), 1, 2)

    # As (product, run, time, member, level), and (product, variable, time, member).
    by_level = {
        name: np.array([p.of_estimates for p in each]).transpose(3, 2, 1, 0, 4)
        for name, each in found.items()
    }
    truth = gathered("of_truth").transpose(3, 0, 1, 2)
    scales = np.array(
        [given_scales[name] or _rms(*truth[:2, i]) for i, name in enumerate(found)], float
    )

    def with_all(sums: Array) -> Array:
        """Scaled, and with their sum before the variables."""
        scaled = sums / scales[:, None, None] ** 2
        return np.concatenate([scaled.sum(-3, keepdims=True), scaled], -3)

    with np.errstate(over="ignore", invalid="ignore"):
        sums = with_all(np.stack([levels.sum(-1) for levels in by_level.values()], axis=2))
    result = xr.Dataset(
        coords={
            "run": cf.variable("run", np.array(list(first.estimates)), "linear run"),
            "method": cf.variable("run", np.array(list(first.estimates)), "kind of run"),
            "iteration": cf.variable("run", np.ones(len(first.estimates), np.int32), ITERATION),
            "variable": cf.variable("variable", np.array(["all", *map(label, found)]), "variable"),
            "lead_time": cf.variable(
                "lead_time", lead_times, "time since the start", first.control.clock.units
            ),
            "member": cf.counter("member", sums.shape[-1], "member"),
        }
    )
    # A run has taken at least one step from each record to the next.
    steps = np.arange(len(lead_times))[:, None] + (lead_times[0] > 0)
    # Packing rounds only what is stored, so its error does not add up over the steps.
    packing = with_all(gathered("packing").transpose(3, 0, 1, 2))
    of_model = round_off(np.sqrt(with_all(gathered("rounding"))), steps)
    floor = np.hypot(of_model, np.sqrt(packing[0]))
    result = result.assign(scoring.described(DIMS, _indices(sums) | {"round_off": floor}))
    meaning = "norm of the error from packing the estimate in its file"
    result["packing_error"] = cf.variable(DIMS, np.sqrt(packing[1:]), meaning)
    result["scale"] = cf.variable("variable", [np.nan, *scales], "scale, in the variable's units")
    for name, levels in by_level.items():
        grid = first.control.field(name).grid
        if dim := grid.level:
            axis = described(grid.labels(dim), dim)
            if dim in TAKEN or (dim in result.variables and not axis.equals(result[dim].variable)):
                axis = described(grid.labels(dim), dim := f"{dim}_of_{name}")
            errors = cf.variable(
                ("run", "lead_time", "member", dim),
                _indices(levels)["relative_error"],
                f"relative error of {name} at each level",
            )
            result[f"{label(name)}_error_by_level"] = xr.DataArray(errors, {dim: axis})
    return result


def described(axis: xr.DataArray, dim: object) -> xr.Variable:
    """A user's coordinate, with the attributes that a result needs and no others."""
    long_name = str(axis.attrs.get("long_name", axis.name))
    more = {key: str(axis.attrs[key]) for key in ["positive"] if key in axis.attrs}
    values = axis.to_numpy() if axis.dtype.kind in "iuf" else np.arange(axis.size)
    units = str(axis.attrs.get("units") or "1")
    return cf.variable(str(dim), values.astype(float), long_name, units, **more)


def regimes_of(
    result: xr.Dataset, members: Sequence[Member], present: np.ndarray, threshold: float
) -> xr.Dataset:
    """For each run and variable. `present` is as in a `Schedule`."""
    # A run that has ended has not overflowed.
    scored = result.assign(norm=result["norm"].where(present[:, None], 0))
    scored["round_off"] = xr.ufuncs.hypot(result["round_off"], result["packing_error"])
    found = regimes(
        scored[["similarity", "true_norm", "round_off", "norm"]], by_similarity(threshold)
    )
    failures = [
        next(filter(None, (member.estimates[run].failure for member in members)), "")
        for run in result["run"].values
    ]
    failure = xr.DataArray(failures, dims="run")
    unknown = {
        "regime": np.nan,
        "standard_error": np.nan,
        "ended_by": "undefined",
        "remark": failure,
    }
    found.update({name: found[name].where(failure == "", value) for name, value in unknown.items()})
    return found.assign(threshold=cf.variable((), threshold, "similarity at which a regime ends"))


def _indices(sums: Array) -> dict[str, Array]:
    """What is not finite is NaN."""
    found = scoring.from_products(*np.where(np.isfinite(sums), sums, np.nan))
    return {name: np.where(np.isfinite(values), values, np.nan) for name, values in found.items()}


def _rms(squares: Array, weights: Array) -> float:
    """Over all times and members. An increment of zero has no size, so any scale will do."""
    known = np.isfinite(squares)
    return (
        float(np.sqrt(squares[known].sum() / weights[known].sum())) if squares[known].any() else 1
    )
