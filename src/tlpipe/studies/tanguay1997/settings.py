"""The paper's experiments. The grid length is 1 degree and a step is 1 hour."""

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from tlpipe.studies.settings import Count, Number, Positive, Section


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


class Rotation(Hill):
    pole: Place = Place(lon=0, lat=90)


class Tanguay1997(Section):
    fourier: Fourier = Fourier()
    rotation1: Rotation = Rotation(scheme="linear", width_km=5000, steps=6)
    rotation2: Rotation = Rotation()
    rotation3: Rotation = Rotation(
        centre=Place(lon=200.0535, lat=0), courant=1, d_courant=0.1, pole=Place(lon=180, lat=0)
    )
    tracer: Hill = Hill(centre=Place(lon=195, lat=45), courant=1, d_courant=0.04, steps=12)
