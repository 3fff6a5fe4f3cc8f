"""Moist convection and large-scale condensation. The water falls out, and its heat stays."""

import numpy as np

from tlpipe.models.primitive.condensation import HEATING, excess, saturation
from tlpipe.models.primitive.physics.columns import Columns, Mask
from tlpipe.numerics import air
from tlpipe.numerics.arrays import Array

CONVECTION_TIME = 4 * 3600.0
CLOUD_HUMIDITY = 0.7  # the q / qₛ that convection leaves behind
LOWEST_TOP = 0.9  # σ: a cloud must reach higher than this
SATURATED = 0.95  # the q / qₛ above which vapour condenses
UNCONDENSED = 0.5  # the share of the excess that is left after an hour


def convected(columns: Columns, seconds: float) -> Columns:
    """Relax the cloud to the profile of a lifted parcel, after Betts and Miller.

    Moist enthalpy is conserved, and so is water where there is no rain.
    """
    qs, slope = saturation(columns.T, columns.p)
    buoyancy, cloud = _ascent(columns, qs, slope)
    target = CLOUD_HUMIDITY * np.maximum(qs + buoyancy * slope, 0)
    warming, water, wanted = (columns.mean(x, cloud) for x in (buoyancy, columns.q, target))
    drying = water - wanted
    rain = np.maximum(np.minimum(drying, warming / HEATING), 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        raining = (target - columns.q) * (rain / drying)
        shallow = target * (water / wanted) - columns.q  # only moves the water up
    share = cloud.astype(qs.dtype) * (seconds / CONVECTION_TIME)
    return columns.changed(
        T=share * (buoyancy - warming + HEATING * rain),
        q=share * np.where(drying > 0, raining, np.where(wanted > 0, shallow, 0)),
    )


def condensed(columns: Columns, seconds: float) -> Columns:
    share = 1 - UNCONDENSED ** (seconds / 3600)
    rain = share * excess(columns.T, columns.q, columns.p, SATURATED)
    return columns.changed(T=HEATING * rain, q=-rain)


def _ascent(columns: Columns, qs: Array, slope: Array) -> tuple[Array, Mask]:
    """How much warmer than each layer air from near the ground is, and which layers convect."""
    heights = (air.KAPPA * columns.space.heights).astype(qs.dtype)
    static = columns.T + heights @ columns.T  # the dry static energy over cₚ
    dry = columns.mean(static, columns.near_ground) - static
    surplus = columns.mean(columns.q, columns.near_ground) - qs
    moist = (dry + HEATING * surplus) / (1 + HEATING * slope)
    buoyancy = np.maximum(moist, dry)
    is_buoyant_cloud = (moist > np.maximum(dry, 0)) & (columns.sigma < LOWEST_TOP)
    cloud = np.logical_or.accumulate(is_buoyant_cloud)  # from the highest such layer down
    return buoyancy, cloud & (columns.mean(buoyancy, cloud) > 0)
