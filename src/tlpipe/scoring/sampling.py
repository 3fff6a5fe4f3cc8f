"""The sampling error of anything that is measured on an ensemble."""

from collections.abc import Callable

import numpy as np

GROUPS = 10


def jackknife(measure: Callable[[np.ndarray], float], members: int) -> float:
    """The standard error, from leaving out groups of members in turn.

    `measure` takes a mask of the members to keep. The error is NaN for a single member, and if any
    of those measures is.
    """
    if (groups := min(GROUPS, members)) < 2:
        return np.nan
    values = [measure(np.arange(members) % groups != group) for group in range(groups)]
    return float(np.sqrt((groups - 1) * np.var(values)))
