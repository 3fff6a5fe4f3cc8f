"""How long a linear model holds: until the mean similarity first falls below a threshold."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from tlpipe.numerics.arrays import Array
from tlpipe.scoring.floor import is_round_off
from tlpipe.scoring.sampling import jackknife
from tlpipe.storage import cf

THRESHOLD = 0.7  # that of Stappers and Barkmeijer (2012): an angle of about 45 degrees
FACTOR = 2  # by which the amplitude may be off


@dataclass(frozen=True)
class Regime:
    """How long one linear run holds, and what ended that.

    ended_by        duration
    similarity      until the mean similarity falls below the threshold, interpolated
    amplitude       in its place, for a regime by `AMPLITUDE`
    overflow        until the estimate of a member overflows
    window          a lower bound: the run holds to the end
    first_interval  an upper bound: the fall comes before the first stored time after the start
    no_increment    NaN: the two nonlinear runs coincide
    round_off       NaN: they differ by round-off alone
    undefined       NaN: the similarity is missing for another reason, such as an estimate of zero
    """

    duration: float
    ended_by: str
    at_least: float = 0.0  # the time for which the run is known to hold
    remark: str = ""  # a sentence for the user, where the duration is NaN or an upper bound
    standard_error: float = np.nan  # over members, if the duration is that of a crossing


class Criterion(NamedTuple):
    """When a run holds."""

    variable: str  # the index that it reads
    margin: Callable[[Array], Array]  # of (time, member) values. It is negative once the run fails
    ended_by: str
    failure: str  # in words


def by_similarity(threshold: float = THRESHOLD) -> Criterion:
    failure = f"the mean similarity falls below {threshold:g}"
    return Criterion("similarity", lambda s: s.mean(axis=1) - threshold, "similarity", failure)


AMPLITUDE = Criterion(
    "relative_norm",
    lambda ratios: np.log(FACTOR) - abs(np.log(ratios).mean(axis=1)),
    "amplitude",
    f"the amplitude is off by a factor of {FACTOR}",
)


def regimes(indices: xr.Dataset, criterion: Criterion, backward: bool = False) -> xr.Dataset:
    """The regimes along all dimensions but `lead_time` and `member`, as results have them."""
    like = indices[criterion.variable].isel(lead_time=0, member=0, drop=True)
    found = [
        find_regime(indices.isel(dict(zip(like.dims, place, strict=True))), criterion, backward)
        for place in np.ndindex(like.shape)
    ]

    def column(field: str, long_name: str, units: str = "1") -> xr.Variable:
        values = np.reshape([getattr(regime, field) for regime in found], like.shape)
        return cf.variable(like.dims, values, long_name, units)

    units = indices["lead_time"].units
    variables = {
        "regime": column("duration", f"time until {criterion.failure}", units),
        "standard_error": column("standard_error", "standard error of the regime", units),
        "ended_by": column("ended_by", "what ended the regime"),
        "at_least": column("at_least", "time for which the run is known to hold", units),
        "remark": column("remark", "why the regime is unknown or a bound"),
    }
    return xr.Dataset(variables, like.coords)


def find_regime(indices: xr.Dataset, criterion: Criterion, backward: bool = False) -> Regime:
    """The regime of one run and iteration, counted from lead time 0, or back from the last.

    `indices` has the criterion's index on `lead_time`, and perhaps on `member`. It may also have:

    true_norm  the norm of the true increment
    round_off  the norm of the difference that round-off alone would make
    norm       the norm of the estimate, which is not finite once that has overflowed
    """
    order, index = slice(None, None, -1 if backward else 1), indices[criterion.variable].variable

    def values(name: str, default: float = np.nan) -> Array:
        """As (time, member). A norm that is not given says nothing against the run."""
        variable = indices.variables.get(name, xr.Variable((), default)).set_dims(index.sizes)
        return variable.transpose("lead_time", ...).values.reshape(len(time), -1)[order]

    time = indices["lead_time"].to_numpy()[order]
    arrays = (
        values(criterion.variable),
        values("true_norm", 1),
        values("round_off", 0),
        values("norm", 1),
    )

    def of(members: Any) -> Regime:
        return _regime_of_mean(criterion, time, backward, *(a[:, members] for a in arrays))

    def crossing(members: np.ndarray) -> float:
        regime = of(members)
        return regime.duration if regime.ended_by == criterion.ended_by else np.nan

    if (found := of(slice(None))).ended_by != criterion.ended_by:
        return found
    return replace(found, standard_error=jackknife(crossing, arrays[0].shape[1]))


def _regime_of_mean(criterion: Criterion, time: Array, backward: bool, *arrays: Array) -> Regime:
    # A variable that was not perturbed has no increment at first.
    begun = 0 if backward else int((arrays[1] != 0).any(axis=1).argmax())
    time, index, true_norm, round_off, norm = (array[begun:] for array in (time, *arrays))
    elapsed = time[0] - time if backward else time
    with np.errstate(divide="ignore", invalid="ignore"):
        margin = criterion.margin(index)
    too_small = is_round_off(true_norm, round_off).any(axis=1)
    unusable = np.flatnonzero(too_small | np.isnan(margin))
    end = unusable[0] if unusable.size else len(time)

    # Interpolating from the start would make the regime depend on how often states are stored.
    first = int(elapsed[0] == 0 and end > 0 and margin[0] >= 0)
    if first < end and elapsed[first] > 0 > margin[first]:
        remark = (
            f"{criterion.failure.capitalize()} before the first stored time, {elapsed[first]:g}, "
            "so that is only an upper bound. Store the states more often."
        )
        return Regime(float(elapsed[first]), "first_interval", 0.0, remark)
    if np.isfinite(duration := first_crossing(margin[:end], elapsed[:end])):
        return Regime(duration, criterion.ended_by, duration)
    held = float(elapsed[end - 1]) if end else 0.0
    if end == len(time):
        return Regime(held, "window", held)

    when = f"at lead time {time[end]:g}, so there is no regime"
    if (true_norm[end] == 0).any():
        return Regime(np.nan, "no_increment", held, f"The two nonlinear runs coincide {when}.")
    if too_small[end]:
        return Regime(np.nan, "round_off", held, f"The true increment is only round-off {when}.")
    if not np.isfinite(norm[end]).all():
        return Regime(float(elapsed[end]), "overflow", held)
    return Regime(np.nan, "undefined", held, f"The estimate is zero or values are missing {when}.")


def first_crossing(margin: np.ndarray, time: np.ndarray) -> float:
    """When the margin first falls below zero, interpolated linearly; infinite if it never does.

    NaN is no fall. The caller must decide what a curve with gaps can show.
    """
    below = np.flatnonzero(margin < 0)
    if not below.size:
        return np.inf
    around = [below[0], max(below[0] - 1, 0)]
    if not np.isfinite(margin[around]).all():
        return float(time[below[0]])
    return float(np.interp(0, margin[around], time[around]))
