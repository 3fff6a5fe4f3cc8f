"""Claims about the growth of perturbations and errors."""

import numpy as np
import xarray as xr

from tlpipe.scoring.values import at, complete, mean


def intercept(fit: xr.Dataset) -> float:
    """The geometric mean, which is what one least-squares fit to all members' ln R_d gives."""
    return float(np.exp(np.log(complete(fit["intercept"])).mean()))


def doubling_time(lyapunov: xr.Dataset, days: float) -> float:
    return float(days * np.log(2) / mean(lyapunov, "exponent"))


def error_angle(indices: xr.Dataset, start: float) -> float:
    return mean(indices.sel(lead_time=slice(start * (1 - 1e-12), None)), "error_angle")


def norm_defect(indices: xr.Dataset) -> float:
    return float(abs(complete(at(indices["relative_norm"], lead_time=0)) - 1).mean())


def inverse_over_forward(values: xr.Dataset, lead_time: float) -> float:
    sigma = at(values["singular_value"], lead_time=lead_time)
    return float((1 / sigma.min("rank")).mean() / sigma.max("rank").mean())


def largest_ratio(indices: xr.Dataset) -> float:
    """Of the first iterate's norm from one stored time to the next, in any member."""
    norm = complete(at(indices["norm"], iteration=1)).to_numpy()
    return float(np.max(norm[1:] / norm[:-1]))


def saturation(distance: xr.Dataset, lag: float, longer: float) -> float:
    return mean(distance, "mean", lag=lag) / mean(distance, "mean", lag=longer)
