import numpy as np
import pytest

from tlpipe.advection import solid_body
from tlpipe.advection.interpolation import SCHEMES
from tlpipe.advection.rotation import Rotation
from tlpipe.errors import InputError

KM_PER_RADIAN = 6371.22


def true_hill(data, lon, lat, width_km):
    lam, phi, phi0 = np.radians(data.lon - lon), np.radians(data.lat), np.radians(lat)
    haversine = np.sin((phi - phi0) / 2) ** 2 + np.cos(phi) * np.cos(phi0) * np.sin(lam / 2) ** 2
    distance = 2 * KM_PER_RADIAN * np.arcsin(np.sqrt(haversine.clip(max=1)))
    return 100 * np.exp(-((np.pi * distance / width_km) ** 2))


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("omega", [2, -3])
def test_a_whole_courant_number_shifts_the_hill_exactly(scheme, omega):
    run = solid_body(scheme, centre=(359, 30), width_km=2000, omega=omega, d_omega=1, steps=2)
    assert dict(run.sizes) == {"lat": 181, "lon": 360}
    assert [run[name].dims for name in ("nonlinear", "tangent", "difference")] == [
        ("lat", "lon")
    ] * 3
    control, perturbed = (true_hill(run, 359 + 2 * w, 30, 2000) for w in (omega, omega + 1))
    assert abs(run.nonlinear - control).max() < 1e-9
    assert abs(run.difference - (perturbed - control)).max() < 1e-9


@pytest.mark.parametrize(("scheme", "tolerance"), [("linear", 0.1), ("spline", 1e-3)])
@pytest.mark.parametrize("north", [1, -1])
def test_a_hill_crosses_a_pole(scheme, tolerance, north):
    """At 5 degrees an hour, some upstream points are the poles themselves."""
    start = {"pole": (0, 0), "centre": (90, north * 82), "width_km": 3000}
    run = solid_body(scheme, **start, omega=north * 5, d_omega=north * 0.1, steps=3)
    assert abs(run.nonlinear - true_hill(run, 270, north * 83, 3000)).max() < 20 * tolerance
    ahead, behind = (true_hill(run, 270, north * (83 - e), 3000) for e in (1e-4, -1e-4))
    slope = 0.3 * (ahead - behind) / 2e-4
    assert abs(run.tangent - slope).max() < 2 * tolerance * abs(slope).max()


@pytest.mark.parametrize(("scheme", "order"), [("linear", 1), ("lagrange", 1), ("spline", 2)])
def test_the_order_of_the_error_at_a_whole_courant_number(scheme, order):
    def error(d_omega):
        run = solid_body(scheme, width_km=1250, omega=1, d_omega=d_omega, steps=2)
        return float(abs(run.difference - run.tangent).max())

    assert np.log2(error(2e-4) / error(1e-4)) == pytest.approx(order, abs=0.05)


def test_no_steps_leave_the_hill_alone():
    run = solid_body(steps=0)
    assert abs(run.nonlinear - true_hill(run, 180, 0, 5000)).max() < 1e-9
    assert not run.tangent.any()
    assert not run.difference.any()


def test_the_derivatives_of_the_true_solution():
    """Along the equator they are Hermite polynomials times the hill."""
    derivatives = Rotation((0, 90), (170, 0), 1250, 2.0, 5).exact(5, [0, 1, 2, 4])[:, 90]
    k = np.pi * KM_PER_RADIAN / 1250
    x = k * np.radians(np.arange(360) - 180)
    hermite = [1, -2 * x * k, (4 * x**2 - 2) * k**2, (16 * x**4 - 48 * x**2 + 12) * k**4]
    for ours, factor in zip(derivatives, hermite, strict=True):
        expected = factor * 100 * np.exp(-(x**2))
        np.testing.assert_allclose(ours, expected, atol=1e-6 * np.abs(expected).max())


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ({"scheme": "cubic"}, "'cubic' is unknown. Use one of: linear, lagrange, spline"),
        ({"pole": (0, 180)}, r"pole is \(0, 180\). Give \(longitude, latitude\)"),
        ({"centre": 5}, "centre is 5"),
        ({"centre": (np.nan, 0)}, "centre is"),
        ({"width_km": 0}, "width_km is 0"),
        ({"omega": np.inf}, "omega is inf"),
        ({"d_omega": "0.1"}, "d_omega is '0.1'"),
        ({"steps": 1.5}, "steps is 1.5"),
        ({"steps": -1}, "steps is -1"),
    ],
)
def test_bad_arguments(argument, message):
    with pytest.raises(InputError, match=message):
        solid_body(**argument)
