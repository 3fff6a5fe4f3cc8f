"""The times of a file, in any calendar or none, as numbers that can be matched."""

import re
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import permutations
from typing import Any

import cftime
import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.inputs import units
from tlpipe.inputs.sources import Source
from tlpipe.numerics.arrays import Array

DAY = 86400
REAL = "proleptic_gregorian"  # stands for the calendars of the real world
CALENDARS = {
    r".*no_?leap|365(_day|(\.0+)? days.*)": "noleap",
    r"thirty_day_months|360(_day|(\.0+)? days.*|d)?": "360_day",
    r"all_?leap|366_day": "all_leap",
    r"gregorian|standard|": "standard",
    r"proleptic.gregorian": REAL,
    r"julian": "julian",
}
CALENDAR_KEYS = "calendar", "calendar_type", "config_calendar_type"  # CF's, FMS's and MPAS's
TIME_NAME = re.compile(r"t|steps?|days?|hours?|x?times?(_.*|\d)?|.*_time|datetime")
LEAD_NAME = re.compile(
    r"steps?|lead.*|.*_lead|(forecast|fcst|fc|f|prediction)_?(period|h(ou)?r|time|step|lead|offset).*"
    r"|.*timedelta|.*horizon|time_?offset"
)
START_NAME = re.compile(r"ref|init|start|base|run|analysis|issue")
REFERENCE_NAME = re.compile(r"(forecast_)?ref(erence)?_?time\d*|init(iali[sz]ation)?_?(time|date)?")
# Times are the same if they differ by rounding, or by this share of the interval between records.
SAME_TIME = 1e-3


@dataclass(frozen=True)
class Clock:
    """What times are counted in. Those of different clocks cannot be matched."""

    units: str  # days, unless the file has a unit of its own or none
    calendar: str = ""  # if they are dates, which count from 1 January 1970
    origin: str = ""  # if they count from a date that we cannot place

    def __str__(self) -> str:
        if self.calendar:
            return f"dates of the {'standard' if self.calendar == REAL else self.calendar} calendar"
        if self.origin:
            return f"{self.units} since {self.origin}"
        if " since " in self.units:
            return self.units
        return "numbers without units" if self.units == "1" else f"{self.units} with no date"

    def date(self, time: float) -> cftime.datetime:
        """The date of a time, to the second."""
        return cftime.num2date(round(time * DAY), "seconds since 1970-01-01", self.calendar)

    def text(self, time: float) -> str:
        """A time as messages give it."""
        if self.calendar:
            with warnings.catch_warnings(action="ignore"):  # that CF has no year 0
                return str(self.date(time))
        return f"{time:g}{f' {self.units}' * (self.units != '1')}"


@dataclass(frozen=True, eq=False)
class Times:
    """A file's times. Any dimension of `values` or `starts` other than `dim` holds members."""

    names: tuple[str, ...]  # of the variables that they are from
    dim: str | None  # None if each member has one time, and no dimension for it
    values: xr.Variable  # NaN for a record that was never written
    clock: Clock
    rounding: float  # of the values as they were stored
    starts: xr.Variable | None = None  # of forecasts
    sole_lead: tuple[str, float] | None = None  # its name and value, if it was passed over


def find_times(source: Source, name: str | None, calendar: str | None) -> Times | None:
    """The times in the variable with this name, or else in the one that is most like a time."""
    variables = source.variables
    bounds = {header.attrs.get("bounds") for header in variables.values()}
    found = [k for k, h in variables.items() if len(h.dims) < 3 and (k == name or is_time(k, h))]
    found = [key for key in found if key not in bounds and not key.endswith(("bnds", "bounds"))]
    used = {d for k, h in variables.items() if k not in {*found, *source.coords} for d in h.dims}
    usable = [k for k in found if all(d in used or source.sizes[d] == 1 for d in variables[k].dims)]

    def read(key: str) -> Times:
        return _read(source, key, calendar)

    dates = [key for key in usable if is_date(variables[key])]
    lead = max(
        (key for key in usable if _is_lead(source, key, dates)),
        key=lambda key: (_standard(variables[key]) == "forecast_period", *variables[key].shape),
        default=None,
    )
    if lead and (name in (None, lead) or (name in dates and len(variables[name].dims) == 2)):
        return _forecasts(source, read(lead), dates, calendar, is_named=name == lead)
    for valid, first in permutations(dates, 2):  # as THREDDS has valid times by start and step
        dims, own = variables[valid].dims, variables[first].dims
        is_by_start = len(own) == 1 and set(own) < set(dims) and START_NAME.search(first.lower())
        if is_by_start and name in (None, valid):
            (dim,) = set(dims) - set(own)
            return replace(read(valid), names=(valid, first), dim=dim, starts=read(first).values)
    found = [key for key in found if len(variables[key].dims) < 2] or found
    if name:
        found = [name] if name in variables and len(variables[name].dims) < 3 else []
    if not found:
        return None
    times = read(max(found, key=lambda key: _rank(source, key)))
    if not name and times.clock.calendar and times.rounding > 1 / DAY:
        times = _exact_beside(times, source, found, calendar)
    for key in dates:
        is_start = _standard(variables[key]) == "forecast_reference_time"
        is_start = is_start or bool(REFERENCE_NAME.fullmatch(key.lower()))
        is_apart = key not in times.names and times.dim not in variables[key].dims
        if is_start and is_apart and (start := read(key)).clock == times.clock:
            return replace(times, names=(*times.names, key), starts=start.values)
    return times


def valid_and_start(
    dates: Sequence[Any], lead: Any, variables: Mapping[Any, Any]
) -> tuple[Any, Any]:
    """Of these names of dates, that of the valid time and that of the start. One may be None."""

    def is_valid(name: Any) -> bool:
        """CF's `time` is the valid time, but that of cfgrib and WeatherBench is the start."""
        if name == "valid_time" or lead is None:
            return True
        time, period = variables[name], variables[lead]
        by_cf = bool(starts) or (_standard(time) == "time" and lead != "prediction_timedelta")
        if set(period.dims) <= set(time.dims):
            return by_cf or bool(period.dims)
        is_single = period.shape == (1,)
        return by_cf and is_single and (bool(starts) or _standard(period) == "forecast_period")

    dates = sorted(dates, key=lambda n: (n != "valid_time", _standard(variables[n]) != "time"))
    starts = [
        name
        for name in dates
        if name != "valid_time"
        if START_NAME.search(str(name).lower())
        or _standard(variables[name]) == "forecast_reference_time"
    ]
    others = [name for name in dates if name not in starts]
    if valid := next(filter(is_valid, others), None):
        return valid, next((name for name in [*starts, *others] if name != valid), None)
    return None, max([*starts, *others], key=lambda name: len(variables[name].dims))


def calendar_of(*attributes: Mapping[Any, Any]) -> str:
    """The first calendar that these attributes state, or nothing."""
    stated = (attrs.get(key) for attrs in attributes for key in CALENDAR_KEYS)
    return str(next(filter(None, stated), "")).strip()


def decoded(raw: np.ndarray, stated: str, calendar: str) -> tuple[Array, Clock, float]:
    """Times in these units and this calendar as numbers, with their clock and their rounding."""
    known = next((c for form, c in CALENDARS.items() if re.fullmatch(form, calendar.lower())), None)
    if raw.dtype.kind in "Mm":
        is_dated = raw.dtype.kind == "M"
        days = (raw - np.datetime64("1970-01-01") if is_dated else raw) / np.timedelta64(1, "D")
        return days, Clock("days", REAL * is_dated), _spacing(days)
    if raw.dtype.kind in "OSU" or " as %Y" in stated:
        dates = [_date(value, known or calendar) for value in raw.ravel().tolist()]
        days = np.reshape([_days(date) if date else np.nan for date in dates], raw.shape)
        clock = next((_clock(date) for date in dates if date), Clock("days", REAL))
        return days, clock, _spacing(days)

    if raw.dtype.kind == "i" and raw.itemsize >= 4:  # NetCDF's mark of no value, and NumPy's
        raw = np.where(raw > np.iinfo(raw.dtype).min + 2, raw, np.nan)
    unit, _, origin = stated.partition(" since ")
    seconds = units.size(unit, "s")
    if seconds is None and known == "360_day" and unit.startswith("month"):
        seconds = 30 * DAY
    if seconds is None:
        return raw.astype(float), Clock(stated or "1"), _spacing(raw)
    days, clock = raw.astype(float) * seconds / DAY, Clock("days")
    if re.search(r"\d", origin):  # and not as in "seconds since start"
        clock = Clock("days", origin=f"{origin} in the calendar '{calendar or 'standard'}'")
        with suppress(ValueError, TypeError), warnings.catch_warnings(action="ignore"):
            if known:
                start = cftime.num2date(0, f"days since {_iso(origin)}", known, has_year_zero=True)
                days, clock = days + _days(start), _clock(start)
    return days, clock, max(_spacing(raw) * seconds / DAY, _spacing(days))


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


def is_date(variable: Any) -> bool:
    """Whether a header, or xarray's variable, holds dates."""
    stated = str(variable.attrs.get("units", ""))
    return variable.dtype.kind == "M" or " since " in stated or " as %Y" in stated


def is_time(name: str, header: Any) -> bool:
    """Whether a variable holds times or lead times, by its attributes or else by its name."""
    if is_date(header) or header.attrs.get("axis") == "T" or header.dtype.kind == "m":
        return True
    # A variable called `t` or `step` may be a temperature or a counter.
    word, is_axis = name.lower(), header.dims == (name,)
    is_period = units.size(header.attrs.get("units"), "s") is not None
    has_units = len(header.dims) < 2 and "units" in header.attrs
    if has_units and (
        LEAD_NAME.fullmatch(word) or (is_axis and word in ("tau", "l") and is_period)
    ):
        return is_axis or is_period
    return _standard(header) in ("time", "forecast_period", "forecast_reference_time") or (
        (is_axis or "time" in word) and is_time_name(word)
    )


def may_be_time(dim: str, header: Any) -> bool:
    """Whether a dimension, with its coordinate or None, may be a time. A wave's period is not."""
    if header is None:
        return is_time_name(dim)
    is_long = (units.size(header.attrs.get("units"), "s") or 0) >= 60
    return is_time_name(dim) or is_time(dim, header) or is_long


def is_time_name(name: str) -> bool:
    """Whether this is a usual name of a time or a lead time."""
    return bool(TIME_NAME.fullmatch(name.lower()) or LEAD_NAME.fullmatch(name.lower()))


def _standard(variable: Any) -> str:
    return str(variable.attrs.get("standard_name", ""))


def _is_lead(source: Source, name: str, dates: Sequence[str]) -> bool:
    header = source.variables[name]
    is_period = header.dtype.kind == "m" or units.size(header.units, "s")
    if name in dates or len(header.dims) > 1 or not is_period:
        return False
    if _standard(header) == "forecast_period":
        return True
    if LEAD_NAME.fullmatch(name.lower()):  # a lone `step` may be the model's time step
        return name in source.coords or "valid_time" in dates
    others = (set(source.variables[date].dims) - {name} for date in dates)
    return header.dims == (name,) and any(others)


def _forecasts(
    source: Source, lead: Times, dates: Sequence[str], calendar: str | None, is_named: bool
) -> Times:
    """The times of starts and leads. If `time` names the lead, the starts are always members."""
    if not dates:
        return replace(lead, starts=xr.Variable((), 0.0))
    valid, start = valid_and_start(dates, lead.names[0], source.variables)
    given = _read(source, valid or start, calendar)
    values = given.values if valid else given.values + lead.values
    starts = _read(source, start, calendar).values if start else values - lead.values
    if not start and lead.dim in starts.dims and np.ptp(starts.values) < 1 / DAY:
        starts = starts.isel({lead.dim: 0})
    times = Times(
        (*given.names, *lead.names), lead.dim, values, given.clock, given.rounding, starts
    )
    has_one_lead = np.ptp(lead.values.values) == 0
    if has_one_lead and not is_named and given.values.size > 1 and given.values.ndim == 1:
        # Analyses, or forecasts of one length by their valid times, make one series.
        is_analysis = lead.dim in (None, given.dim) and not lead.values.values.any()
        if is_analysis or not start or (valid and lead.dim == given.dim):
            return replace(given, sole_lead=(lead.names[0], float(lead.values.max())))
    return replace(times, rounding=given.rounding + lead.rounding)


def _rank(source: Source, name: str) -> tuple[object, ...]:
    """The axis that most fields lie along, and on it the date at which they are valid."""
    header = source.variables[name]
    others = (h for key, h in source.variables.items() if key not in source.coords)
    fields = sum(not set(header.dims).isdisjoint(other.dims) for other in others)
    is_start = _standard(header) == "forecast_reference_time" or REFERENCE_NAME.fullmatch(name)
    is_valid = (is_date(header) or header.dtype.kind == "O") and not is_start
    named = _standard(header) == "time" or name.lower() == "time"
    size = np.prod(header.shape)
    return (
        fields * (not is_start or size > 1),
        not is_start,
        size,
        is_valid,
        header.dims == (name,),
        named,
    )


def _read(source: Source, name: str, calendar: str | None) -> Times:
    header = source.variables[name]
    calendar = calendar or calendar_of(header.attrs, source.attrs)
    try:
        values, clock, rounding = decoded(source.read(name), header.units, calendar)
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(
            f"Cannot read the times in {name} of {source.name} ({error}). Give it CF units, name "
            "its calendar with `calendar`, or name another variable with `time`."
        ) from None
    dim = max(reversed(header.dims), key=is_time_name, default=None)
    return Times((name,), dim, xr.Variable(header.dims, values), clock, rounding)


def _exact_beside(coarse: Times, source: Source, names: list[str], calendar: str | None) -> Times:
    """FVCOM and WRF have the same times in single precision and as text. FVCOM has two integers."""
    found = [coarse]
    for name in (n for n in names if source.variables[n].dims == coarse.values.dims):
        with suppress(InputError):
            found.append(times := _read(source, name, calendar))
            if name == "Itime" and "Itime2" in source.variables:
                found[-1] = replace(times, values=times.values + source.read("Itime2") / DAY / 1e3)
            elif source.variables[name].dtype.kind in "iu":  # which may count whole days
                found.pop()
    same = (
        times
        for times in found
        if times.clock == coarse.clock
        and np.allclose(times.values, coarse.values, 0, coarse.rounding, equal_nan=True)
    )
    return min(same, key=lambda times: times.rounding)


def _date(value: object, calendar: str) -> cftime.datetime | None:
    """From text such as WRF's 2007-08-21_18:00:00, or a number such as CDO's 20070821.75."""
    if isinstance(value, cftime.datetime):
        return value
    if isinstance(value, int | float):
        if not value > 0:
            return None
        day = int(value)
        numbers, seconds = [day // 10000, day // 100 % 100, day % 100], round((value - day) * DAY)
    else:
        text = value.decode() if isinstance(value, bytes) else str(value)
        numbers = [float(number) for number in re.findall(r"\d+(?:\.\d+)?(?![.\d])|\d+", text)]  # type: ignore[misc]
        if not any(numbers):  # never written, or the dummy time of a static file
            return None
        seconds = np.dot([*numbers[3:], 0, 0, 0][:3], [3600, 60, 1])
    year, month, day = map(int, numbers[:3])
    with warnings.catch_warnings(action="ignore"):  # that CF has no year 0
        midnight = cftime.datetime(year, month, day, calendar=calendar, has_year_zero=True)
        return midnight + timedelta(seconds=float(seconds))


def _iso(origin: str) -> str:
    """cftime would drop the hour of MPAS's 2000-01-01_06:00:00, or of 2000-01-01 06."""
    origin = re.sub(r"(?<=\d)(_| +)(?=\d)", " ", origin.strip(), count=1)
    return re.sub(r"(-\d+[ T]\d\d?)$", r"\1:00", origin)


def _days(date: cftime.datetime) -> float:
    midnight = cftime.datetime(1970, 1, 1, calendar=_clock(date).calendar).toordinal()
    seconds = (date.hour * 60 + date.minute) * 60 + date.second + date.microsecond / 1e6
    return float(date.toordinal() - midnight + seconds / DAY)


def _clock(date: cftime.datetime) -> Clock:
    return Clock("days", REAL if date.calendar == "standard" else date.calendar)


def _spacing(values: np.ndarray) -> float:
    return float(np.spacing(np.max(abs(values[np.isfinite(values)]), initial=0)))
