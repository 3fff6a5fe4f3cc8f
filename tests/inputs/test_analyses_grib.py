"""GRIB that ecCodes writes here gives the same analysis as NetCDF."""

import sys
from itertools import accumulate

import eccodes
import numpy as np
import pytest

from tests.support.atmospheres import (
    LEVELS,
    analyses,
    hybrid_atmosphere,
    standard_atmosphere,
    weather,
)
from tests.support.reading import TIME, assert_same, read
from tlpipe.errors import InputError
from tlpipe.inputs import messages
from tlpipe.inputs.analyses import layout
from tlpipe.inputs.analyses.reading import analysis

DATA = analyses(15).drop_vars("r").isel(time=1)
HEADER = {"dataDate": 20070815, "dataTime": 600, "bitsPerValue": 24}


def encoded(sample, keys, values):
    handle = eccodes.codes_grib_new_from_samples(sample)
    for key, value in (HEADER | keys).items():
        (eccodes.codes_set_array if np.ndim(value) else eccodes.codes_set)(handle, key, value)
    if values is not None:
        if np.isnan(values).any():
            eccodes.codes_set_key_vals(handle, {"bitmapPresent": 1, "missingValue": 1e9})
        eccodes.codes_set_values(handle, np.nan_to_num(np.ravel(values), nan=1e9))
    content = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return content


def message(name, level, field, edition=2, kind="isobaricInhPa", **keys):
    """It is scanned in the order of the field's axes."""
    lat, lon = field.lat.values, field.lon.values
    grid = {"Ni": len(lon), "Nj": len(lat), "jScansPositively": int(lat[1] > lat[0])}
    grid |= {"jPointsAreConsecutive": int(field.dims[-1] == "lat")}
    for axis, values, letter in ("latitude", lat, "j"), ("longitude", lon, "i"):
        grid[f"{axis}OfFirstGridPointInDegrees"] = values[0]
        grid[f"{axis}OfLastGridPointInDegrees"] = values[-1]
        grid[f"{letter}DirectionIncrementInDegrees"] = abs(values[1] - values[0])
    keys |= grid | {"typeOfLevel": kind, "level": int(level), "shortName": name}
    return encoded(f"regular_ll_pl_grib{edition}", keys, field.values)


def grib(data=DATA, **keys):
    return [message(k, p, f.sel(level=p), **keys) for k, f in data.items() for p in f.level.values]


def saved(folder, parts):
    (folder / "data").write_bytes(b"".join(parts))
    return str(folder / "data")


def together(first, second):
    """One message with two fields, as NCEP packs the winds: sections 4 to 7 are repeated."""
    start = 16
    while second[start + 4] < 4:
        start += int.from_bytes(second[start : start + 4])
    body = first[16:-4] + second[start:]
    return first[:8] + (16 + len(body)).to_bytes(8) + body


PLAIN = grib()
TOP = DATA.sel(level=100)
FORMS = {
    "edition 1 from the north": lambda: grib(DATA.sortby("lat", ascending=False), edition=1),
    "column by column": lambda: grib(DATA.transpose(..., "lat")),
    "behind a bulletin's header": lambda: [b"\x01\r\r\nHTXA50 KWBC 150600\r\r\n", *PLAIN],
    "both winds in one message": lambda: [*map(together, PLAIN[:8], PLAIN[8:16]), *PLAIN[16:]],
    "many types of level": lambda: [
        *(
            message(name, 1, TOP[name] + 1, kind=kind)
            for name in "ut"
            for kind in ("hybrid", "pressureFromGroundLayer", "heightAboveSea", "tropopause")
        ),
        *PLAIN,
        message("w", 500, TOP.u),
    ],
    "an older forecast first": lambda: [*grib(DATA[["t"]] + 5, dataTime=0, step=6), *PLAIN],
    "a forecast": lambda: grib(dataDate=20070814, dataTime=1200, step=18),
}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return read(tmp_path_factory.mktemp("clean"), DATA)


@pytest.mark.parametrize("form", FORMS)
def test_it_reads_as_netcdf_does_and_leaves_no_trace(form, clean, tmp_path, capfd):
    path = saved(tmp_path, FORMS[form]())
    capfd.readouterr()
    assert_same(analysis([path], TIME, 15), clean, 1e-5)
    assert [file.name for file in tmp_path.iterdir()] == ["data"]
    assert capfd.readouterr() == ("", "")


def test_a_bitmap_marks_the_ground(tmp_path):
    masked = DATA.where((DATA.level < 900) | (DATA.lat > -70))
    assert_same(analysis([saved(tmp_path, grib(masked))], TIME, 15), read(tmp_path, masked), 1e-5)


def test_levels_may_be_on_two_grids(clean, tmp_path):
    coarse = analyses(30).drop_vars("r").isel(time=1).sel(level=[100])
    ours = analysis([saved(tmp_path, grib(DATA.drop_sel(level=100)) + grib(coarse))], TIME, 15)
    assert_same(ours.drop_sel(level=100), clean.drop_sel(level=100), 1e-5)
    assert abs(ours.z / clean.z - 1).sel(level=100).max() < 0.005
    with pytest.raises(InputError, match="both have 100 hPa, but differ in grid"):
        analysis([saved(tmp_path, PLAIN + grib(coarse))], TIME, 15)


def test_a_reduced_gaussian_grid(tmp_path):
    handle = eccodes.codes_grib_new_from_samples("reduced_gg_pl_32_grib2")
    lat, lon = (eccodes.codes_get_array(handle, key) for key in ("latitudes", "longitudes"))
    parts = [
        encoded("reduced_gg_pl_32_grib2", {"shortName": k, "level": p}, weather(p, lat, lon)[k])
        for k in "uv"
        for p in LEVELS
    ]
    ours = analysis([saved(tmp_path, parts)], TIME, 15, winds_only=True)
    assert abs(ours.v - weather(ours.level, ours.lat, ours.lon)["v"]).max() < 0.01 * ours.v.max()


def test_model_levels_need_the_surface_pressure(tmp_path):
    data, a, b = hybrid_atmosphere()
    # GRIB lists the half levels, and each level is the mean of two.
    halves = [list(accumulate(x, lambda half, full: 2 * full - half, initial=0.0)) for x in (a, b)]
    data = data.isel(time=0).rename(z="gh").assign_coords(level=np.arange(len(a)) + 1)
    keys = {"kind": "hybrid", "PVPresent": 1, "pv": np.ravel(halves)}
    parts = grib(data.drop_vars("ps"), **keys)
    with pytest.raises(InputError, match="on model levels, without surface pressure"):
        analysis([saved(tmp_path, parts)], TIME, 15)
    parts.append(message("lnsp", 1, np.log(data.ps), **keys))
    ours = analysis([saved(tmp_path, parts)], TIME, 15)
    assert abs(ours.t - standard_atmosphere(ours.level)["t"]).max() < 0.01


FAULTS = {
    "GRIB on a grid of the type 'sh'": lambda: [encoded("sh_pl_grib2", {"shortName": "t"}, None)],
    "regional grid": lambda: grib(DATA[["u"]].sel(lat=slice(0, 90))),
    "has 2 members": lambda: [
        message("u", 100, TOP.u, productDefinitionTemplateNumber=1, number=n) for n in (0, 1)
    ],
    "is GRIB.*truncated or damaged": lambda: [*PLAIN[:-1], PLAIN[-1][:-50]],
}


@pytest.mark.parametrize("fault", FAULTS)
def test_unusable_files(fault, tmp_path):
    with pytest.raises(InputError, match=fault):
        analysis([saved(tmp_path, FAULTS[fault]())], TIME, 15)


def test_without_its_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "cfgrib", None)
    with pytest.raises(InputError, match=r"is GRIB.*--extra grib"):
        layout.times(saved(tmp_path, PLAIN))


def test_the_headers_of_a_large_file_are_kept_until_it_changes(clean, tmp_path, monkeypatch):
    monkeypatch.setattr(messages, "LARGE", 0)
    monkeypatch.setattr(messages, "user_cache_path", lambda name: tmp_path / "cache")
    path = saved(tmp_path, PLAIN)
    layout.times(path)
    with monkeypatch.context() as patch:
        patch.setattr(messages, "_scan", None)
        assert_same(analysis([path], TIME, 15), clean, 1e-5)
    assert len(layout.times(saved(tmp_path, [*PLAIN, message("t", 100, TOP.t, step=6)]))) == 2
