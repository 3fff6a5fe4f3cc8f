"""How fast small perturbations grow."""

import numpy as np
import xarray as xr

from tlpipe.assessment.amplification import leading_values, log_growth
from tlpipe.datasets import runs
from tlpipe.datasets.directions import random_perturbations
from tlpipe.datasets.seeds import generators
from tlpipe.methods.lyapunov import E_FOLDINGS
from tlpipe.numerics.arrays import Array
from tlpipe.plan.workload import growth_steps
from tlpipe.storage import cf

STEADY = 0.01  # a rate that varies by less than this share needs no more time
DRIFT = 0.1  # a rate that changes by this share between the window's halves has not settled


def growth(control: xr.Dataset, seed: int, experiment: str, every: int, count: int) -> xr.Dataset:
    """Singular values over the first fifth of the window, and Lyapunov exponents after it."""
    run = runs.from_dataset(control)
    model, units, X = run.model, run.model.units, run.states[0]
    fifth, step = growth_steps(run.steps, every), model.dt / units.time_scale
    rngs = generators(seed, experiment, "lyapunov", control["member"].values)
    x = random_perturbations(run, rngs, 1.0)
    gains, rate = log_growth(model, X, x, run.steps)[:, fifth:], cf.per_time(units.time)
    values, shortfall = leading_values(model, X[0], fifth, count)
    with np.errstate(invalid="ignore"):
        (exponent, error), doubt = _mean(gains / step), _why_too_short(gains)
    return xr.Dataset(
        {
            "exponent": cf.variable("member", gains.mean(axis=1) / step, "Lyapunov exponent", rate),
            "lyapunov_exponent": cf.variable((), exponent, "Lyapunov exponent", rate),
            "lyapunov_error": cf.variable((), error, "its standard error", rate),
            "window_too_short": cf.variable(
                (), np.int8(bool(doubt)), "1 if the window is too short for the exponent"
            ),
            "singular_value": cf.variable(
                "rank", values, "singular value of the first member", shortfall=shortfall
            ),
            "optimization_time": cf.variable(
                (), fifth * step, "their optimization time", units.time
            ),
        },
        {"member": control["member"], "rank": cf.counter("rank", len(values), "rank", 1)},
        {"title": "Growth of small perturbations", "warnings": doubt},
    )


def _mean(gains: Array) -> tuple[float, float]:
    """The mean of (member, step) values, and its standard error."""
    each = gains.mean(axis=1)
    return each.mean(), each.std(ddof=1) / len(each) ** 0.5


def _why_too_short(gains: Array) -> str:
    """Why the exponent may be further off than the members' scatter suggests."""
    (mean, scatter), steps, half = _mean(gains), gains.shape[1], gains.shape[1] // 2
    drift, error = _mean(gains[:, -half:] - gains[:, :half])
    if abs(drift) + 2 * (error + scatter) < STEADY * abs(mean):
        return ""
    start = "The window is too short for the Lyapunov exponent"
    if abs(mean) * steps < E_FOLDINGS:
        enough = float(f"{1.5 * E_FOLDINGS / max(abs(mean), 0.01 / steps):.2g}")
        return (
            f"{start}: it spans {abs(mean) * steps:.2g} e-foldings where {E_FOLDINGS} are needed, "
            f"so the bias may exceed the error shown. Try steps: {enough:.0f}, unless the exponent "
            "is zero."
        )
    if abs(drift) > max(3 * error, DRIFT * abs(mean)):
        return (
            f"{start}: the rate changes by {drift / abs(mean):+.0%} from its first half to its "
            "second. Raise steps or spin_up_steps."
        )
    return ""
