"""The times of a model's output, in any calendar or none, as numbers that can be matched."""

import re
import warnings
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta

import cftime
import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.inputs.analyses import units
from tlpipe.numerics.arrays import Array

DAY = 86400
REAL = "proleptic_gregorian"  # stands for all calendars of the real world
TIME_NAME = re.compile(r"t|steps?|days?|hours?|x?times?(_.*)?|.*_time|forecast_period")
# Times are the same if they differ by rounding, or by this share of the interval between records.
SAME_TIME = 1e-3
UNWRITTEN = 1e36  # NetCDF's own fill value is above this


@dataclass(frozen=True)
class Clock:
    """What times are counted in. Those of different clocks cannot be matched."""

    units: str  # days, unless the file has a unit of its own or none
    calendar: str = ""  # if they are dates, which count from 1 January 1970

    def __str__(self) -> str:
        if self.calendar:
            return f"dates of the {'standard' if self.calendar == REAL else self.calendar} calendar"
        return "numbers without units" if self.units == "1" else f"{self.units} with no date"

    def text(self, time: float) -> str:
        if self.calendar:
            return str(
                cftime.num2date(round(time * DAY), "seconds since 1970-01-01", self.calendar)
            )
        return f"{time:g}{f' {self.units}' * (self.units != '1')}"


@dataclass(frozen=True, eq=False)
class TimeAxis:
    name: Hashable  # of the variable
    dim: Hashable | None  # None if the file has one time, and no dimension for it
    values: Array  # NaN for a record that was never written
    clock: Clock
    rounding: float  # of the values as they were stored


def time_axis(data: xr.Dataset, source: str, name: str | None = None) -> TimeAxis | None:
    """That of the variable with this name, or else of the one that is most like a time."""
    found = [key for key, v in data.variables.items() if v.ndim <= 1 and _is_time(key, v)]
    if name:
        found = [name] if name in data.variables and data[name].ndim <= 1 else []
    if not found:
        return None
    key = max(found, key=lambda key: _rank(data, key))
    variable = data.variables[key]
    try:
        values, clock, rounding = _decoded(np.atleast_1d(variable.values), variable.attrs)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"Cannot read the times in {key} of {source} ({error}). Give it CF units, or name "
            "another variable with `time`."
        ) from None
    return TimeAxis(key, variable.dims[0] if variable.dims else None, values, clock, rounding)


def tolerance(times: Array, rounding: float) -> float:
    """How far apart two values of one time may be. `times` are in order."""
    steps = np.diff(times)
    if not (steps > rounding).any():
        return 2 * rounding
    step = steps[steps > rounding].min()
    return float(min(max(2 * rounding, SAME_TIME * step), step / 3))


def positions(times: Array, wanted: Array, within: float) -> np.ndarray:
    """Where each wanted time is among these, which are in order; or -1."""
    if not len(times):
        return np.full(len(wanted), -1)
    found = np.searchsorted(times, wanted - within).clip(max=len(times) - 1)
    return np.where(abs(times[found] - wanted) <= within, found, -1)


def is_date(variable: xr.Variable) -> bool:
    if variable.dtype.kind == "O" and variable.ndim <= 1 and variable.size:
        return isinstance(variable.values.flat[0], cftime.datetime)
    stated = str(variable.attrs.get("units", ""))
    return variable.dtype.kind == "M" or " since " in stated or " as %Y" in stated


def _is_time(name: Hashable, variable: xr.Variable) -> bool:
    if is_date(variable) or variable.attrs.get("axis") == "T":
        return True
    # A variable called `t` or `step` may be a temperature or a counter.
    words = [variable.attrs.get("standard_name", "")]
    words += [name] * (variable.dims == (name,) or "time" in str(name).lower())
    return any(TIME_NAME.fullmatch(str(word).lower()) for word in words)


def _rank(data: xr.Dataset, name: Hashable) -> tuple[object, ...]:
    """The axis that most fields lie along, and on it the date at which they are valid."""
    variable = data.variables[name]
    standard = variable.attrs.get("standard_name")
    fields = sum(bool(set(variable.dims) & set(field.dims)) for field in data.data_vars.values())
    is_valid = is_date(variable) and standard != "forecast_reference_time"
    named = standard == "time" or str(name).lower() == "time"
    return fields, variable.size, is_valid, variable.dims == (name,), named


def _decoded(raw: np.ndarray, attrs: dict[Hashable, object]) -> tuple[Array, Clock, float]:
    """The times, their clock and their rounding."""
    stated = str(attrs.get("units", "")).strip()
    calendar = str(attrs.get("calendar", "standard")).lower()
    if raw.dtype.kind in "Mm":
        is_dated = raw.dtype.kind == "M"
        days = (raw - np.datetime64("1970-01-01") if is_dated else raw) / np.timedelta64(1, "D")
        return days, Clock("days", REAL * is_dated), _spacing(days)
    if raw.dtype.kind in "OSU" or " as %Y" in stated:
        dates = [_date(value, calendar) for value in raw.tolist()]
        days = np.array([_days(date) for date in dates])
        return days, _calendar_clock(dates[0]) if dates else Clock("days", REAL), _spacing(days)

    raw = np.where(abs(raw) < UNWRITTEN, raw, np.nan)
    unit, _, origin = stated.partition(" since ")
    seconds = units.size(unit, "s")
    if seconds is None and calendar == "360_day" and unit.startswith("month"):
        seconds = 30 * DAY
    if seconds is None:
        return raw.astype(float), Clock(stated or "1"), _spacing(raw)
    days, clock = raw.astype(float) * seconds / DAY, Clock("days")
    # An origin that is no date, as in "seconds since start", leaves the time since the start.
    with suppress(ValueError, TypeError), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that CF has no year 0
        start = cftime.num2date(0, f"days since {origin}", calendar, has_year_zero=True)
        days, clock = days + _days(start), _calendar_clock(start)
    return days, clock, max(_spacing(raw) * seconds / DAY, _spacing(days))


def _date(value: object, calendar: str) -> cftime.datetime:
    """From text such as WRF's 2007-08-21_18:00:00, or a number such as CDO's 20070821.75."""
    if isinstance(value, cftime.datetime):
        return value
    if isinstance(value, int | float):
        day = int(value)
        midnight = cftime.datetime(day // 10000, day // 100 % 100, day % 100, calendar=calendar)
        return midnight + timedelta(seconds=round((value - day) * DAY))
    text = value.decode() if isinstance(value, bytes) else str(value)
    year, month, day, *rest = map(int, re.findall(r"\d+", text)[:6])
    hour, minute, second = [*rest, 0, 0, 0][:3]
    return cftime.datetime(year, month, day, hour, minute, second, calendar=calendar)


def _days(date: cftime.datetime) -> float:
    clock = _calendar_clock(date)
    midnight = cftime.datetime(1970, 1, 1, calendar=clock.calendar).toordinal()
    seconds = (date.hour * 60 + date.minute) * 60 + date.second + date.microsecond / 1e6
    return float(date.toordinal() - midnight + seconds / DAY)


def _calendar_clock(date: cftime.datetime) -> Clock:
    return Clock("days", REAL if date.calendar in ("standard", "julian") else date.calendar)


def _spacing(values: np.ndarray) -> float:
    return float(np.spacing(abs(values[np.isfinite(values)]).max(initial=0)))
