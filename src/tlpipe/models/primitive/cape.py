"""Convective available potential energy by the thesis's (2.7), with its tangent and adjoint."""

import numpy as np

from tlpipe.numerics import air
from tlpipe.numerics.arrays import Array

PARCEL_DEPTH = 50e2  # Pa
DRIEST = 1e-8  # truncated humidity can be negative
PROBE = 1e-30


class CapeOperator:
    """CAPE in J kg-1, and C of (2.9), for columns of T and q on the layers between σ `boundaries`.

    T and q are (level, ...) from the top down. `log_ps` is (1, ...), of pₛ in units of 1000 hPa.
    """

    def __init__(self, boundaries: Array, T: Array, q: Array, log_ps: Array) -> None:
        columns = np.concatenate([T, q, log_ps])
        self.value = cape(boundaries, T, q, log_ps)
        # A complex step gives the derivative to round-off, as it takes no difference.
        self._gradient = np.empty(columns.shape)
        for row in range(len(columns)):
            probed = columns.astype(complex)
            probed[row] += 1j * PROBE
            self._gradient[row] = cape(boundaries, *_parts(probed)).imag / PROBE

    def tangent(self, T: Array, q: Array, log_ps: Array) -> Array:
        return (self._gradient * np.concatenate([T, q, log_ps])).sum(axis=0)

    def adjoint(self, y: Array) -> list[Array]:
        """The transpose of `tangent`, as T, q and `log_ps`."""
        return _parts(self._gradient * y)


def cape(boundaries: Array, T: Array, q: Array, log_ps: Array) -> Array:
    """Sum g (θₑ of the parcel / θₑₛ - 1) dz over buoyant layers above its condensation level."""
    edges = boundaries.reshape(-1, *(1 for _ in T.shape[1:])) * 1e5 * np.exp(log_ps)
    p, dp = (edges[1:] + edges[:-1]) / 2, np.diff(edges, axis=0)

    share = dp * _clipped((edges[1:] - edges[-1] + PARCEL_DEPTH) / dp, 0, 1) / PARCEL_DEPTH
    parcel_p = (share * p).sum(axis=0)
    parcel_T = (share * T * (parcel_p / p) ** air.KAPPA).sum(axis=0)
    parcel_q = _clipped((share * q).sum(axis=0), DRIEST, 1)
    condensation = air.condensation_temperature(parcel_T, parcel_p, parcel_q)
    parcel = air.equivalent_potential_temperature(parcel_T, parcel_p, parcel_q, condensation)

    # High in a warm stratosphere, saturation would take more than the whole pressure.
    saturated = air.specific_humidity(_clipped(air.saturation_pressure(T), 0, p / 4), p)
    buoyancy = parcel / air.equivalent_potential_temperature(T, p, saturated, T) - 1
    cloud_base = parcel_p * (condensation / parcel_T) ** (1 / air.KAPPA)
    # Counting the part of a layer above the cloud base keeps CAPE continuous.
    cloudy = _clipped((cloud_base - edges[:-1]) / dp, 0, 1)
    return (cloudy * _clipped(buoyancy, 0, np.inf) * air.R * T * dp / p).sum(axis=0)


def _clipped(x: Array, low: float, high: Array | float) -> Array:
    return np.where(x.real <= low, low, np.where(x.real >= np.asarray(high).real, high, x))


def _parts(columns: Array) -> list[Array]:
    return np.split(columns, [len(columns) // 2, -1])
