"""The error model for round-off in the exact linearization."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.methods.results import Result
from tlpipe.numerics.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class GrowthFit(Result):
    """An exponential, `intercept * exp(rate * t)`, that `fit_growth` has fitted to an error.

    Attributes:
        rate: Each member's growth rate, of shape (...), per unit of the times that were fitted.
        intercept: Each member's fitted relative error at time 0, of shape (...).
    """

    rate: Array
    intercept: Array

    @property
    def horizon(self) -> Array:
        """The time at which each member's fitted error reaches 1, and so equals the increment."""
        return -np.log(self.intercept) / self.rate

    def to_xarray(self) -> xr.Dataset:
        """Give `rate`, `intercept` and `horizon` by member, in the unit of the fitted times."""
        names = {
            "rate": "growth rate of the relative error",
            "intercept": "fitted relative error at time 0",
            "horizon": "time at which the fitted relative error is 1",
        }
        found = {key: self._labels.array([...], getattr(self, key), names[key]) for key in names}
        return self._labels.dataset(GrowthFit, found)


def fit_growth(times: Array, relative_error: Array, start: float = 0.0) -> GrowthFit:
    """Fit exponential growth to a relative error, to tell when it will swamp the increment.

    Even an exact linearization starts with an error of round-off, which chaos then amplifies. This
    fits a straight line to the logarithm of the error by least squares, as in (37) and (38) of
    Stappers and Barkmeijer (2012).

    Args:
        times: The time of each error, of shape (time,), in any unit.
        relative_error: The errors, of shape (time, ...), as `compare` gives them.
        start: The first time to use, in the same unit. Leave out time 0 if the error is zero there.

    Returns:
        The fit for each member. It is NaN for one whose error is zero or not finite at a time used.

    Examples:
        >>> import numpy as np
        >>> from tlpipe.methods import fit_growth
        >>> times = np.arange(10.0)
        >>> fit_growth(times, 1e-15 * np.exp(2 * times))
        GrowthFit(rate=2, intercept=1e-15)
    """
    used = times >= start * (1 - 1e-12)
    errors = relative_error[used]
    if len(errors) < 2:
        raise InputError(f"Fewer than two times lie after {start:g}. Lengthen the run.")
    logs = np.log(np.where((errors > 0) & np.isfinite(errors), errors, np.nan))
    line = np.linalg.pinv(np.vander(times[used], 2))
    rate, log_intercept = np.tensordot(line, logs, axes=1)
    return GrowthFit(rate, np.exp(log_intercept))
