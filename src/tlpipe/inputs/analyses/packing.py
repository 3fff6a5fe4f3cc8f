"""What a variable's attributes say about its stored numbers: which are valid, and their packing."""

import numpy as np
import xarray as xr

from tlpipe.numerics.arrays import Array

UNWRITTEN = 9.9e36  # NetCDF's own mark, where a file names no other


def mask_invalid(values: Array, variable: xr.DataArray) -> None:
    """Mark as missing, in place, those of the variable's values that CF does not count as data."""
    largest = np.finfo(values.dtype).max
    low, high = np.clip(valid_range(variable), -largest, largest).astype(values.dtype)
    values[(values < low) | (values > high) | (values > UNWRITTEN)] = np.nan


def valid_range(variable: xr.DataArray) -> tuple[float, float]:
    """From `valid_range`, or `valid_min` and `valid_max`, in the units of the unpacked values."""
    limits = list(np.ravel(variable.attrs.get("valid_range", [])))
    if len(limits) != 2:
        limits = [variable.attrs.get("valid_min", -np.inf), variable.attrs.get("valid_max", np.inf)]
    low, high = sorted(
        _unpacked(np.ravel(limit)[0], side, variable)
        for limit, side in zip(limits, (-1, 1), strict=True)
    )
    return low, high


def packed_span(variable: xr.DataArray) -> float:
    """How far off a value is if it overflowed its packed integer. Infinite if it is not packed."""
    if not _is_packed(variable):
        return np.inf
    bits = 8 * np.dtype(variable.encoding["dtype"]).itemsize
    return float(abs(variable.encoding.get("scale_factor", 1)) * 2.0**bits)


def _is_packed(variable: xr.DataArray) -> bool:
    is_integer = np.dtype(variable.encoding.get("dtype", float)).kind in "iu"
    return is_integer and bool(variable.encoding.keys() & {"scale_factor", "add_offset"})


def _unpacked(limit: np.generic, side: int, variable: xr.DataArray) -> float:
    """CF gives a limit in the stored type. Older files give a packed variable's as a float."""
    if limit.dtype.kind not in "iuf" or not np.isfinite(limit):
        return side * np.inf
    if not _is_packed(variable):
        # Tools that unpack a variable often leave the limits of its 16-bit integers behind.
        is_left_over = limit.dtype == np.int16 and abs(int(limit)) > 32000
        return side * np.inf if is_left_over else float(limit)
    scale = float(variable.encoding.get("scale_factor", 1))
    if limit.dtype.kind == "f":
        return float(limit) + side * abs(scale) / 2  # packing rounds by up to half a step
    return (int(limit) + side / 2) * scale + float(variable.encoding.get("add_offset", 0))
