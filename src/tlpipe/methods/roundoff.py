"""The error model for round-off in the exact linearization."""

from dataclasses import dataclass

import numpy as np

from tlpipe.errors import InputError
from tlpipe.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class GrowthFit:
    """R_d(t) = intercept · exp(rate · t), the solution of (37), for each member."""

    rate: Array
    intercept: Array

    @property
    def horizon(self) -> Array:
        """The time at which R_d reaches 1: (38)."""
        return -np.log(self.intercept) / self.rate


def fit_growth(times: Array, relative_error: Array, start: float = 0.0) -> GrowthFit:
    """Least squares on ln R_d, which is given as (time, ...), from the time `start` on.

    A member whose error is zero or has overflowed there has no logarithm to fit, and gets NaN.
    """
    used = times >= start * (1 - 1e-12)
    errors = relative_error[used]
    if len(errors) < 2:
        raise InputError(f"Fewer than two times lie after {start:g}. Lengthen the run.")
    logs = np.log(np.where((errors > 0) & np.isfinite(errors), errors, np.nan))
    line = np.linalg.pinv(np.vander(times[used], 2))
    rate, log_intercept = np.tensordot(line, logs, axes=1)
    return GrowthFit(rate, np.exp(log_intercept))
