"""Runs as real models lay them out give the scores of the plain arrays, or a refusal by name."""

import re
import warnings
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

from tests.inputs.test_analyses_grib import message
from tests.support.layouts import outcome
from tlpipe import netcdf
from tlpipe.cli import main
from tlpipe.errors import InputError
from tlpipe.external import compare_runs
from tlpipe.inputs.finding import find_runs, fingerprints

TIME = {"time": ("time", np.arange(4.0), {"units": "days since 2000-01-01"})}
LAT, LON = np.linspace(-75, 75, 6), 45.0 * np.arange(8)
MAP = "time", "lat", "lon"


@pytest.fixture(autouse=True)
def work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings(action="error", category=UserWarning):
        yield


def arrays(*shape, seed=0):
    """A control, a perturbed and a linear run, whose error differs from place to place."""
    rng = np.random.default_rng(seed)
    X, x, error = rng.normal(size=(3, 4, *shape))
    growth = np.multiply.outer(np.arange(4) / 4, rng.uniform(0.1, 3, shape))
    return X, X + x, x + growth * error


def error(runs, w=1.0):
    """The relative error at the last time."""
    X, Y, y = (run[-1] for run in runs)
    return np.sqrt(np.nansum(w * (y - (Y - X)) ** 2) / np.nansum(w * (Y - X) ** 2))


def found(result, variable="all"):
    return result.relative_error.sel(variable=variable).isel(run=0, lead_time=-1).values


def on_map(values, **attrs):
    return xr.Dataset({"h": (MAP, values, attrs)}, TIME | {"lat": LAT, "lon": LON})


def folders(runs, make):
    """`make` gives one run's datasets by the names of their files."""
    for name, values in zip("cpl", runs, strict=True):
        Path(name).mkdir()
        for file, data in make(values).items():
            data.to_netcdf(f"{name}/{file}")
    return "c", "p", "l"


COS = np.cos(np.radians(LAT))[:, None]


@pytest.mark.parametrize(
    "seed", [*range(12), *(pytest.param(n, marks=pytest.mark.slow) for n in range(12, 80))]
)
def test_a_random_layout_is_read_right_unless_it_has_a_fault_which_is_then_named(seed):
    verdict, story = outcome(seed)
    assert verdict in ("right", "refused by name"), story


def test_mitgcms_tiles_count_the_velocities_on_shared_edges_once():
    def tiles(u):
        return {
            f"state.0000.t{2 * j + i + 1:03}.nc": xr.Dataset(
                {"U": (("T", "Y", "Xp1"), u[:, 3 * j : 3 * j + 3, 4 * i : 4 * i + 5])},
                {
                    "T": ("T", 3600.0 * np.arange(4), {"units": "s"}),
                    "Y": 1e3 * np.arange(3 * j, 3 * j + 3) + 500,
                    "Xp1": 1e3 * np.arange(4 * i, 4 * i + 5),
                },
                {"tile_number": 2 * j + i + 1},
            ).assign(iter=("T", np.arange(4)))
            for j, i in np.ndindex(2, 2)
        }

    given = folders(runs := arrays(6, 9), tiles)
    result = compare_runs(*given)
    assert found(result) == pytest.approx([error(runs)])
    assert "4 tiles joined by their coordinates" in result.layout
    Path("l/state.0000.t004.nc").unlink()
    with pytest.raises(InputError, match="tile"):
        compare_runs(*given)


@pytest.mark.parametrize("name", ["atmos.tile{}.nc", "atmos.{}.nc"])
def test_the_faces_of_a_cubed_sphere_have_alike_coordinates(name):
    counts = {
        f"grid_{axis}t": (f"grid_{axis}t", [1.0, 2, 3], {"units": f"degrees_{way}"})
        for axis, way in ["xE", "yN"]
    }

    def faces(values):
        dims = "time", "grid_yt", "grid_xt"
        return {
            name.format(k + 1): xr.Dataset({"ps": (dims, values[:, k])}, TIME | counts)
            for k in range(6)
        }

    given = folders(runs := arrays(6, 3, 3), faces)
    assert found(compare_runs(*([[run]] for run in given))) == pytest.approx([error(runs)])
    assert found(compare_runs(*given, files="tiles")) == pytest.approx([error(runs)])
    if "tile" in name:
        assert found(compare_runs(*given)) == pytest.approx([error(runs)])
    else:
        with pytest.raises(InputError, match="`files: tiles`"):
            compare_runs(*given)
    assert compare_runs(*given, files="members").sizes["member"] == 6


def test_nemos_tiles_are_placed_by_their_attributes_and_weighed_by_a_mesh_with_a_dummy_time():
    lon, lat = np.meshgrid(LON / 4, LAT / 2)
    lat, area = lat + lon / 10, np.random.default_rng(1).uniform(1e9, 9e9, lat.shape)

    def tiles(values):
        places = {"nav_lat": (("y", "x"), lat), "nav_lon": (("y", "x"), lon)}
        run = xr.Dataset({"ssh": (("time", "y", "x"), values), **places}, TIME)
        return {
            f"run_{i:04}.nc": run.isel(x=slice(4 * i, 4 * i + 4)).assign_attrs(
                DOMAIN_number=i, DOMAIN_position_first=[4 * i + 1, 1]
            )
            for i in (0, 1)
        } | {
            "mesh_mask.nc": xr.Dataset(
                {"e12": (("t", "y", "x"), area[None]), **places}, {"t": [0.0]}
            )
        }

    given = folders(runs := arrays(6, 8), tiles)
    assert found(compare_runs(*given, weights="e12")) == pytest.approx([error(runs, area)])


def test_groups_hold_components_whose_variables_may_share_a_name():
    air, sea = arrays(6, 8), arrays(5, seed=1)
    for name, a, b in zip("cpl", air, sea, strict=True):
        groups = {"/": xr.Dataset(coords=TIME), "air": on_map(a).drop_vars("time")}
        groups["sea"] = xr.Dataset({"h": (("time", "node"), b)})
        xr.DataTree.from_dict(groups).to_netcdf(name)
    result = compare_runs("c", "p", "l")
    assert found(result, "air.h") == pytest.approx([error(air, COS)])
    assert found(result, "sea.h") == pytest.approx([error(sea)])


def test_grib_as_learned_models_write_it_has_starts_as_members():
    ensemble = arrays(2, 6, 8), arrays(2, 6, 8, seed=1)
    for k, name in enumerate("cpl"):
        parts = [
            message("t", level, on_map(runs[k][:, i]).h[t], step=24 * t, dataDate=20200101 + m)
            for m, runs in enumerate(ensemble)
            for t in range(4)
            for i, level in enumerate([500, 850])
        ]
        Path(name).write_bytes(b"".join(parts))
    result = compare_runs("c", "p", "l")
    np.testing.assert_allclose(found(result), [error(runs, COS) for runs in ensemble], 1e-5)
    assert list(result.lead_time) == [0, 1, 2, 3] and list(result.level) == [500, 850]


@pytest.mark.parametrize("dates", ["time", "valid_time"])
def test_a_file_for_each_step_may_hold_several_starts(dates):
    def steps(values):
        return {
            f"step{t}.nc": xr.Dataset(
                {"h": ((dates, "x"), values[t])},
                {
                    dates: (dates, np.array([0, 5]) + t * (dates != "time"), TIME["time"][2]),
                    "step": ((), t, {"units": "days"}),
                },
            )
            for t in range(4)
        }

    result = compare_runs(*folders(runs := arrays(2, 9), steps))
    assert found(result) == pytest.approx([error([r[:, m] for r in runs]) for m in (0, 1)])


def test_leads_may_be_known_by_valid_times_alone_and_a_strange_name_needs_a_key():
    runs, days = arrays(2, 9), TIME["time"][2]
    each = [error([run[:, m] for run in runs]) for m in (0, 1)]

    def given(**coords):
        coords |= {"reftime": ("reftime", [0.0, 1], days)}
        return [xr.Dataset({"h": (("k", "reftime", "x"), values)}, coords) for values in runs]

    valid = ("reftime", "k"), np.add.outer([0.0, 1], np.arange(4)), days
    assert found(compare_runs(*given(validtime=valid))) == pytest.approx(each)
    strange = given(k=("k", np.arange(4), {"units": "hours"}))
    with pytest.raises(InputError, match="name it with `time`"):
        compare_runs(*strange)
    assert found(compare_runs(*strange, time="k")) == pytest.approx(each)


def test_a_unit_that_is_not_known_is_not_taken_for_another():
    X, Y, y = runs = arrays(6, 8)
    given = on_map(X, units="PVU"), on_map(Y, units="pvu"), on_map(y, units="K m2 kg-1 s-1")
    with pytest.raises(InputError, match=re.escape("`units: {h: PVU}`")):
        compare_runs(*given)
    assert found(compare_runs(*given, units={"h": "PVU"})) == pytest.approx([error(runs, COS)])


def test_times_in_single_precision_give_way_to_exact_ones_and_a_calendar_may_be_stated_elsewhere():
    minutes = np.arange(4) * 5
    text = np.array([f"2020-05-31T00:{m:02}:00.000000" for m in minutes], "S")
    coarse = "time", np.float32(59000 + minutes / 1440), {"units": "days since 1858-11-17"}
    fvcom = (
        on_map(v).assign_coords(time=coarse).assign(Times=("time", text)) for v in arrays(6, 8)
    )
    np.testing.assert_allclose(compare_runs(*fvcom).lead_time * 1440, minutes, atol=1e-5)

    text = np.array([f"0004-{day}_00:00:00" for day in ("02-27", "02-28", "03-01", "03-02")], "S")
    mpas = [xr.Dataset({"h": (("Time", "n"), v), "xtime": ("Time", text)}) for v in arrays(5)]
    stated = (run.assign_attrs(config_calendar_type="gregorian_noleap") for run in mpas)
    assert list(compare_runs(*stated).lead_time) == [0, 1, 2, 3]
    assert list(compare_runs(*mpas, calendar="noleap").lead_time) == [0, 1, 2, 3]


def test_an_unknown_calendar_is_matched_only_with_the_same_origin():
    def martian(values, year=1):
        run = on_map(values)
        run.time.attrs = {"units": f"days since {year}-01-01", "calendar": "mars"}
        return run

    X, Y, y = runs = arrays(6, 8)
    assert found(compare_runs(*map(martian, runs))) == pytest.approx([error(runs, COS)])
    with pytest.raises(InputError, match=r"since 5-01-01 in the calendar 'mars'.*`calendar`"):
        compare_runs(martian(X), martian(Y), martian(y, 5))


def test_a_repeated_time_counts_once_and_a_key_chooses_between_other_values():
    control, perturbed, linear = map(on_map, runs := arrays(6, 8))
    again = xr.concat([linear, linear.isel(time=[3])], "time")
    assert found(compare_runs(control, perturbed, again)) == pytest.approx([error(runs, COS)])
    again["h"][3] *= 2
    with pytest.raises(InputError, match="`repeated: last`"):
        compare_runs(control, perturbed, again)
    result = compare_runs(control, perturbed, again, repeated="last")
    assert found(result) == pytest.approx([error(runs, COS)])


def test_what_a_dimension_holds_is_told_by_its_name_or_by_a_key():
    runs = arrays(4, 9)
    each = [error([run[:, m] for run in runs]) for m in range(4)]

    def scored(dim, labels=(0, 1, 0, 1), **keys):
        given = (xr.Dataset({"h": (("time", dim, "x"), v)}, TIME | {dim: [*labels]}) for v in runs)
        return compare_runs(*given, **keys)

    assert sorted(found(scored("realization"))) == pytest.approx(sorted(each))
    assert found(scored("case", range(4), dimensions={"case": "member"})) == pytest.approx(each)
    assert found(result := scored("band", range(4))) == pytest.approx([error(runs)])
    assert "band taken as space" in result.layout


def test_a_moving_nest_must_move_alike_in_all_runs_and_wrfplus_has_a_prefix():
    lon, lat = np.meshgrid(LON / 40, LAT / 20)
    dims = "time", "south_north", "west_east"

    def nest(values, name="U", speed=15):
        places = {"XLAT": lat + speed * np.arange(4)[:, None, None], "XLONG": lon + 0 * values}
        return xr.Dataset({name: (dims, values)} | {k: (dims, v) for k, v in places.items()}, TIME)

    X, Y, y = runs = arrays(6, 8)
    result = compare_runs(nest(X), nest(Y), nest(y, "G_U").assign(U=(dims, X)))
    assert found(result) == pytest.approx([error(runs, np.cos(np.radians(lat + 45)))])
    with pytest.raises(InputError, match=r"has XLAT .*`ignore`"):
        compare_runs(nest(X), nest(Y, speed=14), nest(y))


@pytest.mark.parametrize("units", ["degrees_N", "km"])
def test_a_latitude_beyond_90_is_none(units):
    rows = {"lat": ("lat", np.arange(1.0, 193), {"units": units})}
    given = (xr.Dataset({"h": (MAP, v)}, TIME | rows) for v in arrays(192, 2))
    assert found(compare_runs(*given)) == pytest.approx([error(arrays(192, 2))])


def test_each_variable_keeps_its_levels_whatever_it_is_called():
    def by_variable(values):
        return {
            f"{name}.nc": xr.Dataset(
                {name: (("time", "plev", "x"), values[:, :count])},
                TIME | {"plev": [1000.0, 850, 500][:count]},
            )
            for name, count in [("all", 2), ("ta", 3)]
        }

    result = compare_runs(*folders(runs := arrays(3, 9), by_variable))
    netcdf.write(result, "result.nc", {})
    assert list(result["variable"].values) == ["all", "all (variable)", "ta"]
    levels = netcdf.read("result.nc").ta_error_by_level[0, -1, 0]
    np.testing.assert_allclose(levels, [error([run[:, k] for run in runs]) for k in range(3)])
    assert list(levels[levels.dims[0]]) == [1000, 850, 500]


def test_the_files_areas_are_the_default_weights_and_are_matched_by_their_coordinates():
    area = xr.DataArray(np.random.default_rng(1).uniform(1, 9, (6, 8)), {"lat": LAT, "lon": LON})
    areas = area.sortby("lat", ascending=False).T.to_dataset(name="areacella")
    runs = arrays(6, 8)
    control, *others = (on_map(values, cell_measures="area: areacella") for values in runs)
    result = compare_runs([control, areas], *others)
    assert found(result) == pytest.approx([error(runs, area.values)])
    assert "`weights: cos_latitude`" in result.comment
    result = compare_runs([control, areas], *others, weights="cos_latitude")
    assert found(result) == pytest.approx([error(runs, COS)])
    assert found(compare_runs(control, *others, weights="none")) == pytest.approx([error(runs)])
    assert "No file has areacella" in compare_runs(control, *others).layout
    with pytest.raises(InputError, match="The weights areacella have lat"):
        compare_runs([control, areas.assign_coords(lat=areas.lat + 5)], *others)


def test_no_variable_is_left_with_weight_one_beside_areas():
    h, u = arrays(6, 8), arrays(6, 9, seed=1)
    area = ("y", "x"), np.full((6, 8), 1e10)
    given = (
        xr.Dataset(
            {"h": (("time", "y", "x"), a), "u": (("time", "y", "xq"), b), "area": area}, TIME
        )
        for a, b in zip(h, u, strict=True)
    )
    with pytest.warns(UserWarning, match="No area under `weights` fits u"):
        result = compare_runs(*given, weights="area", variables={"h": 1, "u": 1})
    both = [np.concatenate(pair, -1) for pair in zip(h, u, strict=True)]
    assert found(result) == pytest.approx([error(both)])


@pytest.mark.parametrize("which", [0, 2], ids=["control", "linear"])
@pytest.mark.parametrize(
    "encoding",
    [
        {"dtype": "i2", "scale_factor": 1e-3, "_FillValue": -32767},
        {"least_significant_digit": 3},
        {"significant_digits": 3, "quantize_mode": "BitRound"},
    ],
)
def test_an_exact_run_that_packing_blurs_ends_by_round_off(encoding, which):
    X, Y, _ = arrays(400)
    x = 1e-3 * (Y - X)
    for k, values in enumerate([X, X + x, x]):
        data = xr.Dataset({"h": (("time", "x"), values)}, TIME)
        data.to_netcdf(f"{k}.nc", encoding={"h": encoding} if k == which else None)
    is_blurred = which == 0 or "significant_digits" not in encoding
    with warnings.catch_warnings(action="ignore"):
        ended_by = compare_runs("0.nc", "1.nc", "2.nc").ended_by
    assert set(ended_by.values.flat) == {"round_off" if is_blurred else "window"}


@pytest.mark.parametrize("attrs", [{"valid_range": "-50, 50"}, {"missing_value": "-999."}])
def test_limits_and_fill_values_may_be_written_as_text(attrs):
    X, Y, y = runs = arrays(6, 8)
    X[:, 0] = Y[:, 0] = np.nan
    given = (on_map(np.nan_to_num(v, nan=-999), **attrs) for v in (X, Y))
    result = compare_runs(*given, on_map(y), variables={"h": 1})
    assert found(result) == pytest.approx([error(runs, COS)])


def test_a_record_that_was_never_written_is_no_number():
    control, perturbed, linear = map(on_map, arrays(6, 8))
    linear.isel(time=slice(3)).to_netcdf(
        "l.nc", unlimited_dims=["time"], encoding={"h": {"_FillValue": None}}
    )
    with netCDF4.Dataset("l.nc", "r+") as file:
        file["time"][3] = 3
    assert np.isnan(found(compare_runs(control, perturbed, "l.nc"))).all()


def test_inspect_prints_the_lines_of_the_result(capsys):
    given = folders(
        arrays(6, 8), lambda v: {"run.nc": on_map(v).assign(orog=on_map(v).h[0].variable)}
    )
    main(["inspect", "c"])
    assert (printed := capsys.readouterr().out) == compare_runs(*given).layout + "\n"
    assert re.search(r"Times: +4 in time: 2000-01-01 .* every 1 days", printed)
    assert re.search(r"Weights: +cos\(lat\)\nLeft out: +orog \(constants\)", printed)
    main(["inspect", "c", "--key", "dimensions: {lon: member}"])
    assert "8, along lon" in capsys.readouterr().out
    for arguments, said in (["none.nc"], "nothing matches"), (["c", "--key", "tme: t"], "--key"):
        with pytest.raises(SystemExit, match=said):
            main(["inspect", *arguments])


def test_a_name_is_text_before_it_is_a_pattern_and_touching_a_small_file_changes_nothing(
    monkeypatch,
):
    monkeypatch.setenv("HOME", str(Path.cwd()))
    for name in "a[1].nc", "a1.nc", "a10.nc", "a2.nc", "$HOME.nc":
        Path(name).write_text("1")
    assert find_runs("key", ["a[1].nc", "$HOME.nc"]) == ["a[1].nc", "$HOME.nc"]
    assert [Path(f).name for f in find_runs("key", ["~/a[0-9]*"])] == ["a1.nc", "a2.nc", "a10.nc"]
    before = fingerprints(["a1.nc"])
    Path("a1.nc").touch()
    assert fingerprints(["a1.nc"]) == before
    Path("a1.nc").write_text("2")
    assert fingerprints(["a1.nc"]) != before
