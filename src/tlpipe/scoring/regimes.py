"""How long a linear model holds: until the mean similarity first falls below a threshold."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import xarray as xr

from tlpipe.claims.scorecard import standard_error
from tlpipe.claims.values import UntestedError, at

THRESHOLD = 0.7  # that of Stappers and Barkmeijer (2012): an angle of about 45 degrees
# Round-off turns an increment that is this many times its size by 6 degrees at most.
ROUND_OFF_MARGIN = 10

End = Literal[
    "similarity", "overflow", "window", "first_interval", "no_increment", "round_off", "undefined"
]


@dataclass(frozen=True)
class Regime:
    """How long one linear run holds, and what ended that.

    ended_by        duration
    similarity      until the mean similarity falls below the threshold, interpolated
    overflow        until the estimate of a member overflows
    window          a lower bound: the run holds to the end
    first_interval  an upper bound: the fall comes before the first stored time after the start
    no_increment    NaN: the two nonlinear runs coincide
    round_off       NaN: they differ by round-off alone
    undefined       NaN: the similarity is missing for another reason, such as an estimate of zero
    """

    duration: float
    ended_by: End
    remark: str = ""  # a sentence for the user, where the duration is NaN or an upper bound
    standard_error: float | None = None  # over members, if it ended by similarity

    def columns(self) -> dict[str, str]:
        """As a table has it."""
        return {
            "regime": "" if np.isnan(self.duration) else f"{self.duration:.6g}",
            "standard_error": "" if self.standard_error is None else f"{self.standard_error:.2g}",
            "ended_by": self.ended_by,
        }


def find_regime(
    indices: xr.Dataset, threshold: float = THRESHOLD, backward: bool = False
) -> Regime:
    """The regime of one run and iteration, counted from lead time 0, or back from the last.

    `indices` has `similarity` on `lead_time`, and perhaps on `member`. It may also have:

    true_norm  the norm of the true increment
    round_off  the norm of the difference that round-off alone would make
    norm       the norm of the estimate, which is not finite once that has overflowed
    """
    found = _regime_of_mean(indices, threshold, backward)
    if found.ended_by != "similarity":
        return found

    def duration(indices: xr.Dataset) -> float:
        of_some = _regime_of_mean(indices, threshold, backward)
        if of_some.ended_by != "similarity":
            raise UntestedError
        return of_some.duration

    return replace(found, standard_error=standard_error(duration, {"indices": indices}))


def is_round_off(indices: xr.Dataset) -> xr.DataArray:
    """Where the true increment is too small for a similarity to mean anything."""
    return indices["true_norm"] <= ROUND_OFF_MARGIN * indices.get("round_off", 0)


def _regime_of_mean(indices: xr.Dataset, threshold: float, backward: bool) -> Regime:
    if backward:
        indices = indices.isel(lead_time=slice(None, None, -1))
    elif "true_norm" in indices:  # a variable that was not perturbed has no increment at first
        has_begun = (indices["true_norm"] != 0).any(set(indices["true_norm"].dims) - {"lead_time"})
        indices = indices.isel(lead_time=slice(int(has_begun.to_numpy().argmax()), None))
    time = indices["lead_time"].to_numpy()
    elapsed = time[0] - time if backward else time

    def values(data: xr.DataArray) -> np.ndarray:
        """As (time, member)."""
        return data.transpose("lead_time", ...).to_numpy().reshape(len(time), -1)

    # A norm that is not given says nothing against the run.
    sound = xr.ones_like(indices["similarity"])
    indices = indices.assign({name: indices.get(name, sound) for name in ("true_norm", "norm")})
    similarity = values(indices["similarity"]).mean(axis=1)
    too_small = values(is_round_off(indices))
    unusable = np.flatnonzero(too_small.any(axis=1) | np.isnan(similarity))
    end = unusable[0] if unusable.size else len(time)
    margin = similarity[:end] - threshold

    # Interpolating from the start would make the regime depend on how often states are stored.
    first = int(elapsed[0] == 0 and end > 0 and margin[0] >= 0)
    if first < end and elapsed[first] > 0 > margin[first]:
        remark = (
            f"The similarity falls below {threshold:g} before the first stored time, "
            f"{elapsed[first]:g}, so that is only an upper bound. Store the states more often."
        )
        return Regime(float(elapsed[first]), "first_interval", remark)
    if np.isfinite(duration := first_crossing(margin, elapsed[:end])):
        return Regime(duration, "similarity")
    if end == len(time):
        return Regime(float(elapsed[-1]), "window")

    when = f"at lead time {time[end]:g}, so there is no regime"
    if (values(indices["true_norm"])[end] == 0).any():
        return Regime(np.nan, "no_increment", f"The two nonlinear runs coincide {when}.")
    if too_small[end].any():
        return Regime(np.nan, "round_off", f"The true increment is only round-off {when}.")
    if not np.isfinite(values(indices["norm"])[end]).all():
        return Regime(float(elapsed[end]), "overflow")
    return Regime(np.nan, "undefined", f"The estimate is zero, or values are missing, {when}.")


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


def regime(indices: xr.Dataset, iteration: int = 1, backward: bool = False) -> float:
    """The duration for a published claim, which is untested unless the similarity falls."""
    run = str(indices["similarity"].dims[0])  # iteration, or quadrature points
    curve = at(indices["similarity"], **{run: iteration}).mean("member", skipna=False)
    if backward:
        curve = curve[::-1]
    margin, time = curve.to_numpy() - THRESHOLD, curve["lead_time"].to_numpy()
    elapsed = abs(time - time[0])
    duration = first_crossing(margin, elapsed)
    if np.isnan(margin[elapsed <= duration]).any():
        raise UntestedError(f"With {run} = {iteration} it diverges while above {THRESHOLD}.")
    if np.isinf(duration):
        raise UntestedError(f"With {run} = {iteration} it stays above {THRESHOLD} to the end.")
    return duration


def gain_per_iteration(indices: xr.Dataset, first: int = 1, last: int = 4) -> float:
    return (regime(indices, last) - regime(indices, first)) / (last - first)


def inverse_gain(standard: xr.Dataset, iterated: xr.Dataset) -> float:
    return regime(iterated, backward=True) - regime(standard, backward=True)
