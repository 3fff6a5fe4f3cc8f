"""The CAPE operator, the box and the norms."""

import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.conftest import ROOT
from tests.support.atmospheres import model_state
from tlpipe.errors import InputError
from tlpipe.models.primitive.box import Box
from tlpipe.models.primitive.cape import CapeOperator, cape, cape_less_inhibition, virtual_cape
from tlpipe.models.primitive.space import Space

SOUNDINGS = ROOT.parent / "shared" / "data" / "soundings"
UNSTABLE = ["OAX_2014061619", "BNA_2014072800", "OUN_1999050400"]
STABLE = ["OUN_2023052212", "BOI_2010120912"]
SPACE = Space(21, 12)
X = model_state(SPACE)


def sounding(name, boundaries):
    """T, q and ln pₛ on layers up to the top of the ascent, and its known CAPE values."""
    if not SOUNDINGS.exists():
        pytest.skip("the reference folder ../shared/data/soundings is absent")
    hPa, _, T, dew = np.genfromtxt(SOUNDINGS / f"{name}.csv", delimiter=",", skip_header=1)[::-1].T
    boundaries = np.maximum(boundaries, hPa[0] / hPa[-1])
    boundaries = boundaries[np.flatnonzero(np.diff(boundaries))[0] :]
    p = hPa[-1] * (boundaries[1:] + boundaries[:-1]) / 2
    T, dew = (np.interp(np.log(p), np.log(hPa), values) for values in (T, dew))
    vapour = 6.112 * np.exp(17.67 * dew / (dew + 243.5))
    rows = csv.DictReader((SOUNDINGS / "index.csv").read_text().splitlines())
    column = T + 273.15, 0.622 * vapour / (p - 0.378 * vapour), np.log(hPa[-1:] / 1000)
    return boundaries, column, next(row for row in rows if row["file"] == f"{name}.csv")


@pytest.mark.parametrize("name", UNSTABLE + STABLE)
def test_cape_of_real_ascents(name):
    fine, column, known = sounding(name, np.linspace(0, 1, 201))
    value = cape(fine, *column)
    assert value == pytest.approx(float(known["eq27_cape_200_layers"]), rel=0.05)
    assert 1.2 * float(known["ml50cape"]) <= value <= 1.55 * float(known["ml50cape"])
    coarse, column, _ = sounding(name, Space(1, 16).boundaries)
    assert cape(coarse, *column) == pytest.approx(value, rel=0.1, abs=50)


@pytest.mark.parametrize("name", UNSTABLE + STABLE)
def test_cape_by_virtual_temperature_is_metpys(name):
    boundaries, column, known = sounding(name, np.linspace(0, 1, 201))
    assert virtual_cape(boundaries, *column) == pytest.approx(float(known["ml50cape"]), 0.05, 1)


@pytest.mark.parametrize("name", UNSTABLE + STABLE)
def test_tangent_and_adjoint_on_real_ascents(name, rng):
    boundaries, column, _ = sounding(name, np.linspace(0, 1, 201))
    C = CapeOperator(boundaries, *column)
    x = [
        size * rng.standard_normal(len(c)) for size, c in zip((1, 1e-3, 1e-2), column, strict=True)
    ]
    plus, minus = (
        cape(boundaries, *(c + h * d for c, d in zip(column, x, strict=True)))
        for h in (1e-5, -1e-5)
    )
    assert C.tangent(*x) == pytest.approx((plus - minus) / 2e-5, rel=1e-6)
    assert np.concatenate(C.adjoint(2.0)) @ np.concatenate(x) == pytest.approx(2 * C.tangent(*x))
    by_T, by_q, _ = C.adjoint(1.0)
    # Warming and moistening the parcel add CAPE, and warming the air above it takes some away.
    assert [by_T[-1] > 0, by_q[-1] > 0, by_T[-100] < 0] == [name in UNSTABLE] * 3


@given(st.integers(-180, 359), st.integers(10, 200), st.integers(-60, 10), st.integers(0, 99))
def test_each_norm_has_its_exact_transpose(west, width, south, seed):
    rng, box = np.random.default_rng(seed), Box(SPACE, south, 20, west, (west + width) % 360)
    assert len(box.patch.lon) in (width // 5.625, width // 5.625 + 1)
    for C in box.initial_energy(), box.final_energy(), *box.cape_norms(X):
        x, y = rng.standard_normal(C.shape[1]), rng.standard_normal(C.shape[0])
        assert C.matvec(x) @ y == pytest.approx(x @ C.rmatvec(y), rel=1e-9)


def test_over_the_globe_the_final_energy_is_the_initial_one_and_is_dry(rng):
    globe, x = Box(SPACE, -90, 90, 0, 360), rng.standard_normal(SPACE.size)
    dry = globe.initial_energy().matvec(x)
    assert np.linalg.norm(globe.final_energy().matvec(x)) == pytest.approx(np.linalg.norm(dry))
    assert not SPACE.to_fields(dry).q.any()


def test_a_box_may_cross_greenwich_in_either_notation():
    for west, east in (-10, 10), (350, 10):
        box = Box(SPACE, 0, 10, west, east)
        np.testing.assert_allclose(box.patch.lon, [-5.625, 0, 5.625])
        np.testing.assert_allclose(box.fields(X).T, SPACE.to_fields(X).T[:, 16:18, [-1, 0, 1]])


def test_the_cape_norms_measure_the_change_of_cape_where_there_is_any(rng):
    box, x = Box(SPACE, 0, 70, 0, 30), 1e-6 * rng.standard_normal(SPACE.size)
    squares, mean = box.cape_norms(X)
    change = (box.cape(X + x).value - box.cape(X - x).value) / 2
    assert 0 < squares.shape[0] == np.count_nonzero(change) < change.size
    assert np.linalg.norm(squares.matvec(x)) == pytest.approx(np.sqrt(box.mean(change**2)))
    assert mean.matvec(x)[0] == pytest.approx(box.mean(change))


def test_a_box_between_grid_points_is_refused():
    with pytest.raises(InputError, match=r"no grid point at T21. Widen it"):
        Box(SPACE, 0, 1, 1, 2)


@pytest.mark.parametrize("weight", [1, 0.1])
def test_a_unit_vector_has_unit_energy_with_any_weight_of_humidity(weight, rng):
    space = Space(7, 4)
    box, v = Box(space, -30, 30, 0, 90), rng.standard_normal(space.size) * (space.unit > 0).ravel()
    fields = space.to_fields(box.initial_energy(humidity=weight) @ (v / np.linalg.norm(v)))
    energies = space.energies._replace(q=weight * space.energies.q)
    globe = Box(space, -90, 90, 0, 360)
    total = sum(globe.mean(w * f**2).sum() for w, f in zip(energies, fields, strict=True))
    assert total == pytest.approx(box.fraction)


@pytest.mark.parametrize("name", UNSTABLE + STABLE)
def test_inhibition_lowers_cape_and_gives_every_column_a_gradient(name, rng):
    boundaries, column, _ = sounding(name, Space(1, 16).boundaries)
    operator = CapeOperator(boundaries, *column, less_inhibition=True)
    assert operator.value < cape(boundaries, *column)
    x = [1e-7 * part * rng.standard_normal(part.shape) for part in column]
    plus, minus = (
        cape_less_inhibition(boundaries, *(a + sign * b for a, b in zip(column, x, strict=True)))
        for sign in (1, -1)
    )
    assert plus != minus
    assert operator.tangent(*x) == pytest.approx((plus - minus) / 2, rel=1e-4)


def test_a_parcel_that_is_buoyant_at_once_meets_no_inhibition():
    boundaries = np.array([0.2, 0.4, 0.6, 0.8, 0.95, 1])
    column = np.array([250.0, 240, 260, 280, 300]), np.array([0, 0, 0, 0, 0.022]), np.zeros(1)
    assert cape_less_inhibition(boundaries, *column) == pytest.approx(cape(boundaries, *column))
    assert cape(boundaries, *column) > 1000
