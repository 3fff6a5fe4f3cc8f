"""Moist air, in SI units. The formulas are those of Bolton (1980)."""

import numpy as np

from tlpipe.numerics.arrays import Array

GRAVITY = 9.80665
CP = 1004.0
KAPPA = 2 / 7
R = KAPPA * CP
EPSILON = 0.622  # the molar mass of water over that of dry air
LATENT_HEAT = 2.501e6


def saturation_pressure(T: Array) -> Array:
    """Over water."""
    return 611.2 * np.exp(17.67 * (T - 273.15) / (T - 29.65))


def saturation_growth(T: Array) -> Array:
    """The derivative by T of its logarithm."""
    return 17.67 * (273.15 - 29.65) / (T - 29.65) ** 2


def specific_humidity(vapour_pressure: Array, p: Array) -> Array:
    return EPSILON * vapour_pressure / (p - (1 - EPSILON) * vapour_pressure)


def condensation_temperature(T: Array, p: Array, q: Array) -> Array:
    """The temperature at which lifted air saturates."""
    vapour_hPa = p / 100 * q / (EPSILON + (1 - EPSILON) * q)
    return 2840 / (3.5 * np.log(T) - np.log(vapour_hPa) - 4.805) + 55


def equivalent_potential_temperature(T: Array, p: Array, q: Array, condensation: Array) -> Array:
    r = q / (1 - q)
    theta = T * (1e5 / p) ** (0.2854 * (1 - 0.28 * r))
    return theta * np.exp((3376 / condensation - 2.54) * r * (1 + 0.81 * r))
