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
    lon: Number = Field(description="Degrees east.")
    lat: Annotated[Number, Field(ge=-90, le=90)] = Field(description="Degrees north.")


class Fourier(Section):
    omega: Positive = Field(default=0.9, description="The wind ω, in degrees per hour.")
    d_omega: NonZero = Field(default=0.09, description="Its perturbation δω, which is not 0.")
    hours: Positive = Field(default=6.0, description="How long the run is.")


class Hill(Section):
    scheme: Scheme = Field(
        default="lagrange",
        description="The interpolation in the first figure of a pair: `linear`, `lagrange` or "
        "`spline`.",
    )
    reference: Scheme = Field(
        default="spline",
        description="That in the second figure, against which the first is measured.",
    )
    centre: Place = Field(default=Place(lon=180, lat=0), description="Where the hill starts.")
    width_km: Positive = Field(default=1250.0, description="The hill's width L.")
    courant: Number = Field(
        default=0.9,
        description="The degrees of arc that the hill's centre moves in a step. For `tracer`, it "
        "is the wave's ω in degrees per hour.",
    )
    d_courant: NonZero = Field(
        default=0.2, description="What the perturbed run adds to that, which is not 0."
    )
    steps: Count = Field(default=3, description="How many steps the run has.")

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
    pole: Place = Field(
        default=Place(lon=0, lat=90),
        description="The axis of the rotation, which is anticlockwise as seen from above it.",
    )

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
    fourier: Fourier = Field(default=Fourier(), description="Fig. 2.")
    rotation1: Rotation = Field(
        default=Rotation(scheme="linear", width_km=5000, steps=6), description="Figs. 3 and 4."
    )
    rotation2: Rotation = Field(
        default=Rotation(), description="Figs. 5 to 7 and A1, and `extensions_sl_quadrature`."
    )
    rotation3: Rotation = Field(
        default=Rotation(
            centre=Place(lon=200.0535, lat=0), courant=1, d_courant=0.1, pole=Place(lon=180, lat=0)
        ),
        description="Figs. 8 and 9.",
    )
    tracer: Hill = Field(
        default=Hill(centre=Place(lon=195, lat=45), courant=1, d_courant=0.04, steps=12),
        description="Figs. 10 and 11.",
    )

    def check(self) -> None:
        for name, s in self:
            if isinstance(s, Rotation) and s.arm < 1e-9:
                raise InputError(
                    f"tanguay1997.{name}.centre lies on the axis, where no rotation gives a "
                    f"Courant number. Move it, or tanguay1997.{name}.pole."
                )
