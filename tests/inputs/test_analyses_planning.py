"""What a dry run makes of a user's analyses and box."""

import subprocess
import sys

import pytest

from tests.conftest import ROOT
from tests.support.atmospheres import analyses
from tests.support.plans import given, make, plan
from tlpipe import netcdf
from tlpipe.config.schema import load
from tlpipe.errors import InputError

DATA = analyses(30).drop_vars("r")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def times(text):
    return [path[-7:-3] for path in plan(text).steps if path.startswith("resources/cape_")]


@pytest.mark.parametrize(
    ("end", "expected"),
    [
        ("2007-08-15", ["0000", "0600"]),
        ("'2007-08-15'", ["0000", "0600"]),
        ("2007-08-15T00:00", ["0000"]),
        ("2007-08-15 00:00:00", ["0000"]),
    ],
)
def test_a_date_alone_as_the_end_includes_that_day(end, expected):
    DATA.to_netcdf("a.nc")
    assert times(f"cape: {{analyses: a.nc, start: 2007-08-15, end: {end}}}") == expected


def test_so_it_does_for_a_remote_store_and_for_a_period():
    text = "cape: {analyses: 'memory://a.zarr', start: 2007-08-15, end: 2007-08-15}"
    assert times(text) == ["0000", "0600", "1200", "1800"]
    ((first, last),) = load({"cape": {"periods": [["2007-08-15", "2007-08-15"]]}}).cape.periods
    assert (first.hour, last.day, last.hour) == (0, 15, 23)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ([DATA.sel(lat=slice(0, 90))], "regional grid"),
        ([DATA.sel(level=[500, 850])], "has 2 levels from 850 to 500 hPa"),
        ([DATA.expand_dims(number=2)], "2 values of 'number'"),
        ([DATA.drop_vars("t"), DATA[["t"]].isel(time=[0])], "temperature for 2007-08-15 06:00"),
        ([DATA.drop_vars("t"), DATA[["t"]].rename(t="TT")], "Found: eastward .* recognised: 'TT'"),
        ([DATA.rename({k: f"my_{k}" for k in DATA})], "Not recognised: 'my_u'"),
        ([DATA.isel(level=0, drop=True)], "'u' is not on pressure levels"),
        ([DATA.assign_coords(level=range(1, 9))], "'u' is on model levels"),
    ],
)
def test_what_the_headers_show_stops_the_plan_in_one_line(files, message):
    for i, data in enumerate(files):
        data.to_netcdf(f"{i}.nc")
    with pytest.raises(InputError, match=f"^cape.analyses: .*{message}.*$"):
        plan("cape: {analyses: '*.nc'}")


def test_only_the_times_and_fields_that_are_needed_must_be_sound(tmp_path):
    DATA.isel(time=[0]).to_netcdf("whole.nc")
    DATA[["u", "v"]].isel(time=[1]).to_netcdf("winds.nc")
    (tmp_path / "winds.nc.idx").write_text("1:0:d=2007081506")
    text = "cape: {analyses: 'w*', end: 2007-08-15T00:00}\nqg: {analysis: winds.nc}"
    assert times(text) == ["0000"]


def test_named_variables_reach_the_jobs():
    DATA.rename(u="UU").to_netcdf("a.nc")
    planned = plan(
        "cape: {analyses: a.nc, truncation: 10, variables: {u: UU}}\n"
        "qg: {analysis: a.nc, variables: {u: UU}}"
    )
    for path in "resources/cape_20070815T0600.nc", "resources/qg_analysis.nc":
        make(given(planned, path))
        assert netcdf.read(path).u.max() > 20
    with pytest.raises(InputError, match=r"cape.variables.temp is 'temp'. Make it 'u', 'v', 't'"):
        load({"cape": {"variables": {"temp": "TT"}}})


def test_dates_that_are_left_out_are_pointed_out():
    attributes = {"units": "days since 2007-02-01", "calendar": "360_day"}
    DATA.assign_coords(time=("time", [27, 28], attributes)).to_netcdf("a.nc")
    (warning,) = plan("cape: {analyses: a.nc}").warnings
    assert "30 February, are left out" in warning


def test_a_box_that_lacks_a_side_is_pointed_out(tmp_path):
    assert plan("cape: {box: {south: 45, north: 55, west: -10, east: 10}}").warnings == []
    assert plan("cape: {levels: 8}").warnings == []
    # Snakemake merges the default box into the user's, so only a real run shows this.
    command = [sys.executable, "-m", "snakemake", "-n", "resources/land_mask.nc", "-d", tmp_path]
    command += ["--config", "cape={box: {south: 45, north: 55, west: -10}}"]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    assert (run.stdout + run.stderr).count("Warning: cape.box lacks east") == 1
    assert "{south: 45, north: 55, west: -10, east: 160}" in run.stdout + run.stderr
