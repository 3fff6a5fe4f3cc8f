from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from tlpipe.advection.grid import HOUR, RADIUS, Grid, dot, hill, unit_vector
from tlpipe.advection.interpolation import SCHEMES
from tlpipe.advection.model import Advection
from tlpipe.advection.upstream import Iterated, Rotated
from tlpipe.errors import InputError
from tlpipe.methods import Linearization, Trajectory, verify
from tlpipe.methods.quadrature import gauss

GRID = Grid(18)


def smooth_wind(seed, r=GRID.points):
    """Some tens of m/s, with both vorticity and divergence."""
    rng = np.random.default_rng(seed)
    V = rng.normal(0, 20, (3, 1)) + rng.normal(0, 20, (3, 3)) @ r
    return V - dot(V, r) * r


@given(lon=st.floats(-360, 360), lat=st.floats(-90, 90), omega=st.floats(-200, 200))
def test_rotation_about_any_axis(lon, lat, omega):
    axis = unit_vector(lon, lat)

    def expected(rate):
        return Rotation.from_rotvec(-rate * axis, degrees=True).apply(GRID.points.T).T

    upstream = Rotated(GRID, axis, np.array([omega]))
    np.testing.assert_allclose(upstream.points, expected(omega), atol=1e-14)
    difference = (expected(omega + 1e-3) - expected(omega - 1e-3)) / 1e-3
    np.testing.assert_allclose(upstream.tangent(np.array([2.0])), difference, atol=1e-10)


def test_iterated_trajectories_approach_the_true_ones_at_third_order():
    grid = Grid(36)

    def error(strength):
        def velocity(_, r):
            return -strength * smooth_wind(0, r.reshape(3, -1)).ravel() / RADIUS

        true = solve_ivp(velocity, (0, HOUR), grid.points.ravel(), rtol=1e-12, atol=1e-13).y[:, -1]
        points = Iterated(grid, strength * smooth_wind(0, grid.points)).points
        return np.abs(points.ravel() - true).max()

    assert error(1) * RADIUS < 100
    assert np.log2(error(4) / error(2)) == pytest.approx(3, abs=0.15)


WINDS = {
    "smooth": smooth_wind(1),
    "strong": 10 * smooth_wind(2),
    "calm at the poles": 30 * np.cross([0, 0, 1], GRID.points.T).T,
    "calm everywhere": 0 * GRID.points,
}


@pytest.mark.parametrize("name", WINDS)
def test_the_tangent_and_the_adjoint_of_the_iteration(name, rng):
    V, dV, y = WINDS[name], smooth_wind(3), rng.normal(size=GRID.points.shape)
    upstream = Iterated(GRID, V)
    tangent = upstream.tangent(dV)
    difference = (
        Iterated(GRID, V + 1e-4 * dV).points - Iterated(GRID, V - 1e-4 * dV).points
    ) / 2e-4
    np.testing.assert_allclose(tangent, difference, atol=1e-7 * np.abs(difference).max())
    assert np.vdot(tangent, y) == pytest.approx(dV.ravel() @ upstream.adjoint(y), rel=1e-12)


def test_an_iteration_that_does_not_converge(rng):
    with pytest.raises(InputError, match=r"did not converge.*still moves by.*Weaken or smooth"):
        Iterated(GRID, rng.normal(0, 2000, GRID.points.shape))


def case(scheme, flow):
    F = hill(GRID.points, unit_vector(350, 70), 15000)
    if flow == "rotation":
        return Advection.rotating(scheme, GRID, (37.0, 11.0)), np.append(F, 13.7)
    model = Advection(scheme, GRID, partial(Iterated, GRID), GRID.points.size)
    return model, np.append(F, smooth_wind(4))


@pytest.mark.parametrize("flow", ["rotation", "any wind"])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_common_suite(scheme, flow):
    model, X = case(scheme, flow)
    result = verify(model, X, steps=4)
    assert result.shown_right
    assert result.taylor_slope == pytest.approx(2, abs=0.05)


def test_members_do_not_affect_each_other(rng):
    model, X = case("spline", "rotation")
    X, x = X * rng.uniform(0.9, 1.1, (2, 2, 3, model.size))
    for f in model.tangent, model.adjoint, lambda X, _: model.step(X):
        np.testing.assert_array_equal(f(X, x)[1, 2], f(X[1, 2], x[1, 2]))


@pytest.mark.parametrize(("scheme", "points"), [("linear", 1), ("lagrange", 2), ("spline", 2)])
def test_quadrature_is_exact_unless_a_grid_point_lies_between_the_runs(scheme, points):
    """Within one interval a zonal step is a polynomial in F and ω, of degree 2 or 4."""
    model, F = Advection.rotating(scheme, GRID, (0, 90)), case(scheme, "rotation")[1][:-1]

    def error(slow, fast):
        X, Y = (Trajectory.run(model, np.append(F, omega), 3) for omega in (slow, fast))
        x = Y.states - X.states
        return np.abs(Linearization(X, Y, **gauss(points)).tangent(x[0]) - x).max()

    assert error(12, 17) < 1e-11
    assert error(8, 13) > 1e-4
