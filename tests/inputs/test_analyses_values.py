"""Faults in the values: each is refused with its place, or mended with a warning."""

import numpy as np
import pytest
import xarray as xr

from tests.support.atmospheres import TIMES, analyses
from tests.support.reading import assert_same, labelled, read
from tlpipe.errors import InputError

DATA = analyses(10, TIMES[1:]).drop_vars("r")
HERE = (DATA.level == 500) & (DATA.lat == -20) & (DATA.lon == 30)
PLACE = "500 hPa, 20°S 30°E"


def with_value(name, value, where=HERE, **attributes):
    return labelled(DATA, name, DATA[name].where(~where, value), **attributes)


def packed(data, name, low, high):
    """In 16 bits that span this range, wrapping around beyond it."""
    scale, offset = (high - low) / 65534, (high + low) / 2
    integers = ((data[name] - offset) / scale).round().astype(int).astype("i2")
    return labelled(data, name, integers, scale_factor=scale, add_offset=offset)


@pytest.mark.parametrize("name", "uvtzq")
def test_an_overflow_of_packed_integers(name, tmp_path):
    low, high = float(DATA[name].min()), float(DATA[name].max())
    assert_same(read(tmp_path, packed(DATA, name, low, high)), read(tmp_path, DATA), 1e-4)
    with pytest.raises(InputError, match=f"'{name}' .* jumps from .* hPa, .*°E.* overflowed"):
        read(tmp_path, packed(DATA, name, low, high - 0.001 * (high - low)))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (with_value("t", 150), f"to 150 at {PLACE}, which no atmosphere does"),
        (with_value("q", -999), f"Only 1 of its values do, as at {PLACE}.*_FillValue"),
        (DATA.assign(q=DATA.q - 0.002), "Check its units"),
        (DATA.assign(u=0 * DATA.u, v=0 * DATA.v), "no atmosphere is so calm"),
        (DATA.assign(q=0 * DATA.q), "no atmosphere is so dry"),
        (with_value("u", 99, valid_range=[-90, 90]), f"{PLACE}.*valid range, -90 to 90"),
        (with_value("u", -99, valid_min=-90.0), f"not below the ground, as at {PLACE}"),
        (labelled(DATA, "t", DATA.t, valid_max=50), "only missing values.*valid range"),
        (DATA.where(abs(DATA.lon - 100) > 20), "missing values at 100 hPa .* 80°E"),
    ],
)
def test_refusals(data, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, data)


@pytest.mark.parametrize("limits", [np.int16([-16384, 16384]), np.float32([-90, 90])])
def test_the_valid_range_of_packed_values_may_be_packed_or_not(limits, tmp_path):
    ground = (DATA.level == 1000) & (DATA.lat < -70)
    data = packed(with_value("u", 99, ground), "u", -180, 180)
    data.u.attrs["valid_range"] = limits
    assert_same(read(tmp_path, data), read(tmp_path, with_value("u", np.nan, ground)), 1e-3)


def test_the_range_of_integers_that_have_been_unpacked_says_nothing(tmp_path):
    data = labelled(DATA, "z", DATA.z, valid_range=np.int16([-32765, 32765]))
    assert_same(read(tmp_path, data), read(tmp_path, DATA))


def test_a_ripple_of_negative_humidity_is_read_as_zero(tmp_path, caplog):
    assert_same(read(tmp_path, with_value("q", -1.2e-3)), read(tmp_path, with_value("q", 0)))
    (warning,) = caplog.messages
    assert f"-0.0012 at {PLACE}. These are read as zero." in warning


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (with_value("v", 0, DATA.level == 300), "is zero all over the globe at 300 hPa"),
        (labelled(DATA, "q", DATA.q, units="grains/lb"), "unknown units 'grains/lb'"),
    ],
)
def test_warnings(data, message, tmp_path, caplog):
    read(tmp_path, data)
    assert message in caplog.text


def test_empty_polar_rows_and_an_empty_column_are_left_out(tmp_path):
    kept = DATA.isel(lat=slice(1, -1), lon=slice(-1))
    xr.testing.assert_allclose(read(tmp_path, kept.reindex_like(DATA)), read(tmp_path, kept))
