"""Convective available potential energy: the thesis's (2.7) with its derivatives, and (2.6)."""

from typing import NamedTuple

import numpy as np

from tlpipe.numerics import air
from tlpipe.numerics.arrays import Array

PARCEL_DEPTH = 50e2  # Pa
DRIEST = 1e-8  # truncated humidity can be negative
PROBE = 1e-30  # the complex step, whose square is lost in round-off
COLDEST, WARMEST = 100.0, 330.0  # K: a lifted parcel's temperature is sought between these
BISECTIONS = 30  # which find it to 2e-7 K


class CapeOperator:
    """CAPE in J kg-1, and C of (2.9), for columns of T and q on the layers between σ `boundaries`.

    T and q are (level, ...) from the top down. `log_ps` is (1, ...), of pₛ in units of 1000 hPa.
    With `less_inhibition` it is the energy of section 2.5 instead.
    """

    def __init__(
        self, boundaries: Array, T: Array, q: Array, log_ps: Array, less_inhibition: bool = False
    ) -> None:
        energy = cape_less_inhibition if less_inhibition else cape
        columns = np.concatenate([T, q, log_ps])
        self.value = energy(boundaries, T, q, log_ps)
        # A complex step gives the derivative to round-off, as it takes no difference.
        self._gradient = np.empty(columns.shape)
        for row in range(len(columns)):
            probed = columns.astype(complex)
            probed[row] += 1j * PROBE
            self._gradient[row] = energy(boundaries, *_parts(probed)).imag / PROBE

    def tangent(self, T: Array, q: Array, log_ps: Array) -> Array:
        return (self._gradient * np.concatenate([T, q, log_ps])).sum(axis=0)

    def adjoint(self, y: Array) -> list[Array]:
        """The transpose of `tangent`, as T, q and `log_ps`."""
        return _parts(self._gradient * y)


def cape(boundaries: Array, T: Array, q: Array, log_ps: Array) -> Array:
    """(2.7): the buoyancy is θₑ of the parcel / θₑₛ of the air around it - 1."""
    ascent = _Ascent.of(boundaries, T, q, log_ps)
    return ascent.energy(ascent.theta_e / _saturated_theta_e(T, ascent.p) - 1)


def cape_less_inhibition(boundaries: Array, T: Array, q: Array, log_ps: Array) -> Array:
    """Section 2.5: the buoyancy of (2.7), of either sign, from the parcel up to the cloud's top.

    The top is the highest buoyant layer. The thesis gives none for a column without CAPE. There
    we take the layer, above the parcel's own air, in which the cloud would be least heavy.
    """
    ascent = _Ascent.of(boundaries, T, q, log_ps)
    buoyancy = ascent.theta_e / _saturated_theta_e(T, ascent.p) - 1
    is_cloud = (ascent.cloud_depth.real > 0) & (ascent.rise.real > 0)
    in_cloud = np.where(is_cloud, buoyancy.real, -np.inf)
    is_top = (in_cloud > 0) | (in_cloud == in_cloud.max(axis=0))
    return (ascent.rise * buoyancy * np.logical_or.accumulate(is_top)).sum(axis=0)


def virtual_cape(boundaries: Array, T: Array, q: Array, log_ps: Array) -> Array:
    """(2.6): the buoyancy is the virtual temperature of the parcel / that around it - 1."""
    ascent = _Ascent.of(boundaries, T, q, log_ps)
    # The saturated parcel keeps its θₑ, which rises with its temperature.
    low, high = np.full(T.shape, COLDEST), np.full(T.shape, WARMEST)
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        too_warm = _saturated_theta_e(middle, ascent.p) > ascent.theta_e
        low, high = np.where(too_warm, low, middle), np.where(too_warm, middle, high)
    parcel = _virtual_temperature(low, _saturated_humidity(low, ascent.p))
    return ascent.energy(parcel / _virtual_temperature(T, q) - 1)


class _Ascent(NamedTuple):
    """The rise of a parcel that has the mean θ and q of the lowest 50 hPa."""

    theta_e: Array  # of the parcel
    p: Array  # of each layer
    cloud_depth: Array  # g dz of the part of each layer that is above the condensation level
    rise: Array  # g dz of the part of each layer that is above the parcel's own air

    @classmethod
    def of(cls, boundaries: Array, T: Array, q: Array, log_ps: Array) -> "_Ascent":
        edges = boundaries.reshape(-1, *(1 for _ in T.shape[1:])) * 1e5 * np.exp(log_ps)
        p, dp = (edges[1:] + edges[:-1]) / 2, np.diff(edges, axis=0)

        in_parcel = _clipped((edges[1:] - edges[-1] + PARCEL_DEPTH) / dp, 0, 1)
        share = dp * in_parcel / PARCEL_DEPTH
        parcel_p = (share * p).sum(axis=0)
        parcel_T = (share * T * (parcel_p / p) ** air.KAPPA).sum(axis=0)
        parcel_q = _clipped((share * q).sum(axis=0), DRIEST, 1)
        condensation = air.condensation_temperature(parcel_T, parcel_p, parcel_q)
        theta_e = air.equivalent_potential_temperature(parcel_T, parcel_p, parcel_q, condensation)

        cloud_base = parcel_p * (condensation / parcel_T) ** (1 / air.KAPPA)
        # Counting the part of a layer above the cloud base keeps CAPE continuous.
        cloudy = _clipped((cloud_base - edges[:-1]) / dp, 0, 1)
        return cls(theta_e, p, *(part * air.R * T * dp / p for part in (cloudy, 1 - in_parcel)))

    def energy(self, buoyancy: Array) -> Array:
        """The sum of g × buoyancy × dz, over the buoyant layers above the condensation level."""
        return (self.cloud_depth * _clipped(buoyancy, 0, np.inf)).sum(axis=0)


def _saturated_humidity(T: Array, p: Array) -> Array:
    # High in a warm stratosphere, saturation would take more than the whole pressure.
    return air.specific_humidity(_clipped(air.saturation_pressure(T), 0, p / 4), p)


def _saturated_theta_e(T: Array, p: Array) -> Array:
    return air.equivalent_potential_temperature(T, p, _saturated_humidity(T, p), T)


def _virtual_temperature(T: Array, q: Array) -> Array:
    return T * (1 + (1 / air.EPSILON - 1) * q)


def _clipped(x: Array, low: float, high: Array | float) -> Array:
    return np.where(x.real <= low, low, np.where(x.real >= np.asarray(high).real, high, x))


def _parts(columns: Array) -> list[Array]:
    return np.split(columns, [len(columns) // 2, -1])
