"""Runs as models write them, against sums that are taken by hand."""

import re
import tracemalloc
import warnings

import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.conftest import ROOT
from tests.support.roms import ROMS, ROMS_SCALES, roms_table
from tlpipe.errors import InputError
from tlpipe.external import compare_runs

SCALES = {"temp": 2.0, "u": 0.5}
LAT = np.array([-60.0, 0, 30, 75])


@pytest.fixture(autouse=True)
def no_unexpected_warning():
    with warnings.catch_warnings(action="error", category=UserWarning):
        yield


def runs(seed=0, first=0):
    """A control, a perturbed and a linear run, on a staggered grid with land."""
    rng = np.random.default_rng(seed)
    time = "time", first + 12.0 * np.arange(6), {"units": "hours since 2001-02-27"}
    coords = {"time": time, "depth": [5.0, 50], "lat": LAT, "lon": [0.0, 120, 240]}

    def noise():
        temp, u = rng.normal(size=(6, 2, 4, 3)), rng.normal(size=(6, 5))
        temp[:, :, 0, 1] = np.nan
        fields = {"temp": (["time", "depth", "lat", "lon"], temp), "u": (["time", "edge"], u)}
        return xr.Dataset(fields, coords)

    control, x = noise() + 10, noise()
    linear = x + noise() * xr.DataArray(0.3 * np.arange(6), dims="time")
    constants = {"h": (["lat", "lon"], rng.random((4, 3))), "count": ("time", np.arange(6))}
    return [run.assign(constants).assign_coords(coords) for run in (control, control + x, linear)]


def by_hand(control, perturbed, linear, weights=None):
    """The similarity and the relative error of all variables, by time."""
    weights = weights or {"temp": np.cos(np.radians(control.lat)), "u": 1}

    def inner(a, b):
        terms = (weights[name] * a[name] * b[name] / SCALES[name] ** 2 for name in SCALES)
        return sum(term.sum(set(term.dims) - {"time"}).values for term in terms)

    x, y = perturbed - control, linear
    similarity = inner(x, y) / np.sqrt(inner(x, x) * inner(y, y))
    return np.array([similarity, np.sqrt(inner(x - y, x - y) / inner(x, x))])


def scored(result, member=0):
    whole = result.sel(variable="all", member=member).isel(run=0)
    return np.array([whole.similarity, whole.relative_error])


def assert_as_by_hand(result, *truth, member=0, atol=1e-12):
    np.testing.assert_allclose(scored(result, member), by_hand(*truth), atol=atol)


def saved(folder, name, data, **options):
    data.to_netcdf(path := folder / f"{name}.nc", **options)
    return path


def test_indices_regimes_and_levels():
    control, perturbed, linear = trio = runs()
    result = compare_runs(*trio, variables=SCALES | {"h": 0})
    assert_as_by_hand(result, *trio)
    assert list(result["variable"].values) == ["all", "temp", "u"]
    np.testing.assert_array_equal(result.lead_time, np.arange(6) / 2)
    similarity = by_hand(*trio)[0]
    k = np.argmax(similarity < 0.7)
    crossing = np.interp(0.7, similarity[[k, k - 1]], [k / 2, (k - 1) / 2])
    assert result.regime.sel(variable="all").item() == pytest.approx(crossing)
    x, w = perturbed.temp - control.temp, np.cos(np.radians(control.lat))
    squares = [(w * v**2).sum(["lat", "lon"]) for v in (linear.temp - x, x)]
    levels = result.temp_error_by_level.squeeze()
    np.testing.assert_allclose(levels, np.sqrt(squares[0] / squares[1]), atol=1e-12)
    shown = x.isel(time=-1).sel(depth=result.shown_depth.item())
    np.testing.assert_array_equal(result.true_increment.squeeze(), shown)


def test_an_opposite_run_measures_the_even_part():
    control, perturbed, linear = runs()
    result = compare_runs(control, perturbed, opposite=control - linear, variables=SCALES)
    assert_as_by_hand(result, control, perturbed, linear)


def test_without_variables_the_fields_that_change_are_scaled_by_their_increment():
    control, perturbed, linear = runs()
    control["steady"], perturbed["steady"] = control.u * 0, control.u * 0 + 1
    control["wind"] = perturbed["wind"] = control.u
    control["flux"], perturbed["flux"] = control.u, perturbed.u
    control["noise"], perturbed["noise"] = control.u, np.nextafter(control.u, 0)
    with pytest.warns(UserWarning) as caught:
        result = compare_runs(control, perturbed, linear.assign(noise=linear.u))
    assert [str(w.message).partition(", since")[0] for w in caught] == [
        "flux is left out",
        "noise is left out",
    ]
    assert list(result["variable"].values) == ["all", "temp", "u"]
    rms = np.sqrt(((perturbed.u - control.u) ** 2).mean().item())
    assert result.scale.sel(variable="u") == pytest.approx(rms)
    assert re.search(f"true increment: temp .*, u {rms:.3g}", result.comment)


@pytest.mark.parametrize("weights", ["h", {"temp": ["h"]}])
def test_weights_of_the_users_own_replace_the_latitudes(weights):
    trio = runs()
    result = compare_runs(*trio, variables=SCALES, weights=weights)
    np.testing.assert_allclose(
        scored(result), by_hand(*trio, {"temp": trio[0].h, "u": 1}), atol=1e-12
    )


@settings(max_examples=4)
@given(st.randoms(use_true_random=True))
def test_no_order_of_dimensions_coordinates_or_times_matters(random):
    def shuffled(run):
        orders = {d: random.sample(range(n), n) for d, n in run.sizes.items() if d != "edge"}
        run = run.isel(orders).transpose(*random.sample(list(run.dims), len(run.dims)))
        return run.assign_coords(lon=(run.lon + 180) % 360 - 180) if random.random() < 0.5 else run

    assert_as_by_hand(compare_runs(*map(shuffled, runs()), variables=SCALES), *runs())


def with_time(run, values, **attrs):
    return run.assign_coords(time=("time", values, attrs))


def in_calendar(calendar):
    return lambda run: with_time(
        run, 56 + run.time.values / 24, units="days since 0001-01-01", calendar=calendar
    )


def as_wrf(run):
    dates = xr.decode_cf(run).time.dt.strftime("%Y-%m-%d_%H:%M:%S").values.astype("S")
    return run.drop_vars("time").rename(time="Time").assign(Times=("Time", dates))


LAYOUTS = {
    "noleap": in_calendar("noleap"),
    "360_day": in_calendar("360_day"),
    "decoded 360_day": lambda run: xr.decode_cf(in_calendar("360_day")(run)),
    "year 0": lambda run: with_time(run, run.time.values, units="hours since 0000-01-01 00:00"),
    "no date": lambda run: with_time(run, run.time.values * 3600, units="seconds since start"),
    "no units": lambda run: with_time(run, np.float32(run.time.values / 24 + 0.1)),
    "wrf": as_wrf,
    "lat(y)": lambda run: (
        run.rename_dims(lat="y", lon="x").drop_indexes(["lat", "lon"]).reset_coords()
    ),
    "-9999": lambda run: run.fillna(-9999),
    "1e20": lambda run: run.fillna(1e20),
    "default fill": lambda run: run.fillna(netCDF4.default_fillvals["f8"]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout):
    if layout == "-9999":
        warnings.filterwarnings("ignore", "linear.linear marks 2 values of temp as missing")
    result = compare_runs(*map(LAYOUTS[layout], runs()), variables=SCALES)
    assert_as_by_hand(result, *runs())
    np.testing.assert_allclose(result.lead_time, np.arange(6) / 2, atol=1e-6)


def test_each_run_may_be_written_in_its_own_way(tmp_path):
    control, perturbed, linear = runs()
    packed = {"dtype": "i4", "scale_factor": 1e-7, "add_offset": 10.0, "_FillValue": -(2**31)}
    by_time = [saved(tmp_path, f"c{t}", control.isel(time=t)) for t in (3, 0, 5, 1, 4, 2)]
    restarted = [
        saved(tmp_path, f"p{i}", perturbed.isel(time=part), encoding={"temp": packed})
        for i, part in enumerate([slice(3), slice(2, 6)])
    ]
    linear = with_time(linear, np.arange(6, dtype="f4") / 2 + 57, units="days since 2001-01-01")
    by_variable = [
        saved(tmp_path, name, linear[[name, "count"]], format="NETCDF3_CLASSIC") for name in SCALES
    ]
    result = compare_runs(by_time, restarted, by_variable, variables=SCALES)
    assert result.sizes["member"] == 1
    assert_as_by_hand(result, *runs(), atol=1e-6)
    assert_as_by_hand(
        compare_runs(by_time, xr.decode_cf(perturbed), linear, variables=SCALES), *runs()
    )


@pytest.mark.parametrize("later", [0, 24, 60, 1000])
def test_a_list_is_members_whenever_they_start(later):
    ensemble = runs(0), runs(1, first=later)
    control, perturbed, linear = map(list, zip(*ensemble, strict=True))
    result = compare_runs(control, perturbed, linear[:: -1 if later else 1], variables=SCALES)
    for member, trio in enumerate(ensemble):
        assert_as_by_hand(result, *trio, member=member)


def test_members_in_pieces_or_along_a_dimension_may_share_a_control():
    (control, perturbed, linear), (other, moved, second) = runs(0), runs(1)
    also = (control + moved - other).assign_coords(control.coords)
    pieces = [run.isel(time=part) for part in (slice(3), slice(3, 6)) for run in (perturbed, also)]
    stacked = xr.concat([second, linear], xr.DataArray([7, 3], dims="member"))
    for trio in pieces, [pieces[::2], pieces[1::2]]:
        result = compare_runs(control, trio, stacked, variables=SCALES)
        assert_as_by_hand(result, control, also, second, member=1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r: r.assign_coords(lat=LAT + 1), "has lat from -59 to 76, which does not match"),
        (lambda r: r.assign_coords(depth=[5, 60]), "has depth from 5 to 60"),
        (lambda r: r.isel(edge=slice(4)), r"u in linear.tl has the dimensions \(edge: 4\)"),
        (lambda r: r.drop_vars("u"), "linear.tl has no field u"),
        (lambda r: r.drop_vars("time"), "linear.tl has no times"),
        (lambda r: r.assign(u=r.u.assign_attrs(units="m")), "u is in m in linear.tl, and in m s-1"),
        (lambda r: runs(first=6)[2], "no time in common: the first has 2001-02-27 06:00:00 to"),
        (in_calendar("noleap"), "are dates of the noleap calendar, and those of control"),
        (lambda r: [r, r], "linear.tl has 2 members"),
    ],
)
def test_what_does_not_match_is_named(change, message):
    control, perturbed, linear = runs()
    control.u.attrs["units"] = "m s-1"
    with pytest.raises(InputError, match=message):
        compare_runs(control, perturbed, {"tl": change(linear)}, variables=SCALES)


def test_a_curvilinear_grid_must_match_too():
    def placed(run, shift=0):
        return run.assign_coords(x=(["lat", "lon"], np.arange(12.0).reshape(4, 3) + shift))

    control, perturbed, linear = runs()
    with pytest.raises(InputError, match="has x from 1 to 12"):
        compare_runs(placed(control), placed(perturbed), placed(linear, 1))


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA"])
def test_a_truncated_file_is_refused(tmp_path, kind):
    control, perturbed, linear = runs()
    path = saved(tmp_path, "cut", linear.drop_vars("count"), format=kind, engine="netcdf4")
    path.write_bytes(path.read_bytes()[:-1200])
    with pytest.raises(InputError, match=r"Cannot read .*cut\.nc"):
        compare_runs(control, perturbed, path)


def from_time(run, index, value):
    return run.where(run.time < run.time[index], value)


@pytest.mark.parametrize(
    ("change", "ended_by", "regime"),
    [
        (lambda c, p, x: (c, p, x), "window", 2.5),
        (lambda c, p, x: (c, p, 0 * x), "undefined", np.nan),
        (lambda c, p, x: (c, p, x * np.nan), "overflow", 0),
        (lambda c, p, x: (c, p, from_time(x, 3, np.nan)), "overflow", 1.5),
        (lambda c, p, x: (c, p, from_time(x, 3, x.where(x.edge > 0))), "overflow", 1.5),
        (lambda c, p, x: (c, p, from_time(x, 3, x * 1e200)), "overflow", 1.5),
        (lambda c, p, x: (c, p, x.isel(time=slice(3))), "undefined", np.nan),
        (lambda c, p, x: (c, from_time(p, 3, p.where(p.edge > 1)), x), "undefined", np.nan),
        (
            lambda c, p, x: (from_time(c, 3, np.nan), from_time(p, 3, np.nan), x),
            "undefined",
            np.nan,
        ),
        (lambda c, p, x: (c, c, x), "no_increment", np.nan),
        (lambda c, p, x: (c, c + 1e-15 * x, c + 1e-15 * x - c), "round_off", np.nan),
        (lambda c, p, x: (c, from_time(c, 1, p), from_time(0 * x, 1, x)), "window", 2.5),
    ],
)
def test_a_run_holds_only_where_that_was_seen(change, ended_by, regime):
    control, perturbed, _ = (run[["u"]] for run in runs())
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        result = compare_runs(*change(control, perturbed, perturbed - control), variables="u")
    assert set(result.ended_by.values.flat) == {ended_by}
    np.testing.assert_allclose(result.regime, regime)


def test_times_that_a_run_skips_are_left_out_and_named():
    control, perturbed, linear = runs()
    with pytest.warns(UserWarning, match="lacks 2 of .* first being 2001-02-27 00:00:00"):
        result = compare_runs(control, perturbed, linear.isel(time=[1, 3, 4, 5]), variables=SCALES)
    np.testing.assert_array_equal(result.lead_time, [0.5, 1.5, 2, 2.5])
    np.testing.assert_allclose(scored(result), by_hand(*runs())[:, [1, 3, 4, 5]])


def test_whole_fields_in_place_of_increments_are_noticed():
    control, perturbed, linear = runs()
    with pytest.warns(UserWarning, match="increments and not whole fields"):
        compare_runs(control, perturbed, control + linear, variables=SCALES)


def test_memory_does_not_grow_with_the_run(tmp_path):
    def peak(times):
        values = np.random.default_rng(0).random((times, 200, 200))
        run = xr.Dataset({"q": (["time", "y", "x"], values)}, {"time": np.arange(times)})
        files = [saved(tmp_path, f"{times}_{k}", k * run) for k in (1, 3, 2)]
        tracemalloc.start()
        compare_runs(*files)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(10) < 1.2 * peak(2)


def test_the_stored_runs_of_roms_give_the_table_of_their_readme():
    if not ROMS.exists():
        pytest.skip("../shared/roms is absent")
    files = {path.stem: path for path in (ROMS / "runs").iterdir()}
    linear = {name: files[f"tl_{name}"] for name in ("standard", "optimal")}
    result = compare_runs(files["control"], files["perturbed"], linear, variables=ROMS_SCALES)
    expected = roms_table()
    for (run, variable, day), values in expected.items():
        if variable in result["variable"]:
            found = result.sel(run=run, variable=variable, lead_time=day, member=0)
            assert (
                round(found.similarity.item(), 4),
                round(found.relative_error.item(), 3),
            ) == values
    manual, readme = ((ROOT / page).read_text() for page in ("docs/programs.md", "README.md"))
    for run in linear:
        found = result.sel(run=run, variable="all", lead_time=[3, 12, 30], member=0)
        (row,) = re.findall(rf"^\| `{run}` \| 1 \|(.*)", manual, re.M)
        shown = np.array(re.findall(r"[\d.]+", row), float).reshape(3, 2)
        assert np.allclose(shown[:, 0], found.similarity, atol=5e-4, rtol=0)
        assert np.allclose(shown[:, 1], found.relative_error, atol=5e-3, rtol=0)
        assert f"{shown[-1, 0]} about the" in readme
