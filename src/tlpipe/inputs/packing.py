"""From a variable's stored numbers to its values, and how much storing them has rounded off."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import netCDF4
import numpy as np

Range = tuple[float, float]
ANY: Range = -math.inf, math.inf
UNWRITTEN = netCDF4.default_fillvals["f8"]  # what NetCDF gives for a value that was never written
CODES = "_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned"
# The attributes in which NetCDF, NCO, CF and Zarr's filters note how much of a number was kept.
KEPT_BITS = re.compile(r".*significant_?bits|quantization_nsb|keepbits")
KEPT_DIGITS = re.compile(r".*significant_?digits|quantization_nsd")
KEPT_DECIMALS = "least_significant_digit", "digits"


class Packing:
    """How a variable is stored. `encoding` is xarray's record of what it has already undone.

    dtype      of the values
    valid      the range outside which CF does not count a value as data
    step       between neighbouring values, if they were packed or cut to so many decimals; or 0
    share      the same as a share of the value, if they were cut to so many digits; or 0
    span       how far off a value is if it overflowed its packed integer
    """

    def __init__(self, dtype: np.dtype, attrs: Mapping[Any, Any], encoding: Mapping[Any, Any]):
        self._is_unsigned = dtype.kind == "i" and str(attrs.get("_Unsigned")).lower() == "true"
        self._scale, self._offset = (_first(attrs.get(key)) for key in CODES[2:4])
        fills = [fill for key in CODES[:2] for fill in _numbers(attrs.get(key))]
        with np.errstate(over="ignore", invalid="ignore"):
            self._fills = {
                fill.astype(dtype) for fill in fills if dtype.kind in "iuf" and not np.isnan(fill)
            }
        if dtype.kind == "f" and dtype.itemsize >= 4:
            self._fills.add(dtype.type(UNWRITTEN))
        factors = [factor for factor in (self._scale, self._offset) if factor is not None]
        self.dtype = dtype.newbyteorder("=") if dtype.kind in "iuf" else dtype
        if dtype.kind in "iu" and (factors or self._fills):
            self.dtype = np.result_type(dtype, np.float32, *factors)

        stated = {**encoding, **attrs}
        stored = np.dtype(encoding.get("dtype", dtype) if dtype.kind in "iuf" else dtype)
        is_packed = stored.kind in "iu" and bool(stated.keys() & CODES[2:4])
        scale, offset = (_first(stated.get(key)) for key in CODES[2:4])
        self._code = (float(scale or 1), float(offset or 0)) if is_packed else None
        self.span = abs(self._code[0]) * 256.0**stored.itemsize if self._code else math.inf
        self.step, self.share = _quantization(stated)
        self.step = max(self.step, abs(self._code[0]) if self._code else 0)
        limits = list(_numbers(attrs.get("valid_range")))
        if len(limits) != 2:
            limits = [attrs.get("valid_min", -np.inf), attrs.get("valid_max", np.inf)]
        low, high = sorted(map(self._limit, limits, (-1, 1)))
        self.valid: Range = low, high

    @property
    def valid_increments(self) -> Range:
        """The range of differences, since a linear run often has whole fields' attributes."""
        low, high = self.valid
        return self.valid if low == -high else (low - high, high - low)

    def values(self, raw: np.ndarray, valid: Range = ANY) -> np.ndarray:
        """Unpack stored numbers, with NaN for what is missing. `raw` may be overwritten."""
        if raw.dtype.kind not in "iuf":
            return raw
        missing = [mask for fill in self._fills if (mask := raw == fill).any()]
        if self._code and not self._fills and raw.dtype.kind in "iu":
            # A packing that declares no fill value may use NetCDF's own for its least value, so
            # that marks a record as unwritten only if it fills all of it.
            unwritten = raw == netCDF4.default_fillvals[raw.dtype.str[1:]]
            if raw.size > 1 and unwritten.all():
                missing.append(unwritten)
        if self._is_unsigned:
            raw = raw.view(raw.dtype.str.replace("i", "u"))
        values = raw.astype(self.dtype, copy=False) if self.dtype.kind == "f" else raw
        if self._scale is not None:
            values = values * self.dtype.type(self._scale)
        if self._offset is not None:
            values = values + self.dtype.type(self._offset)
        if valid != ANY:
            with np.errstate(over="ignore"):
                low, high = np.array(valid, values.dtype if self.dtype.kind == "f" else float)
            if (outside := (values < low) | (values > high)).any():
                missing.append(outside)
        if missing:
            values = np.require(values, values.dtype if values.dtype.kind == "f" else float, "W")
            for mask in missing:
                np.putmask(values, mask, np.nan)
        return np.asarray(values)

    def _limit(self, given: object, side: int) -> float:
        """CF gives a limit in the stored type. Older files give a packed variable's as a float."""
        limit = _first(given)
        if limit is None or not np.isfinite(limit):
            return side * math.inf
        if self._is_unsigned and limit.dtype.kind == "i" and limit < 0:
            limit = limit.view(limit.dtype.str.replace("i", "u"))
        if not self._code:
            # Tools that unpack a variable often leave the limits of its 16-bit integers behind.
            is_left_over = limit.dtype == np.int16 and abs(int(limit)) > 32000
            return side * math.inf if is_left_over else float(limit)
        scale, offset = self._code
        if limit.dtype.kind == "f":
            return float(limit) + side * abs(scale) / 2  # packing rounds by up to half a step
        return (int(limit) + side / 2) * scale + offset


def _numbers(attribute: Any) -> np.ndarray:
    """The numbers that an attribute holds, which some programs write as text."""
    if isinstance(attribute, str):
        with suppress(ValueError):
            return np.array(attribute.replace(",", " ").split(), float)
    values = np.ravel(attribute)
    return values if values.dtype.kind in "iuf" else np.empty(0)


def _first(attribute: Any) -> Any:
    """The number that an attribute holds, or None."""
    return next(iter(_numbers(attribute)), None)


def _quantization(stated: Mapping[Any, Any]) -> tuple[float, float]:
    """The step between values, and the same as a share of the value."""
    stated = dict(stated)
    step = share = 0.0
    for codec in stated.get("filters") or ():
        settings = getattr(codec, "codec_config", None) or getattr(codec, "__dict__", {})
        stated |= settings
        if "astype" in settings and settings.get("scale"):  # Zarr's FixedScaleOffset
            step = 1 / settings["scale"]
    for key, value in stated.items():
        name = str(key).lower()
        if isinstance(value, str) or (kept := _first(value) if _is_kept(name) else None) is None:
            continue
        if name in KEPT_DECIMALS:
            step = 2.0 ** -math.ceil(kept * math.log2(10))
        else:
            share = 2.0 ** -float(kept) if KEPT_BITS.fullmatch(name) else 10.0 ** -float(kept)
    return step, share


def _is_kept(name: str) -> bool:
    return name in KEPT_DECIMALS or any(p.fullmatch(name) for p in (KEPT_BITS, KEPT_DIGITS))
