"""The heat and the vapour that land and sea give to the air."""

from typing import NamedTuple

import numpy as np

from tlpipe.models.primitive.condensation import saturation
from tlpipe.models.primitive.physics.columns import Columns
from tlpipe.numerics import air
from tlpipe.numerics.arrays import Array

SUNLIGHT = 0.55 * 1361  # W m-2 that reach the ground from a sun overhead, through average cloud
LONGWAVE_LOSS = 45.0  # W m-2
GROUND_CONDUCTANCE = 8.0  # W m-2 K-1, which ties the air to the land's climate
EVAPORATING = 0.75  # the share of its net radiation that evaporates water, if the soil is soaked
SEA_EXCHANGE = 0.009  # the exchange coefficient times a typical wind, m s-1
SALT = 0.98  # the saturation humidity over sea water, as a share of that over fresh water


class Surface(NamedTuple):
    """What lies under each column. Temperatures are in K, and the others from 0 to 1."""

    land_fraction: Array
    land_temperature: Array
    soil_wetness: Array
    albedo: Array
    sea_temperature: Array
    ice_fraction: Array  # of the sea, which has no flux where it is frozen


class Fluxes(NamedTuple):
    heat: Array  # upward, in W m-2
    vapour: Array  # upward, in kg m-2 s-1


def fluxes(columns: Columns, surface: Surface, sunshine: Array) -> Fluxes:
    """`sunshine` is the cosine of the sun's zenith angle."""
    T, q = columns.T[-1], columns.q[-1]
    ground_air = T / columns.exner[-1]  # the lowest layer's air, brought down to the ground
    humidity = q / saturation(T, columns.sigma[-1] * columns.ps)[0]
    on_land = _over_land(ground_air, humidity, surface, sunshine)
    at_sea = _over_sea(ground_air, q, columns.ps, surface.sea_temperature)
    land, water = surface.land_fraction, (1 - surface.land_fraction) * (1 - surface.ice_fraction)
    return Fluxes(*(land * a + water * b for a, b in zip(on_land, at_sea, strict=True)))


def supplied(columns: Columns, flux: Fluxes, seconds: float) -> Columns:
    """The fluxes go evenly into the lowest 50 hPa."""
    mass = (columns.thickness * columns.near_ground).sum() * columns.ps / air.GRAVITY
    per_kg = seconds * (columns.near_ground / mass)
    return columns.changed(T=per_kg * flux.heat / air.CP, q=per_kg * flux.vapour)


def _over_land(T: Array, humidity: Array, surface: Surface, sunshine: Array) -> Fluxes:
    """The land stores nothing, so its net radiation leaves at once as heat or vapour."""
    net = SUNLIGHT * (1 - surface.albedo) * sunshine - LONGWAVE_LOSS
    net += GROUND_CONDUCTANCE * (surface.land_temperature - T)
    # Evaporation stops as the air nears saturation, and as it nears frost.
    willing = np.clip((1 - humidity) / 0.2, 0, 1) * np.clip((T - 268) / 15, 0, 1)
    latent = EVAPORATING * surface.soil_wetness * willing * np.maximum(net, 0)
    return Fluxes(net - latent, latent / air.LATENT_HEAT)


def _over_sea(T: Array, q: Array, ps: Array, sea: Array) -> Fluxes:
    exchange = SEA_EXCHANGE * ps / (air.R * T)
    exchange[sea < T] /= 2  # air over colder water is stable, and less turbulent
    return Fluxes(exchange * air.CP * (sea - T), exchange * (SALT * saturation(sea, ps)[0] - q))
