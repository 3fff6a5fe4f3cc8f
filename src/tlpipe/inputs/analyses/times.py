"""When a variable of a NetCDF file or Zarr store is valid, and how long a forecast led there."""

import re
from collections.abc import Hashable
from contextlib import suppress
from datetime import datetime

import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.inputs import times, units
from tlpipe.inputs.times import DAY, REAL, is_date

LEAD = re.compile(r"^step|lead|forecast|fcst|prediction|timedelta|fhr|offset")


class Clock:
    """The times of a dataset's variables. Each axis is decoded once, however many share it."""

    def __init__(self, data: xr.Dataset, source: str) -> None:
        self._data, self._source = data, source
        self._dates: dict[Hashable, tuple[xr.Variable, times.Clock]] = {}
        self._dated = [name for name, v in data.variables.items() if is_date(v)]

    def valid_and_lead(self, field: xr.DataArray) -> tuple[xr.Variable, xr.Variable]:
        """In whole seconds, on the same dimensions. Dates that our calendar lacks are NaT."""
        dates, leads = self._axes(field)
        lead = self._seconds(leads[0], needed=len(dates) < 2) if leads else None
        if not dates:
            (days, lead), clock = _from_attributes(field, self._source), times.Clock("days", REAL)
        else:
            valid, start = times.valid_and_start(
                dates, next(iter(leads), None), self._data.variables
            )
            days, clock = self._decoded(valid or start)
            attrs = self._data.variables[valid or start].attrs
            if not valid and lead is not None:
                days = days + lead / DAY
            elif lead is None and valid and start:
                lead = ((days - self._decoded(start)[0]) * DAY).round()
            elif lead is None and attrs.get("reference_time_type") == 3:  # wgrib2's forecasts
                lead = (days * DAY).round() - int(attrs["reference_time"])
        lead = xr.Variable((), 0.0) if lead is None else lead
        sizes = {**days.sizes, **lead.sizes}
        return _in_our_calendar(days, clock).set_dims(sizes), lead.set_dims(sizes)

    def _axes(self, field: xr.DataArray) -> tuple[list[Hashable], list[Hashable]]:
        """The names of its dates, and of its leads with the likeliest first."""
        variables = self._data.variables
        # Converters often forget to mark these as coordinates.
        loose = [n for n in ("valid_time", "time", "step", "forecast_period") if n in variables]
        names = [*field.coords, *(n for n in loose if n not in field.coords)]
        names = [name for name in names if set(variables[name].dims) <= set(field.dims)]
        dates = [name for name in names if name in self._dated]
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

    def _decoded(self, name: Hashable) -> tuple[xr.Variable, times.Clock]:
        if name not in self._dates:
            raw = self._data.variables[name]
            stated, calendar = (
                str(raw.attrs.get("units")),
                times.calendar_of(raw.attrs, self._data.attrs),
            )
            with suppress(ValueError, OverflowError):
                days, clock, _ = times.decoded(raw.values, stated, calendar)
                if clock.calendar:
                    self._dates[name] = xr.Variable(raw.dims, days), clock
            if name not in self._dates:
                raise InputError(
                    f"'{name}' in {self._source} cannot be read as '{stated}' in the "
                    f"{calendar or 'standard'} calendar. Give it units such as "
                    "'hours since 1970-01-01'."
                )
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


def _seconds_in(variable: xr.Variable) -> float | None:
    return 1.0 if variable.dtype.kind == "m" else units.size(variable.attrs.get("units", ""), "s")


def _in_our_calendar(days: xr.Variable, clock: times.Clock) -> xr.Variable:
    """A date of another calendar keeps its year, month and day."""
    values, known = np.full(days.shape, np.datetime64("NaT", "s")), np.isfinite(days.values)
    if clock.calendar == REAL:
        values[known] = (days.values[known] * DAY).round().astype("M8[s]")
        return xr.Variable(days.dims, values)
    for place, time in np.ndenumerate(days.values):
        with suppress(ValueError):  # 30 February, or a gap
            d = clock.date(time)
            values[place] = datetime(d.year, d.month, d.day, d.hour, d.minute, d.second)
    return xr.Variable(days.dims, values)


def _from_attributes(field: xr.DataArray, source: str) -> tuple[xr.Variable, xr.Variable]:
    """The valid time in days and the lead, from the attributes in which NCL puts a sole time."""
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
    return ((start - datetime(1970, 1, 1)).total_seconds() + lead) / DAY, lead
