"""An assessment's indices and regimes, by size, run and iteration, as an experiment has them."""

import numpy as np
import xarray as xr

from tlpipe.numerics.arrays import Array
from tlpipe.scoring.regimes import AMPLITUDE, by_similarity, regimes
from tlpipe.scoring.tables import ITERATION, gathered
from tlpipe.storage import cf

KEPT = ["similarity", "relative_norm", "relative_error", "variable_similarity"]
# A regime ends when the error is about as large as the increment. If by then the bound on the
# noise has grown to this share of it, noise may be what ended the regime.
NOISY = 0.5
BY_NOISE = "Round-off or noise, grown as the standard linear run grows, may be what ended it."


def sweep(shared: xr.Dataset, sizes: list[xr.Dataset], every: int) -> xr.Dataset:
    """From `reference` and, for each size, `side_by_side`. It makes no call of the model."""
    step, parts, places = shared["time_step"], [], []
    for found in sizes:
        time = cf.variable("step", found["step"].values * float(step), "lead time", step.units)
        scores = found.assign_coords(lead_time=time).swap_dims(step="lead_time")
        scores = scores.transpose("run", "lead_time", "member", ...)
        held = _regimes(scores[[*KEPT[:2], "norm", "true_norm", "round_off"]], found, shared)
        # Regimes rest on more times near the start than the curves have.
        scores = scores[KEPT].assign(
            {
                name: scores[name].broadcast_like(scores["norm"])
                for name in ("true_norm", "round_off")
            }
        )
        scores = scores.isel(lead_time=scores["step"].values % every == 0).drop_vars("step")
        for run, rows in run_rows(found).items():
            part = scores.assign(held).isel(run=rows).rename(run="iteration")
            parts.append(part.assign(iteration=cf.counter("iteration", len(rows), ITERATION, 1)))
            places.append({"size": float(found.attrs["size"]), "run": run})
    data = gathered(parts, places).assign_coords(variable_name=shared["variable_name"])
    data["size"].attrs["long_name"] = "perturbation norm over the spread"
    return data.assign_attrs(title="Scores by size", first_guess=sizes[0].attrs["first_guess"])


def run_rows(found: xr.Dataset) -> dict[str, list[int]]:
    """Where `side_by_side` has each kind of run. One Gauss point is the mean of the two runs."""
    first = found.sizes["run"] - (found.sizes["rule"] - 1)
    return {
        "standard": [0],
        "optimal": [first],
        "relinearized": list(range(1, first)),
        "quadrature": list(range(first, found.sizes["run"])),
    }


def is_noisy(found: xr.Dataset, shared: xr.Dataset, at_step: Array | float) -> np.ndarray:
    """Whether all the noise so far may have grown to rival the true increment by these steps.

    Each step adds noise of its own, which then grows as the standard linear run does.
    """
    with np.errstate(all="ignore"):
        added = np.hypot(
            float(shared["precision"]) * found["control_norm"],
            float(shared["difference_error"]) * found["true_norm"],
        )
        growth, steps = found["norm"].values[:, 0], np.diff(found["step"], prepend=0)
        grown = growth * np.sqrt(np.nancumsum(steps * np.asarray(added / growth) ** 2, axis=-1))
        shares = np.ma.masked_invalid(grown / found["true_norm"].values)
    share = np.ma.filled(np.ma.median(shares, axis=0), np.nan)
    return np.asarray(np.interp(np.ceil(at_step), found["step"], share) > NOISY)


def _regimes(scores: xr.Dataset, found: xr.Dataset, shared: xr.Dataset) -> xr.Dataset:
    """In pattern, and with the prefix amplitude_ in amplitude."""
    both = xr.Dataset()
    for prefix, criterion in ("", by_similarity()), ("amplitude_", AMPLITUDE):
        held = regimes(scores, criterion)
        steps = held["regime"].values / float(shared["time_step"])
        doubtful = (held["ended_by"] == criterion.ended_by) & is_noisy(found, shared, steps)
        held["remark"] = held["remark"].where(~doubtful, BY_NOISE)
        both.update({f"{prefix}{name}": values for name, values in held.items()})
    return both
