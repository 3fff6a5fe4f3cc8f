"""Measures of the advection experiments, whose first scheme is tested against their second."""

import numpy as np
import xarray as xr

from tlpipe.scoring.values import UntestedError, at

ROUND_OFF = 1e-9  # in the height of a hill of 100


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


def limit(analysis: xr.Dataset, scheme: str, lead_time: float) -> float:
    limits = analysis["limit"].swap_dims(scheme="scheme_name").sel(scheme_name=scheme)
    if np.isnan(value := float(at(limits, lead_time=lead_time))):
        raise UntestedError("The error does not rise through 0.25 at any wavenumber.")
    return value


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


def _resolved(field: xr.DataArray) -> xr.DataArray:
    if abs(field).max() < ROUND_OFF:
        raise UntestedError(f"The field '{field.name}' is zero to round-off.")
    return field
