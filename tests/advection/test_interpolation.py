import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import BarycentricInterpolator, CubicSpline
from scipy.ndimage import map_coordinates

from tlpipe.advection.grid import Grid, unit_vector
from tlpipe.advection.interpolation import SCHEMES, Globe, Line
from tlpipe.errors import InputError

every_scheme = pytest.mark.parametrize("scheme", SCHEMES)
seeds = st.integers(0, 999)


def reference(scheme, F, x):
    """A periodic interpolant along the first axis, by scipy or by hand."""
    n, left = len(F), int(np.floor(x))
    if scheme == "spline":
        return CubicSpline(np.arange(n + 1), np.concatenate([F, F[:1]]), bc_type="periodic")(x)
    nodes = left + (np.arange(2) if scheme == "linear" else np.arange(-1, 3))
    return BarycentricInterpolator(nodes, F[nodes % n])(x)


def anywhere(rng, count=40):
    """Points all over a 15-degree grid, with some in its polar cells and beside both seams."""
    lon = np.append(rng.uniform(-180, 540, count), [359.9, 0.1, 179.9, 180.1])
    return lon, np.append(rng.uniform(-90, 90, count), [89.9, -89.9, 80, -80])


@every_scheme
@given(size=st.integers(3, 70), seed=seeds)
def test_a_line_matches_scipy(scheme, size, seed):
    rng, line = np.random.default_rng(seed), Line(scheme, size)
    F, x = rng.normal(size=size), rng.uniform(-2 * size, 2 * size, (1, 5))
    expected = [reference(scheme, F, position) for position in x[0]]
    np.testing.assert_allclose(line(F, line.locate(x)), expected, atol=1e-12)


@every_scheme
def test_the_globe_matches_scipy_on_the_field_continued_over_the_poles(scheme, rng):
    grid, (lon, lat) = Grid(12), anywhere(rng)
    F = rng.normal(size=grid.shape)
    F[0], F[-1] = 0.3, -1.2
    torus = np.vstack([F, np.roll(F[-2:0:-1], 12, axis=1)])
    rows, columns = (lat + 90) / 15, lon / 15
    globe = Globe(scheme, grid)
    ours = globe(F.ravel(), globe.locate(unit_vector(lon, lat)))
    if scheme == "lagrange":
        pairs = zip(rows, columns, strict=True)
        expected = [reference(scheme, reference(scheme, torus, y), x) for y, x in pairs]
    else:
        order = 3 if scheme == "spline" else 1
        expected = map_coordinates(torus, [rows, columns], order=order, mode="grid-wrap")
    np.testing.assert_allclose(ours, expected, atol=1e-11)


@pytest.mark.parametrize(("scheme", "order"), [("linear", 2), ("lagrange", 4), ("spline", 4)])
def test_the_order_of_accuracy_on_the_sphere(scheme, order, rng):
    points, direction = unit_vector(*anywhere(rng, 5000)), np.array([0.5, -0.3, 0.8])

    def error(grid):
        globe = Globe(scheme, grid)
        values = globe(np.exp(direction @ grid.points), globe.locate(points))
        return np.abs(values - np.exp(direction @ points)).max()

    assert np.log2(error(Grid(30)) / error(Grid(60))) == pytest.approx(order, abs=0.2)


@every_scheme
@pytest.mark.parametrize("domain", ["line", "globe"])
@given(seed=seeds)
def test_tangent_and_adjoint(scheme, domain, seed):
    rng = np.random.default_rng(seed)
    if domain == "line":
        interpolate, points = Line(scheme, 17), rng.uniform(-20, 40, (1, 30))
    else:
        interpolate, points = Globe(scheme, Grid(12)), unit_vector(*anywhere(rng))
    F, dF = rng.normal(size=(2, np.prod(interpolate.shape)))
    moved, y = rng.normal(size=points.shape), rng.normal(size=points.shape[1])
    at = interpolate.locate(points)
    tangent = interpolate.tangent(F, at, dF, moved)

    ahead, behind = (
        interpolate(F + e * dF, interpolate.locate(points + e * moved)) for e in (1e-8, -1e-8)
    )
    np.testing.assert_allclose(tangent, (ahead - behind) / 2e-8, atol=1e-5)
    by_field, by_points = interpolate.adjoint(F, at, y)
    assert tangent @ y == pytest.approx(dF @ by_field + np.vdot(moved, by_points), abs=1e-10)


@every_scheme
@pytest.mark.parametrize("lat", [-90, 90])
def test_the_gradient_at_a_pole(scheme, lat):
    grid, slope = Grid(90), np.array([0.6, -0.8, 0.0])
    globe = Globe(scheme, grid)
    at = globe.locate(np.c_[unit_vector([0, 77, 200], lat), [0, 0, np.sign(lat)]])
    gradient = globe.gradient(globe.coefficients(5 + slope @ grid.points), at)
    tolerance = 0.02 if scheme == "linear" else 1e-5
    np.testing.assert_allclose(gradient.T, [slope] * 4, atol=tolerance)


@every_scheme
def test_only_the_spline_has_a_continuous_slope(scheme, rng):
    line, F = Line(scheme, 9), rng.normal(size=9)
    at = line.locate(4 + np.array([[-1e-7, -1e-13, 0, 1e-7]]))
    left, round_off, on, right = line.gradient(line.coefficients(F), at)[0]
    jump = {"linear": np.diff(F, 2)[3], "lagrange": -np.diff(F, 4)[2] / 6, "spline": 0}[scheme]
    assert right - left == pytest.approx(jump, abs=1e-5)
    assert [round_off, on] == pytest.approx([right, right], abs=1e-5)


def test_bad_input():
    with pytest.raises(InputError, match=r"'cubic' is unknown.*linear, lagrange, spline"):
        Line("cubic", 8)
    with pytest.raises(InputError, match="NaN or infinite"):
        Line("linear", 8).locate(np.array([[np.nan]]))
