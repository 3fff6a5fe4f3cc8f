"""The files of ../shared/data/layouts give the values that come with them."""

from datetime import datetime

import numpy as np
import pytest

from tests.conftest import ROOT
from tlpipe.errors import InputError
from tlpipe.inputs.analyses import humidity, layout
from tlpipe.inputs.analyses.opening import opened
from tlpipe.inputs.analyses.reading import analysis
from tlpipe.models.primitive.box import Box
from tlpipe.models.primitive.space import Space
from tlpipe.models.primitive.start import from_analysis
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
    **dict.fromkeys(["more/earth2studio.zarr", "more/jma_two_grids.grib2"], A),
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
    saturation = humidity.convention(r.origin, datetime(2019, 1, 1))
    q = humidity.from_relative(data.r / 100, data.t, saturation).mean(["latitude", "longitude"])
    np.testing.assert_allclose(q.sel(level=[300, 250, 225]), [1.29e-4, 6.4e-5, 3.8e-5], rtol=0.02)


def test_humidity_that_ends_at_300_hpa_does_not_saturate_above():
    ours = read("ncep_r1/*").sel(level=slice(299))
    vapour = ours.q * 100 * ours.level / (air.EPSILON + (1 - air.EPSILON) * ours.q)
    assert (vapour < air.saturation_pressure(ours.t)).all()


def test_heights_on_three_levels_leave_cape_as_it_was():
    ncep = FOLDER.parent / "analyses" / "ncep_2022"
    others = [str(path) for path in ncep.glob("*.nc") if "hgt" not in path.name]
    space, sums = Space(21, 16), []
    for heights in ncep / "hgt_2022_day5.nc", FOLDER / "more" / "hgt_1000_500_200.nc":
        data = analysis([*others, str(heights)], "2022-01-03", 21)
        assert data.sizes["level"] == 17
        X = from_analysis(space, data, 0 * data.z[0].values + 500)
        sums.append(Box(space, -40, -15, -70, -45).cape(X).value.sum())
    assert sums[1] == pytest.approx(sums[0], rel=0.01)


def test_the_relative_humidity_of_gfs_in_2011_is_over_ice():
    q = read("more/gfs_2011.grib2", "2011-01-15T12:00").q
    means = [mean(q.sel(level=hPa)) for hPa in (200, 300, 500)]
    np.testing.assert_allclose(means, [3.5e-5, 2.0e-4, 1.21e-3], rtol=0.03)


def test_temperatures_that_overflowed_are_refused_with_their_place():
    with pytest.raises(InputError, match=r"'t' .* to 188.* at 1000 hPa, .*°S .*°E.* overflowed"):
        read("more/wrapped.nc")


def test_grib_on_an_unknown_grid_gets_one_line(capfd):
    path = str(FOLDER / "grib_after_header.grb")
    with pytest.raises(InputError, match=r"^[^\n]* is GRIB on its centre's grid number 6[^\n]*$"):
        analysis([path], layout.times(path)[0].isoformat(), 42)
    assert capfd.readouterr() == ("", "")
