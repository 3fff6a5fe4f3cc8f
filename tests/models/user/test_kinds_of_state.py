"""A function gets the kind of state that initial_state gave: labelled, masked, column-major."""

import numpy as np
import pytest
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.methods import verify
from tlpipe.models import Lorenz63, load_model
from tlpipe.models.base import operator_of, space_of

OCEAN = """import xarray as xr
dt, wet = 0.1, np.arange(6).reshape(2, 3) != 4
def initial_state(rng):
    sst = (("lat", "lon"), np.where(wet, rng.normal(size=(2, 3)), np.nan))
    coords = {"lat": [10.0, 20.5], "lon": [0, 120, 240]}
    return xr.Dataset({"sst": sst, "ice": ("lat", rng.normal(size=2)), "n": 0}, coords)
def step(S, t):  # it returns dimensions and labels in another order
    sst = S.sst.mean("lon") * S.ice + S.sst + t
    return S.assign(sst=sst.T, n=S.n + 1).sortby("lat", ascending=False)
def tangent(S, s):
    return s.assign(sst=s.sst.mean("lon") * S.ice + S.sst.mean("lon") * s.ice + s.sst)
"""
LAND = {
    "masked": "np.ma.array(np.r_[rng.normal(size=3), 9.97e36], mask=[0, 0, 0, 1])",
    "NaN": "np.r_[rng.normal(size=3), np.nan]",
}


@pytest.mark.parametrize("batched", [False, True])
def test_a_dataset_is_stepped_by_its_labels(model_file, rng, batched):
    model = load_model(model_file(f"{OCEAN}batched = {batched}"))
    X = np.array([model.initial_state(rng) for _ in range(2)])
    sst, ice = X[:, :6].reshape(2, 2, 3), X[:, 6:8, None]
    expected = sst + sst.sum(axis=-1, keepdims=True) / [[3], [2]] * ice
    expected[:, 1, 1] = 0
    after = model.step(X)
    np.testing.assert_allclose(after[:, :6], expected.reshape(2, 6))
    assert after[:, 8:].tolist() == [[1, 1]] * 2
    assert space_of(model).component(5) == "sst[lat=20.5, lon=240]"


def test_states_go_to_the_flat_array_and_back_with_their_time(model_file, rng):
    model = load_model(model_file(OCEAN))
    X = model.run([model.initial_state(rng), model.initial_state(rng)], 3)
    state = model.from_flat(X)
    assert state.sst.dims == ("member", "lat", "lon")
    assert np.isnan(state.sst.sel(lat=20.5, lon=120)).all()
    np.testing.assert_allclose(model.time_of(X), [0.3, 0.3])
    np.testing.assert_array_equal(model.to_flat(state, model.time_of(X)), X)
    np.testing.assert_array_equal(model.to_flat(model.from_flat(X[0]), 0.3), X[0])
    fields = space_of(model).to_dataset(X, ["member"]).transpose("lon", "member", "lat")
    np.testing.assert_array_equal(space_of(model).from_dataset(fields, 0.3), X)
    with pytest.raises(InputError, match="between steps"):
        model.to_flat(state, 0.25)
    with pytest.raises(InputError, match="found no ice"):
        model.to_flat(state.drop_vars("ice"))
    with pytest.raises(InputError, match="no variable 'ice'"):
        space_of(model).from_dataset(fields.drop_vars("ice"))


def test_a_built_in_model_has_flat_states_and_no_time():
    model, X = Lorenz63(), np.array([1.0, 2, 3])
    assert model.from_flat(model.to_flat(X, 5)).tolist() == [1, 2, 3]
    assert model.time_of(X) == 0


def test_a_data_array_takes_its_scale_by_dimension(model_file):
    text = """import xarray as xr
dt, scale = 1, xr.DataArray([2, 1], {"z": [5, 0]})
def initial_state(rng): return xr.DataArray(np.ones((2, 3)), {"z": [0, 5]}, ("z", "x"), name="T")
def step(T): return T.roll(x=1)
def tangent(T, x): return step(x)
"""
    model = load_model(model_file(text))
    assert space_of(model).scale.tolist() == [1, 1, 1, 2, 2, 2]
    assert isinstance(model.from_flat(np.ones(6)), xr.DataArray)
    assert space_of(model).component(4) == "T[z=5, x=1]"


@pytest.mark.parametrize("land", LAND)
def test_land_is_neither_perturbed_nor_measured(model_file, rng, land):
    text = f"""dt = 0.1
def initial_state(rng): return {LAND[land]}
def tendency(X): return np.nanmean(X) - X**3
def tangent(X, x): return np.nanmean(x) - 3 * X**2 * x
adjoint = tangent
"""
    model = load_model(model_file(text))
    X = model.initial_state(rng)
    np.testing.assert_allclose(model.tendency(X), [*(X[:3].mean() - X[:3] ** 3), 0])
    assert X[3] == model.random_perturbation(rng, 1)[3] == 0
    assert model.norm([3, 0, 4, 99]) == 5
    assert verify(model, X, 2).shown_right
    assert "1 of 4 values" in operator_of(model).notes[0]


def test_land_must_stay_where_it_is(model_file):
    text = "def initial_state(rng): return np.where(rng.random(20) < 0.5, 1, np.nan)"
    with pytest.raises(InputError, match="does not always leave the same values masked or NaN"):
        load_model(model_file(f"dt, step = 1, np.sin\n{text}"))


def test_a_derivative_that_fails_on_land_gets_zeros_there(model_file):
    text = f"""dt = 1
def initial_state(rng): return {LAND["NaN"]}
def step(X): return np.nansum(X) + X
def tangent(X, x): return x.sum() + x
"""
    assert load_model(model_file(text)).tangent(np.ones(4), np.ones(4)).tolist() == [4, 4, 4, 0]


def test_a_function_that_fails_on_masks_gets_what_lies_under_them(model_file):
    text = """dt = 1
def initial_state(rng): return np.ma.array([1.0, 2, 7], mask=[0, 0, 1])
def step(X): return np.roll(X, 1)
def tangent(X, x): return np.roll(x, 1)
"""
    model = load_model(model_file(text))
    assert model.step(np.array([1.0, 2, 0])).tolist() == [7, 1, 0]
    assert "so it gets NumPy's" in operator_of(model).notes[0]


@pytest.mark.parametrize("batched", [False, True])
def test_column_major_arrays_stay_so_and_are_stored_row_major(model_file, batched):
    text = f"""dt, batched = 1, {batched}
def initial_state(rng): return np.asfortranarray(np.arange(6.0).reshape(2, 3))
def step(X):
    for member in X.reshape(-1, 2, 3):
        np.frombuffer(member.T)[1] += 10  # the second in memory, as compiled code would
    return X
def tangent(X, x): return x
"""
    model = load_model(model_file(text))
    X = model.initial_state(None)
    assert X.tolist() == [0, 1, 2, 3, 4, 5]
    assert model.step(np.array([X, X])).tolist() == [[0, 1, 2, 13, 4, 5]] * 2
