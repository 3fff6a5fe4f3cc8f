"""An estimate has diverged once its norm overflows."""

import numpy as np

from tlpipe.methods.trajectory import Trajectory
from tlpipe.numerics.arrays import Array


def mark_divergence(run: Trajectory, increments: Array, backward: bool = False) -> Array:
    """Set (iteration, time, ..., state) to NaN from there on, and return the times, or NaN."""
    order = slice(None, None, -1 if backward else 1)
    with np.errstate(over="ignore", invalid="ignore"):
        norms = np.array([[run.model.norm(x) for x in iterate] for iterate in increments])
    lost = np.logical_or.accumulate(~np.isfinite(norms[:, order]), axis=1)
    increments[:, order][lost] = np.nan
    return np.where(lost[:, -1], run.times[order][lost.argmax(axis=1)], np.nan)
