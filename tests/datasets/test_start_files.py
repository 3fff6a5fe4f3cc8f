"""A user's states, in files as people write them."""

import numpy as np
import pytest
import xarray as xr

from tlpipe.datasets.start_files import read_states
from tlpipe.errors import InputError
from tlpipe.models import Lorenz63, load_model
from tlpipe.models.base import space_of

GRID = """
import xarray as xr
dt = 0.1
def initial_state(rng):
    grid = {"lat": [-30.1, 0, 30.1], "lon": [0, 120, 240]}
    T = xr.DataArray(rng.normal(size=(3, 3)), grid, ("lat", "lon"))
    T[0, 0] = np.nan
    return xr.Dataset({"T": T, "q": 1.0})
def step(S, t): return S + t
def tangent(S, x): return x
"""
T = np.arange(18.0).reshape(2, 3, 3)
T[:, 0, 0] = np.nan  # land
STATES = xr.Dataset(
    {"T": (("member", "lat", "lon"), T), "q": ("member", [20.0, 21]), "time": 0.5},
    {"lat": [-30.1, 0, 30.1], "lon": [0, 120, 240]},
)
FLAT = np.c_[T.reshape(2, 9), [20, 21], [5, 5]]  # the clock counts steps


@pytest.fixture
def read(tmp_path, model_file):
    def read(data, model=None):
        data.to_netcdf(tmp_path / "start.nc")
        return read_states(
            str(tmp_path / "start.nc"), model or load_model(model_file(GRID)), [1, 0]
        )

    return read


@pytest.mark.parametrize(
    "data",
    [
        STATES,
        STATES.transpose("lon", "lat", "member").rename(member="number"),
        STATES.assign_coords(lat=STATES.lat.astype("f4")).sortby("lat", ascending=False),
        STATES.assign_coords(lon=[0, 120, -120]).sortby("lon").rename(lon="Longitude"),
        STATES.sortby("lat", ascending=False).rename_dims(lat="y"),
        STATES.drop_vars("time").expand_dims(time=[0.5]),
        xr.Dataset({"state": (("member", "component"), FLAT)}),
        xr.Dataset({"state": (("member", "component"), FLAT[:, :-1]), "time": 0.5}),
    ],
)
def test_each_layout_gives_the_same_states(data, read):
    np.testing.assert_array_equal(read(data), np.nan_to_num(FLAT[::-1]))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (STATES.drop_vars("q"), "There is no variable 'q'"),
        (STATES.assign(q=STATES.q * STATES.lat), "does not fit"),
        (
            STATES.assign(q=STATES.q.where(STATES.q < 21)),
            "missing or infinite value in q of member 1",
        ),
        (STATES.assign_coords(lat=[-45, 0, 45]), "T has lat from -45 to 45"),
        (STATES.assign(time=np.datetime64("2020-01-01", "ns")), "not as a date"),
        (STATES.drop_vars("time").expand_dims(time=[0, 1]), "should hold one time"),
    ],
)
def test_a_file_that_does_not_fit_is_named_with_the_cause(data, message, read):
    with pytest.raises(InputError, match=f"start.nc.*{message}"):
        read(data)


def test_built_in_models_by_their_variables(read, qg, rng):
    named = xr.Dataset({"z": 3, "x": 1, "y": 2})
    backwards = xr.Dataset({"state": ("component", [3, 2, 1])}, {"component": [2, 1, 0]})
    for data in named, backwards, xr.Dataset({"u": ("i", [1, 2, 3]), "time": 7}):
        np.testing.assert_array_equal(read(data, Lorenz63()), [[1, 2, 3]] * 2)
    with pytest.raises(InputError, match=r"the dimensions \(time: 2, component: 3\)"):
        read(xr.Dataset({"state": (("time", "component"), np.ones((2, 3)))}), Lorenz63())
    X = qg.initial_state(rng)
    psi = space_of(qg).to_dataset(X).sortby("lat", ascending=False).rename(lat="latitude")
    np.testing.assert_allclose(read(psi, qg)[0], X, atol=1e-12 * abs(X).max())


LEVELS = """
import xarray as xr
dt = 0.1
def initial_state(rng):
    grid = {"level": [200.0, 500, 850], "lat": [-30.0, 0, 30, 60]}
    return xr.Dataset({"p": (("level", "lat"), rng.normal(size=(3, 4)), {"units": "Pa"})}, grid)
def step(S): return S
def tangent(S, x): return x
"""


def test_tiles_are_joined_and_levels_and_units_are_the_models(model_file, tmp_path):
    model, p = load_model(model_file(LEVELS)), np.arange(12.0).reshape(3, 4)
    grid = {"plev": [200.0, 500, 850], "lat": [-30.0, 0, 30, 60]}
    start = xr.Dataset({"p": (list(grid), p / 100, {"units": "hPa"})}, grid)
    start = start.sortby("plev", ascending=False)
    for name, part in ("north", slice(1, 4)), ("south", slice(2)):
        start.isel(lat=part).to_netcdf(tmp_path / f"{name}.nc")
    np.testing.assert_allclose(read_states(str(tmp_path / "*th.nc"), model, [0]), [p.ravel()])
    start["p"].attrs["valid_min"] = 0.005
    start.to_netcdf(tmp_path / "bad.nc")
    with pytest.raises(InputError, match=r"missing or infinite value in p\[level=200, lat=-30\]"):
        read_states(str(tmp_path / "bad.nc"), model, [0])
