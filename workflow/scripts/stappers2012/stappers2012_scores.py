"""How each claim of the article is measured."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

from tlpipe.claims.regimes import gain_per_iteration, inverse_gain, regime
from tlpipe.claims.values import Remarked, at, complete, mean

DAYS = 5.0  # in a time unit of Lorenz 96
# The article's pair in Fig. 1, for the standard TL model and iterations 1 to 4.
PRINTED_SIMILARITIES = 0.55, 0.73, 0.90, 0.95, 0.99
HALF_A_DIGIT = 0.005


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


def second_over_first(indices: xr.Dataset) -> float:
    last = indices.isel(lead_time=-1)
    return mean(last, "relative_error", iteration=2) / mean(last, "relative_error", iteration=1)


def among_the_best(pairs: xr.Dataset, iteration: int) -> float:
    """The 95th percentile on day 2. A pair that has diverged counts as the worst."""
    energy = at(pairs["similarity"], iteration=iteration, lead_time=2).fillna(-1)
    remark = f"The median of our {energy.size} pairs is {np.median(energy):.2f}."
    if np.isclose(pairs["lead_time"][-1], 2):
        stream = at(pairs["map_similarity"], iteration=iteration).fillna(-1)
        remark += (
            " A hypothesis, not scored: for the 500 hPa streamfunction in place of kinetic energy, "
            "the median is {:.2f} and the 95th percentile {:.2f}."
        ).format(*np.percentile(stream, [50, 95]))
    return Remarked(np.percentile(energy, 95), remark)


def share_reaching_all(pairs: xr.Dataset) -> float:
    """The share of pairs that do as well as the article's on day 2, in all five similarities."""
    reached = _reaches_all(at(pairs["similarity"], lead_time=2))
    remark = f"That is {reached.sum()} of our {reached.size} pairs."
    if np.isclose(pairs["lead_time"][-1], 2):
        remark += (
            " A hypothesis, not scored: for the 500 hPa streamfunction in place of kinetic energy, "
            f"it is {_reaches_all(pairs['map_similarity']).sum()}."
        )
    return Remarked(reached.mean(), remark)


def _reaches_all(similarity: xr.DataArray) -> np.ndarray:
    """By pair. One that has diverged reaches nothing."""
    reached = [
        at(similarity, iteration=k) >= printed - HALF_A_DIGIT
        for k, printed in enumerate(PRINTED_SIMILARITIES)
    ]
    return np.asarray(np.all(reached, axis=0))


similarity = partial(mean, variable="similarity")
MEASURES: dict[str, Callable[..., float]] = {
    "l96_tl_regime": regime,
    "l96_first_iteration_regime": regime,
    "l96_second_iteration": second_over_first,
    "l96_fourth_iteration": partial(similarity, iteration=4, lead_time=0.4),
    "l96_inverse_angle": partial(mean, variable="angle", lead_time=0),
    "l96_inverse_norm": norm_defect,
    "l96_inverse_first": partial(similarity, iteration=1, lead_time=0),
    "l96_inverse_fourth": partial(similarity, iteration=4, lead_time=0),
    "l96_inverse_regime": partial(regime, backward=True),
    "l96_inverse_gain": inverse_gain,
    "l96_inverse_growth": partial(inverse_over_forward, lead_time=0.4),
    "l96_roundoff_rate": partial(mean, variable="rate", scale=1 / DAYS),
    "l96_roundoff_intercept": intercept,
    "l96_horizon": partial(mean, variable="horizon", scale=DAYS),
    "l96_doubling_time": partial(doubling_time, days=DAYS),
    "l96_regularized_decay": largest_ratio,
    "l96_bilinear_error": partial(mean, variable="error_norm", lead_time=1),
    "l96_trilinear_error": partial(mean, variable="error_norm", lead_time=1),
    "l96_saturation": partial(mean, variable="mean", lag=20 / DAYS),
    "l96_half_day_distance": partial(mean, variable="mean", lag=0.5 / DAYS),
    "l96_sphere_distance": partial(mean, variable="distance"),
    "qg_lyapunov": partial(mean, variable="exponent"),
    "qg_roundoff_rate": partial(mean, variable="rate"),
    "qg_roundoff_intercept": intercept,
    "qg_horizon": partial(mean, variable="horizon"),
    "qg_error_angle": error_angle,
    "qg_tl_regime": regime,
    "qg_gain_per_iteration": gain_per_iteration,
    "qg_uncorrelated_regime": partial(regime, iteration=0),
    **{f"qg_similarity_{k or 'standard'}": partial(among_the_best, iteration=k) for k in range(5)},
    "qg_similarities_together": share_reaching_all,
    "qg_half_saturation": partial(saturation, lag=1, longer=50),
    "qg_saturation": partial(saturation, lag=10, longer=50),
}
