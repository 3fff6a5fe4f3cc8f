"""A Gaussian hill in solid-body rotation: the experiments of section 5."""

from dataclasses import dataclass, replace
from math import factorial
from numbers import Integral, Real
from typing import Self

import numpy as np
import xarray as xr

from tlpipe.advection.grid import GRID, RADIUS, hill, turning, unit_vector
from tlpipe.advection.model import Advection
from tlpipe.errors import InputError
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.base import require_positive
from tlpipe.numerics.arrays import Array
from tlpipe.storage import cf


def solid_body(
    scheme: str = "spline",
    *,
    pole: tuple[float, float] = (0.0, 90.0),
    centre: tuple[float, float] = (180.0, 0.0),
    width_km: float = 5000.0,
    omega: float = 0.9,
    d_omega: float = 0.2,
    steps: int = 6,
) -> xr.Dataset:
    """Carry a hill of tracer round the globe, and compare its TL model with the true increment.

    The wind is a solid-body rotation, and the scheme is semi-Lagrangian on a 1-degree grid with
    steps of one hour. The perturbation is in the rate of rotation. The TL model goes wrong where
    that moves an upstream point into another grid cell. How far wrong depends on the interpolation.
    The defaults give Fig. 4 of Tanguay et al. (1997).

    Args:
        scheme: The interpolation: "linear", or the cubic "lagrange" or "spline".
        pole: The axis of the rotation, as (longitude, latitude) in degrees.
        centre: The hill's centre at the start, as (longitude, latitude) in degrees.
        width_km: The hill's width L, in km. At a distance d the tracer is 100 exp(-(π d / L)²).
        omega: The rate of rotation in degrees per hour, anticlockwise as seen from above `pole`.
        d_omega: The perturbation of that rate, in degrees per hour.
        steps: The number of steps, and so of hours.

    Returns:
        Three final fields of the tracer on (lat, lon). `nonlinear` is the run at `omega`,
        `difference` is the run at `omega + d_omega` less that one, and `tangent` is the TL model's
        estimate of the difference. `tlpipe.plot` draws the last two.

    Examples:
        >>> from tlpipe.advection import solid_body
        >>> result = solid_body("linear", steps=1)
        >>> error = abs(result.tangent - result.difference).max() / abs(result.difference).max()
        >>> print(f"{error.item():.1%}")
        8.2%
    """
    _require_numbers(d_omega=d_omega)
    case = Rotation(pole, centre, width_km, omega, steps)
    control, perturbed = case.run(scheme), case.faster(d_omega).run(scheme)
    x = perturbed.states - control.states
    fields = {
        "nonlinear": (control.states, "tracer in the control run"),
        "tangent": (Linearization(control).tangent(x[0]), "tangent linear increment of the tracer"),
        "difference": (x, "tracer in the perturbed run less that in the control run"),
    }
    return xr.Dataset(
        {
            name: cf.variable(("lat", "lon"), field(states[-1]), long_name)
            for name, (states, long_name) in fields.items()
        },
        cf.grid(GRID.lat, GRID.lon),
        {"title": f"Solid-body rotation with {scheme} interpolation, after {steps} h"},
    )


def field(X: Array) -> Array:
    """The tracer in states of a rotation, as (..., lat, lon)."""
    return X[..., :-1].reshape(*X.shape[:-1], *GRID.shape)


@dataclass(frozen=True)
class Rotation:
    """One run, in the units of `solid_body`."""

    pole: tuple[float, float]
    centre: tuple[float, float]
    width_km: float
    omega: float
    steps: int

    def __post_init__(self) -> None:
        _require_places(pole=self.pole, centre=self.centre)
        _require_numbers(width_km=self.width_km, omega=self.omega)
        require_positive(width_km=self.width_km)
        if not isinstance(self.steps, Integral) or self.steps < 0:
            raise InputError(f"steps is {self.steps!r}. Give a whole number of zero or more.")

    def faster(self, d_omega: float) -> Self:
        return replace(self, omega=self.omega + d_omega)

    def model(self, scheme: str) -> Advection:
        return Advection.rotating(scheme, GRID, self.pole)

    def run(self, scheme: str, every: int | None = None) -> Trajectory:
        """Stored every so many steps; by default, at its start and its end."""
        X = np.append(self._hill(0.0), self.omega)
        return Trajectory.run(self.model(scheme), X, self.steps, every or self.steps or 1)

    def exact(self, hours: float, orders: list[int]) -> Array:
        """The true solution's derivatives along the flow, per radian, as (order, lat, lon)."""
        # A polynomial through nine close samples of the closed form is good to six digits.
        step, offsets = 1000 * self.width_km / RADIUS / 60, np.arange(-4.0, 5.0)
        samples = [self._hill(np.radians(self.omega * hours) - k * step) for k in offsets]
        taylor = np.linalg.inv(np.vander(offsets, increasing=True)) @ samples
        return np.reshape([factorial(k) * taylor[k] / step**k for k in orders], (-1, *GRID.shape))

    def _hill(self, turned: float) -> Array:
        centre = turning(unit_vector(*self.pole), turned) @ unit_vector(*self.centre)
        return hill(GRID.points, centre, self.width_km)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and bool(np.isfinite(float(value)))


def _require_numbers(**numbers: object) -> None:
    for name, value in numbers.items():
        if not _is_number(value):
            raise InputError(f"{name} is {value!r}. Give a finite number.")


def _require_places(**places: tuple[float, float]) -> None:
    for name, place in places.items():
        is_pair = np.array(place, dtype=object).shape == (2,) and all(map(_is_number, place))
        if not is_pair or abs(place[1]) > 90:
            raise InputError(
                f"{name} is {place!r}. Give (longitude, latitude) in degrees, "
                "with the latitude from -90 to 90."
            )
