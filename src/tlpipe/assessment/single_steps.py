"""What quadrature does to the error of one step, and whether noise lets that be seen."""

import numpy as np
import xarray as xr

from tlpipe.numerics.arrays import Array
from tlpipe.storage import cf

MEASURABLE = 5  # times `step_noise`: noise is then a few per cent of an error at most
EXACT = 15  # times `step_noise` is still round-off: in double precision, 1e-14 of the state
EXACT_SHARE = 1e-3  # of the standard model's error: a rule that leaves more is not shown exact
BEATEN = 5  # a rule is not exact if it leaves so many times what another does, and more than noise
FROM_KINKS = 0.03  # the finest rule may leave this share at kinks, so less is no sign of jumps
# Where no error is measurable, the model counts as linear only if a nonlinearity this weak would
# have shown: one that makes this share of an increment of size 1 in a step.
WEAKEST = 1e-5


def step_noise(state: Array, increment: Array, precision: float, difference_error: float) -> Array:
    """The most that noise usually adds to one step's error, for these norms.

    It comes from two nonlinear steps and a linear one, and from any finite differences.
    """
    return 3 * (precision * state + difference_error * increment)


def single_steps(found: xr.Dataset, precision: float, difference_error: float) -> xr.Dataset:
    """`found` has the results of `side_by_side`, with `size` as their first dimension."""
    state, increment = found["state_norm"].values, found["increment_norm"].values
    standard, errors = found["step_error"].values[..., 0], found["step_error"].values[..., 1:]
    noise = step_noise(state, increment, precision, difference_error)
    # A run on its way to infinity would decide everything, so its samples are left out.
    is_sound = np.isinf(found["blown_up_at"].values)[..., None] & np.isfinite(
        standard + errors.sum(axis=-1) + found["fine_error"].values + found["fine_change"].values
    )
    is_measurable = is_sound & (standard > MEASURABLE * noise) & (increment > 0)

    def total(values: Array, where: np.ndarray) -> Array:
        """For each size, the root sum of squares over members and samples."""
        return np.sqrt((np.where(where, values, 0) ** 2).sum(axis=(1, 2)))

    with np.errstate(all="ignore"):
        # A size has shares only if its measurable samples hold most of the squared error.
        has_shares = 2 * total(standard, is_measurable) ** 2 > total(standard, is_sound) ** 2
        whole = np.where(has_shares, total(standard / increment, is_measurable), np.nan)

        def share(norms: Array) -> Array:
            return total(norms / increment, is_measurable) / whole

        left = np.transpose([share(error) for error in np.moveaxis(errors, -1, 0)])
        stays, unsettled = share(found["fine_error"].values), share(found["fine_change"].values)
        jumps_or_noise = np.sqrt(np.maximum(stays**2 - unsettled**2, 0))
        jumps = np.sqrt(np.maximum(jumps_or_noise**2 - share(noise) ** 2, 0))
        jumps[(jumps < FROM_KINKS) & (jumps_or_noise > 2 * FROM_KINKS)] = np.nan  # it cannot tell

        least_noise = np.where(is_sound, noise / increment, np.inf)
        least_noise = np.fmin.reduce(least_noise, axis=(1, 2), initial=np.inf)
        is_linear = ~has_shares & (least_noise < WEAKEST * found["size"].values.clip(max=1))

        largest = np.fmax.reduce(errors[is_sound], initial=np.nan)
        above_noise = largest > EXACT * noise[is_sound].max(initial=0)
        exact = _exactness(above_noise, left, share(noise), bool(is_linear.any()))
        relative = largest / state[is_sound].max(initial=0)

    least = np.argmax(exact == 1) + 1 if (exact == 1).any() else 0
    return xr.Dataset(
        {
            "quadrature_error": cf.variable(
                "points", relative, "largest relative error of one step"
            ),
            "quadrature_exact": cf.variable(
                "points", exact, "1 if exact, 0 if not, NaN if unknown"
            ),
            "least_exact_points": cf.variable((), np.int32(least), "fewest shown exact; 0 if none"),
            "bilinear": cf.variable((), np.int8(least == 1), "1 if one point is shown exact"),
            "error_removed": cf.variable(
                ("size", "points"), 1 - left, "share of one step's error that quadrature removes"
            ),
            "error_from_jumps": cf.variable(
                "size", jumps, "share of it that no quadrature removes"
            ),
            "hidden_by_noise": cf.variable(
                "size",
                np.int8(~has_shares & ~is_linear & is_sound.any(axis=(1, 2))),
                "1 if noise hides one step's error",
            ),
        }
    )


def _exactness(above_noise: np.ndarray, left: Array, noise: Array, is_linear: bool) -> Array:
    """For each rule: 1 if it is shown to be exact, 0 if it is shown not to be, and else NaN.

    An error within the noise shows nothing, unless the standard model's is far above it. `left`
    (size, rule) and `noise` (size) are shares of that error, and NaN where it is not measurable.
    """
    if np.isnan(noise).all():
        return np.where(above_noise, 0, 1 if is_linear else np.nan)
    clearest = np.nanargmin(noise)
    left = left[clearest]
    is_beaten = left > max(BEATEN * left.min(), noise[clearest])
    return np.select([above_noise, left < EXACT_SHARE, is_beaten], [0, 1, 0], np.nan)
