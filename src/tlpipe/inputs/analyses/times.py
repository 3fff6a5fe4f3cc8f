"""When a variable of a NetCDF file or Zarr store is valid, and how long a forecast led there."""

import re
import warnings
from collections.abc import Hashable
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

import cftime
import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.inputs.analyses import units

REFERENCE = re.compile(r"ref|init|start|base|run|analysis")
LEAD = re.compile(r"^step|lead|forecast|fcst|prediction|timedelta|fhr|offset")
ABSOLUTE = "day as %Y%m%d.%f"  # CDO's
NOT_A_TIME = np.datetime64("NaT", "s")


class Clock:
    """The times of a dataset's variables. Each axis is decoded once, however many share it."""

    def __init__(self, data: xr.Dataset, source: str) -> None:
        self._data, self._source = data, source
        self._dates: dict[Hashable, xr.Variable] = {}
        self._dated = [name for name, v in data.variables.items() if is_date(v)]

    def valid_and_lead(self, field: xr.DataArray) -> tuple[xr.Variable, xr.Variable]:
        """In whole seconds, on the same dimensions. Dates that our calendar lacks are NaT."""
        dates, leads = self._axes(field)
        lead = self._seconds(leads[0], needed=len(dates) < 2) if leads else None
        references = [name for name in dates if self._is_reference(name)]
        others = [name for name in dates if name not in references]
        if not dates:
            valid, lead = _from_attributes(field, self._source)
        elif others and (references or self._is_valid(others[0], leads)):
            valid = self._decoded(others[0])
            if lead is None and (starts := references or others[1:]):
                lead = _elapsed(self._decoded(starts[0]), valid)
            elif lead is None and self._data[others[0]].attrs.get("reference_time_type") == 3:
                start = int(self._data[others[0]].attrs["reference_time"])  # wgrib2's forecasts
                lead = _elapsed(xr.Variable((), np.datetime64(start, "s")), valid)
        else:
            valid = self._decoded(dates[0])
            valid = valid if lead is None else _later(valid, lead)
        lead = xr.Variable((), 0.0) if lead is None else lead
        sizes = {**valid.sizes, **lead.sizes}
        return _in_our_calendar(valid).set_dims(sizes), lead.set_dims(sizes)

    def _axes(self, field: xr.DataArray) -> tuple[list[Hashable], list[Hashable]]:
        """The names of its dates and its leads, the likeliest first."""
        variables = self._data.variables
        # Converters often forget to mark these as coordinates.
        loose = [n for n in ("valid_time", "time", "step", "forecast_period") if n in variables]
        names = [*field.coords, *(n for n in loose if n not in field.coords)]
        names = [name for name in names if set(variables[name].dims) <= set(field.dims)]
        dates = [name for name in names if name in self._dated]
        dates.sort(key=lambda name: (name != "valid_time", self._standard(name) != "time"))
        leads = [
            name
            for name in names
            if name not in dates
            and (
                self._standard(name) == "forecast_period"
                or (variables[name].dtype.kind in "iufm" and LEAD.search(str(name).lower()))
                or (dates and name in field.dims and _seconds_in(variables[name]))
            )
        ]
        return dates, sorted(leads, key=lambda name: self._standard(name) != "forecast_period")

    def _standard(self, name: Hashable) -> object:
        return self._data.variables[name].attrs.get("standard_name")

    def _is_reference(self, name: Hashable) -> bool:
        named = bool(REFERENCE.search(str(name).lower()))
        return name != "valid_time" and (named or self._standard(name) == "forecast_reference_time")

    def _is_valid(self, name: Hashable, leads: list[Hashable]) -> bool:
        """CF's `time` is the valid time, but that of cfgrib and WeatherBench is the start."""
        if name == "valid_time" or not leads:
            return True
        time, lead = (self._data.variables[n] for n in (name, leads[0]))
        by_cf = self._standard(name) == "time" and leads[0] != "prediction_timedelta"
        if set(lead.dims) <= set(time.dims):
            return by_cf or lead.ndim > 0
        return by_cf and lead.size == 1 and self._standard(leads[0]) == "forecast_period"

    def _seconds(self, name: Hashable, needed: bool) -> xr.Variable | None:
        lead = self._data.variables[name]
        if lead.dtype.kind == "m":
            return xr.Variable(lead.dims, lead.values / np.timedelta64(1, "s"))
        if (size := _seconds_in(lead)) or not lead.values.any():
            return xr.Variable(lead.dims, np.round(lead.values.astype(float) * (size or 0)))
        if needed:
            raise InputError(
                f"'{name}' in {self._source} seems to be the lead of a forecast, but has no units "
                "of time. Give it units such as 'hours', or drop it."
            )
        return None

    def _decoded(self, name: Hashable) -> xr.Variable:
        if name not in self._dates:
            raw = self._data.variables[name]
            try:
                self._dates[name] = xr.Variable(raw.dims, _decode(raw))
            except (ValueError, OverflowError, KeyError) as error:
                calendar = raw.attrs.get("calendar", "standard")
                raise InputError(
                    f"'{name}' in {self._source} cannot be read as '{raw.attrs.get('units')}' in "
                    f"the {calendar} calendar. Give it units such as 'hours since 1970-01-01'."
                ) from error
        return self._dates[name]


def with_its_time(data: xr.Dataset) -> xr.Dataset:
    """If the file's one date lies on a dimension that its fields lack, it is theirs too."""
    fields = [v for v in data.data_vars.values() if sum(size > 2 for size in v.shape) >= 2]
    unused = {dim for dim, size in data.sizes.items() if size == 1}
    unused -= {dim for field in fields for dim in field.dims}
    dates = [name for name, v in data.variables.items() if is_date(v) and v.size == 1]
    date_dims = {v.dims[:1] for v in data.variables.values() if is_date(v)}
    if len(date_dims) != 1 or not unused.intersection(*date_dims):
        return data
    leads = [name for name in data.variables if LEAD.search(str(name).lower())]
    lone = [name for name in [*dates, *leads] if set(data[name].dims) <= unused]
    return data.set_coords(lone).squeeze({dim for name in lone for dim in data[name].dims})


def is_date(variable: xr.Variable) -> bool:
    text = str(variable.attrs.get("units", ""))
    return variable.dtype.kind == "M" or (
        variable.dtype.kind in "iuf" and (" since " in text or " as %Y" in text)
    )


def _seconds_in(variable: xr.Variable) -> float | None:
    return 1.0 if variable.dtype.kind == "m" else units.size(variable.attrs.get("units", ""), "s")


def _decode(raw: xr.Variable) -> Any:
    """As NumPy's times, or where the calendar is another, as cftime's with None for a gap."""
    values, calendar = raw.values, str(raw.attrs.get("calendar", "standard")).lower()
    if values.dtype.kind == "M":
        return values
    known = np.isfinite(values) & (values != np.iinfo(np.int64).min)
    if raw.attrs["units"] == ABSOLUTE:
        dates = np.array(
            [
                cftime.datetime(day // 10000, day // 100 % 100, day % 100, calendar=calendar)
                + timedelta(days=value - day)
                for value in values[known].tolist()
                for day in [int(value)]
            ]
        )
    elif " since " in raw.attrs["units"]:
        numbers = values[known].astype(float if values.dtype.kind == "f" else np.int64)
        coded = xr.Variable("time", numbers, {"units": raw.attrs["units"], "calendar": calendar})
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that it falls back on cftime
            dates = xr.coders.CFDatetimeCoder().decode(coded).values
    else:
        raise ValueError("no day is given")
    result = np.full(values.shape, None, dates.dtype)
    result[known] = dates
    return result


def _later(start: xr.Variable, seconds: xr.Variable) -> xr.Variable:
    """The start plus so many seconds, in the calendar of the start."""
    sizes = {**start.sizes, **seconds.sizes}
    dates, leads = (v.set_dims(sizes).values for v in (start, seconds))
    if dates.dtype.kind == "M":
        return xr.Variable(tuple(sizes), dates + leads.astype("m8[s]"))
    add = np.frompyfunc(lambda date, s: date and date + timedelta(seconds=s), 2, 1)
    return xr.Variable(tuple(sizes), np.asarray(add(dates, leads), object))


def _elapsed(start: xr.Variable, end: xr.Variable) -> xr.Variable:
    return (_in_our_calendar(end) - _in_our_calendar(start)) / np.timedelta64(1, "s")


def _in_our_calendar(dates: xr.Variable) -> xr.Variable:
    """A date of another calendar keeps its year, month and day."""
    values = np.full(dates.shape, NOT_A_TIME, "M8[us]")
    if dates.dtype.kind == "M":
        values[...] = dates.values
    else:
        for place, d in np.ndenumerate(dates.values):
            with suppress(ValueError, AttributeError):  # 30 February, or a gap
                d = d + timedelta(microseconds=500_000)
                values[place] = datetime(d.year, d.month, d.day, d.hour, d.minute, d.second)
    return xr.Variable(dates.dims, (values + np.timedelta64(499_999, "us")).astype("M8[s]"))


def _from_attributes(field: xr.DataArray, source: str) -> tuple[xr.Variable, xr.Variable]:
    """The valid time and the lead from the attributes, where NCL puts a file's only time."""
    try:
        start = datetime.strptime(field.attrs["initial_time"], "%m/%d/%Y (%H:%M)")
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"'{field.name}' in {source} has no time. Give it a coordinate `time` with units such "
            "as 'hours since 1970-01-01'."
        ) from None
    steps = [c.variable for name, c in field.coords.items() if "forecast_time" in str(name)]
    size = units.size(field.attrs.get("forecast_time_units", "hours"), "s") or 3600
    lead = xr.Variable((), size * float(np.ravel(field.attrs.get("forecast_time", 0))[0]))
    if steps:
        lead = xr.Variable(steps[0].dims, steps[0].values * (_seconds_in(steps[0]) or size))
    return _later(xr.Variable((), np.datetime64(start)), lead), lead
