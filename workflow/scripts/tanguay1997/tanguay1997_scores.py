"""How each claim of the paper is measured. A file's first scheme is tested against its second."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

from scheme_names import NAMES
from tlpipe.claims.values import Remarked, UntestedError, at
from wave_limit import first_rise

ROUND_OFF = 1e-9  # in the height of a hill of 100
# At the paper's δω of 10%, the runs from this Courant number lie about evenly around a grid point.
NEAR_WHOLE = 0.95


def final_fields(control: xr.Dataset, perturbed: xr.Dataset, linear: xr.Dataset) -> xr.Dataset:
    """The paper's NLM1, TLM, DIF and DIF - TLM, and the first scheme's error less the second's."""
    difference = perturbed["tracer"] - control["tracer"]
    error = difference - linear["increment"]
    fields = {
        "nonlinear": control["tracer"],
        "tangent": linear["increment"],
        "difference": difference,
        "error": error,
        "excess": error.isel(scheme=0, drop=True) - error.isel(scheme=1, drop=True),
    }
    return xr.Dataset(fields).isel(lead_time=-1)


def limit(analysis: xr.Dataset, scheme: str, factor: float = 1) -> float:
    """After this multiple of the time of Fig. 2."""
    limits = analysis["limit"].swap_dims(scheme="scheme_name").sel(scheme_name=scheme)
    if np.isnan(value := float(at(limits, lead_time=factor * analysis.hours))):
        raise UntestedError("The error does not rise through 0.25 at any wavenumber.")
    return value


def limit_at_kink(analysis: xr.Dataset, scheme: str) -> float:
    """`limit`, with a remark on its value just short of the kink."""
    errors = at(_relative_errors(analysis, scheme), courant=NEAR_WHOLE)
    near = first_rise(errors.values, errors["wavenumber"].values)
    remark = f"At Courant number {NEAR_WHOLE} it is {near:.3f}." if np.isfinite(near) else ""
    return Remarked(limit(analysis, scheme), remark)


def typical_limit(analysis: xr.Dataset, scheme: str) -> float:
    """The median over Fig. 2's Courant numbers of where the error first rises through 0.25."""
    errors = _relative_errors(analysis, scheme)
    limits = [first_rise(column.values, errors["wavenumber"].values) for column in errors.T]
    if np.isnan(limits).any():
        raise UntestedError("At some Courant numbers the error does not rise through 0.25.")
    return float(np.median(limits))


def correlation(variable: str, order: int, sign: int, **runs: xr.Dataset) -> float:
    """Of a field of the second scheme with a derivative of the true solution, weighted by area."""
    field = _resolved(final_fields(**runs).isel(scheme=1)[variable])
    derivative = sign * runs["control"]["exact"].sel(order=order).isel(lead_time=-1)
    area = xr.DataArray(np.cos(np.radians(field["lat"])))
    return float(xr.corr(field, derivative, weights=area))


def error_ratio(**runs: xr.Dataset) -> float:
    tested, reference = final_fields(**runs)["error"]
    return float(abs(tested).max() / abs(_resolved(reference)).max())


def kink_longitude(**runs: xr.Dataset) -> float:
    return float(abs(_resolved(final_fields(**runs)["excess"])).max("lat").idxmax())


def kink_amplitude(off_grid: xr.Dataset, **runs: xr.Dataset) -> float:
    return float(abs(final_fields(**runs)["excess"]).max() / _resolved(off_grid["excess"]))


def growth_exponent(growth: xr.Dataset) -> float:
    """The p of a least-squares fit of tᵖ to the first scheme's largest error."""
    if growth.sizes["lead_time"] < 2:
        raise UntestedError("An exponent needs a run of two or more steps.")
    time = np.log(growth["lead_time"])
    tested, *others = (np.polyfit(time, np.log(_resolved(e)), 1)[0] for e in growth["error"])
    names = [NAMES[name] for name in growth["scheme_name"].values[1:]]
    remarks = (f"With {n} interpolation it is {p:.2f}." for n, p in zip(names, others, strict=True))
    return Remarked(tested, " ".join(remarks))


def _relative_errors(analysis: xr.Dataset, scheme: str) -> xr.DataArray:
    return analysis["relative_error"].swap_dims(scheme="scheme_name").sel(scheme_name=scheme)


def _resolved(field: xr.DataArray) -> xr.DataArray:
    if abs(field).max() < ROUND_OFF:
        raise UntestedError(f"The field '{field.name}' is zero to round-off.")
    return field


MEASURES: dict[str, Callable[..., float]] = {
    **{f"sl_limit_{s}": partial(limit, scheme=s) for s in ("exact", "spline")},
    **{f"sl_limit_{s}": partial(limit_at_kink, scheme=s) for s in ("lagrange", "linear")},
    "sl_limit_lagrange_typical": partial(typical_limit, scheme="lagrange"),
    "sl_limit_half_time": partial(limit, scheme="exact", factor=0.5),
    "sl_limit_double_time": partial(limit, scheme="exact", factor=2),
    "sl_first_derivative": partial(correlation, "tangent", order=1, sign=-1),
    "sl_second_derivative": partial(correlation, "error", order=2, sign=1),
    "sl_linear_excess": error_ratio,
    "sl_kink_growth": growth_exponent,
    "sl_lagrange_excess": error_ratio,
    "sl_fourth_derivative": partial(correlation, "excess", order=4, sign=-1),
    "sl_kink_meridian": kink_longitude,
    "sl_kink_amplitude": kink_amplitude,
    "sl_tracer_ratio": error_ratio,
}
