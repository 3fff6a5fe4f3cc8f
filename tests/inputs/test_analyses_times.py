"""A field belongs to the time at which it is valid, and an analysis comes before a forecast."""

from datetime import datetime, timedelta

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from tests.support.atmospheres import TIMES, analyses
from tests.support.reading import read, written
from tlpipe.errors import InputError
from tlpipe.inputs.analyses import layout
from tlpipe.inputs.analyses.arrays import ArrayContents
from tlpipe.inputs.sources import of_dataset

ONE = analyses(30).drop_vars("r").isel(time=1, drop=True)
SINCE = "hours since 2007-08-15"


def dated(**coordinates):
    """Each is (values, units, standard name). A list makes a dimension."""
    data = ONE
    for name, (values, units, *standard) in coordinates.items():
        attributes = units if isinstance(units, dict) else {"units": units}
        attributes |= {"standard_name": standard[0]} if standard else {}
        dims = (name,) * np.ndim(values)
        data = data.expand_dims({name: len(values)}) if dims else data
        data = data.assign_coords({name: (dims, values, attributes)})
    return data


def contents(data):
    return ArrayContents(of_dataset(data, "made").dataset(), "made", {})


def times(data):
    return contents(data).times()


def calendar(name, units):
    return {"units": units, "calendar": name}


AT_SIX = {
    "a lead as a dimension": dated(time=([0], SINCE, "time"), lead=([360], "minutes")),
    "a lead in days": dated(init_time=([-18], SINCE), L=([1.0], "days")),
    "a scalar lead": dated(time=([0], SINCE), prediction_timedelta=(6, "hours")),
    "a reference time": dated(
        time=(0, SINCE, "forecast_reference_time"), fp=(21600, "s", "forecast_period")
    ),
    "CF's time is valid": dated(time=([6], SINCE, "time"), fp=(6, "hours", "forecast_period")),
    "CF's time beside an hour": dated(time=([6], SINCE, "time"), forecast_hour=(6, "hours")),
    "a time step is no lead": dated(time=([6], SINCE), time_step=(600, "s")),
    "THREDDS": dated(reftime=(0, SINCE), time1=([6], "Hour since 2007-08-15T00:00:00Z")),
    "NCL": dated(initial_time0_hours=([3], SINCE, "time"), forecast_time1=([3], "hours")),
    "NCL's attributes": ONE.assign(
        u=ONE.u.assign_attrs(initial_time="08/15/2007 (00:00)", forecast_time=6)
    )[["u"]],
    "a time zone": dated(time=([0], "hours since 2007-08-15 08:00 +02:00")),
    "CDO's absolute time": dated(time=([20070815.25], "day as %Y%m%d.%f")),
    "noleap": dated(time=([7 * 365 + 226.25], calendar("noleap", "days since 2000-01-01"))),
    "360_day": dated(time=([7 * 360 + 224.25], calendar("360_day", "days since 2000-01-01"))),
    "a lead in 360_day": dated(
        time=([0], calendar("360_day", "days since 2007-07-30")), step=([15.25], "days")
    ),
    "a gap": dated(time=([np.nan, 6], SINCE)),
}


@pytest.mark.parametrize("form", AT_SIX)
def test_valid_time(form):
    assert times(AT_SIX[form]) == [datetime(2007, 8, 15, 6)]


@given(st.integers(0, 10**9), st.sampled_from(["1-1-1 00:00:0.0", "1900-01-01", "absolute"]))
def test_fractions_of_a_day_are_rounded_to_the_second(seconds, origin):
    time = datetime(1990, 1, 1) + timedelta(seconds=seconds)
    # The standard calendar is Julian before 1582, so its year 1 starts two days before Python's.
    day = {"absolute": int(f"{time:%Y%m%d}"), "1900-01-01": (time - datetime(1900, 1, 1)).days}
    value = day.get(origin, time.toordinal() + 1) + seconds % 86400 / 86400
    units = "day as %Y%m%d.%f" if origin == "absolute" else f"days since {origin}"
    assert times(dated(time=([value], units))) == [time]


def test_30_february_is_left_out_and_counted():
    data = dated(time=([27, 28, 29, 30], calendar("360_day", "days since 2007-02-01")))
    assert times(data) == [datetime(2007, 2, 28), datetime(2007, 3, 1)]
    assert contents(data).undated == 2


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (dated(time=([0], SINCE), step=([6], "")), "'step' .* no units of time"),
        (dated(time=([0], "fortnights since Easter")), "cannot be read as 'fortnights"),
    ],
)
def test_times_that_cannot_be_known(data, message, tmp_path):
    with pytest.raises(InputError, match=message):
        layout.times(*written(tmp_path, data))


def forecast(hours, warmer=0):
    lead = np.timedelta64(hours, "h")
    return ONE.assign(t=ONE.t + warmer).expand_dims(time=[TIMES[1] - lead], step=[lead])


def test_the_shortest_lead_that_has_values_is_taken(tmp_path):
    runs = [forecast(12, 2), forecast(0), forecast(6, 1)]
    cube = xr.merge(runs, join="outer", compat="no_conflicts")
    expected = read(tmp_path, forecast(0)).t
    np.testing.assert_array_equal(read(tmp_path, *runs).t, expected)
    np.testing.assert_array_equal(read(tmp_path, cube).t, expected)
    np.testing.assert_allclose(read(tmp_path, cube.where(cube.step > cube.step[0])).t, expected + 1)
