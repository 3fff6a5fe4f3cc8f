"""The files of ../shared/data/layouts give the values that come with them."""

from datetime import datetime

import numpy as np
import pytest

from tests.conftest import ROOT
from tlpipe.errors import InputError
from tlpipe.inputs.analyses import humidity, layout
from tlpipe.inputs.analyses.opening import opened
from tlpipe.inputs.analyses.reading import analysis
from tlpipe.numerics import air

FOLDER = ROOT.parent / "shared" / "data" / "layouts"
pytestmark = pytest.mark.skipif(not FOLDER.exists(), reason="../shared/data/layouts is absent")

# The time, and the global means of t500, z500 and u200.
A = "2015-09-12T18:00", 259.78, 5686.7, 14.03
F = "2015-09-13T00:00", 259.78, 5685.9, 14.16
GFS = "2017-03-22T00:00", 258.08, 5657.4, 16.31
IFS = "2024-06-03T06:00", 260.09, None, None
RIGHT = {
    **dict.fromkeys(["reference.nc", "arco_era5.zarr", "jra55.nc", "wgrib2.nc", "merra2.nc4"], A),
    **dict.fromkeys(["cmip6_noleap.nc", "ncep_r1/*"], A),
    **dict.fromkeys(["weatherbench2_forecast.zarr", "cfgrib_two_cycles.nc"], F),
    **dict.fromkeys(["gfs_small.grb2", "gfs_cdo.nc"], GFS),
    **dict.fromkeys(["ifs_step6.grib", "ifs_earthkit.nc", "ifs_four_times.nc"], IFS),
    "nomads_19.nc": ("2015-09-12T19:00", *A[1:]),
    # Its heights are A's, interpolated linearly in ln p, and so are about 2 m too low themselves.
    "cam_hybrid.nc": (A[0], A[1], None, A[3]),
}


def read(pattern, time=A[0]):
    return analysis([str(path) for path in sorted(FOLDER.glob(pattern))], time, 42)


def mean(field):
    return float(field.weighted(np.cos(np.radians(field.lat))).mean())


@pytest.mark.parametrize("name", RIGHT)
def test_the_right_values(name):
    time, *right = RIGHT[name]
    ours = read(name, time)
    fields = ours.t.sel(level=500), ours.z.sel(level=500), ours.u.sel(level=200)
    for field, value, tolerance in zip(fields, right, (0.05, 1, 0.05), strict=True):
        assert value is None or mean(field) == pytest.approx(value, abs=tolerance), field.name


@pytest.mark.parametrize("name", ["ifs_step6.grib", "ifs_earthkit.nc", "ifs_four_times.nc"])
def test_the_times_of_forecasts(name):
    expected = [datetime(2024, 6, day, hour) for day in (3, 4) for hour in (6, 18)]
    assert layout.times(str(FOLDER / name)) == expected


def test_heights_from_model_levels_are_as_near_as_the_file_allows():
    assert mean(read("cam_hybrid.nc").z.sel(level=500)) == pytest.approx(A[2], abs=3)


def test_era5s_relative_humidity_gives_its_own_specific_humidity(reference):
    with opened(str(FOLDER / "era5_r_and_q.nc")) as contents:
        (r,) = (field for field in contents.at(contents.times()[0]) if field.quantity == "r")
    data = reference("layouts/era5_r_and_q.nc").isel(time=0)
    q = humidity.from_relative(data.r / 100, data.t, r.over_ice).mean(["latitude", "longitude"])
    np.testing.assert_allclose(q.sel(level=[300, 250, 225]), [1.29e-4, 6.4e-5, 3.8e-5], rtol=0.02)


def test_humidity_that_ends_at_300_hpa_does_not_saturate_above():
    ours = read("ncep_r1/*").sel(level=slice(299))
    vapour = ours.q * 100 * ours.level / (air.EPSILON + (1 - air.EPSILON) * ours.q)
    assert (vapour < air.saturation_pressure(ours.t)).all()


def test_grib_on_an_unknown_grid_gets_one_line(capfd):
    path = str(FOLDER / "grib_after_header.grb")
    with pytest.raises(InputError, match=r"^[^\n]* is GRIB on its centre's grid number 6[^\n]*$"):
        analysis([path], layout.times(path)[0].isoformat(), 42)
    assert capfd.readouterr() == ("", "")
