"""The paper's experiments. The grid length is 1 degree and a step is 1 hour."""

import math
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from tlpipe.config.shared import Count, Number, Positive, Section
from tlpipe.errors import InputError


def _known(scheme: object) -> object:
    if scheme not in ("linear", "lagrange", "spline"):
        raise ValueError("Input should be linear or lagrange or spline")
    return scheme


def _not_zero(value: float) -> float:
    if not value:
        raise ValueError("Input should be a number other than 0")
    return value


Scheme = Annotated[str, BeforeValidator(_known)]
NonZero = Annotated[Number, AfterValidator(_not_zero)]


class Place(Section):
    lon: Number
    lat: Annotated[Number, Field(ge=-90, le=90)]


class Fourier(Section):
    omega: Positive = 0.9
    d_omega: NonZero = 0.09
    hours: Positive = 6.0


class Hill(Section):
    scheme: Scheme = "lagrange"
    reference: Scheme = "spline"
    centre: Place = Place(lon=180, lat=0)
    width_km: Positive = 1250.0
    courant: Number = 0.9
    d_courant: NonZero = 0.2
    steps: Count = 3

    @property
    def schemes(self) -> list[str]:
        return [self.scheme, self.reference]

    @property
    def hill(self) -> dict[str, Any]:
        centre = [self.centre.lon, self.centre.lat]
        return {"centre": centre, "width_km": self.width_km, "steps": self.steps}

    @property
    def words(self) -> str:
        return (
            f"L = {self.width_km:g} km; Courant number {self.courant:g} at the hill's centre, and "
            f"{self.courant + self.d_courant:g} when perturbed."
        )


class Rotation(Hill):
    pole: Place = Place(lon=0, lat=90)

    @property
    def model(self) -> dict[str, Any]:
        """The fields of a `tlpipe.advection.rotation.Rotation`."""
        return self.hill | {"pole": [self.pole.lon, self.pole.lat], "omega": self.omega}

    @property
    def omega(self) -> float:
        """The rate that gives the hill's centre its Courant number."""
        return self.courant / self.arm

    @property
    def d_omega(self) -> float:
        return self.d_courant / self.arm

    @property
    def arm(self) -> float:
        """The centre's distance from the axis, on a unit sphere."""
        a, b = math.radians(self.pole.lat), math.radians(self.centre.lat)
        apart = math.radians(self.pole.lon - self.centre.lon)
        return math.hypot(
            math.cos(b) * math.sin(apart),
            math.cos(a) * math.sin(b) - math.sin(a) * math.cos(b) * math.cos(apart),
        )


class Tanguay1997(Section):
    fourier: Fourier = Fourier()
    rotation1: Rotation = Rotation(scheme="linear", width_km=5000, steps=6)
    rotation2: Rotation = Rotation()
    rotation3: Rotation = Rotation(
        centre=Place(lon=200.0535, lat=0), courant=1, d_courant=0.1, pole=Place(lon=180, lat=0)
    )
    tracer: Hill = Hill(centre=Place(lon=195, lat=45), courant=1, d_courant=0.04, steps=12)

    def check(self) -> None:
        for name, s in self:
            if isinstance(s, Rotation) and s.arm < 1e-9:
                raise InputError(
                    f"tanguay1997.{name}.centre lies on the axis, where no rotation gives a "
                    f"Courant number. Move it, or tanguay1997.{name}.pole."
                )
