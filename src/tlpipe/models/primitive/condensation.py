"""Large-scale condensation. What condenses warms the air, and falls out at once."""

from functools import cache

import numpy as np

from tlpipe.models.primitive.cape import PROBE
from tlpipe.models.primitive.space import Space
from tlpipe.numerics import air
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.bands import project_rows, synthesize_rows, value
from tlpipe.numerics.products import Products, listed
from tlpipe.numerics.transforms import Tables

THRESHOLD = 0.9  # of q / qₛ: part of a grid box is saturated before its mean is
ONSET = 0.02  # the width in q / qₛ over which it sets in, so that the model has a derivative
HEATING = air.LATENT_HEAT / air.CP  # K for a unit of q


def excess(T: Array, q: Array, p: Array) -> Array:
    """The humidity that is to fall out. It is less than q - r qₛ, since its heat raises qₛ."""
    e = air.saturation_pressure(T)
    # High in a warm stratosphere, saturation would take more than the whole pressure.
    capped = e.real > p.real / 4
    qs = air.specific_humidity(np.where(capped, p / 4, e), p)
    slope = np.where(capped, 0, qs * (1 + (1 / air.EPSILON - 1) * qs) * air.saturation_growth(T))
    above = qs * ONSET * _softplus((q / qs - THRESHOLD) / ONSET)
    return above / (1 + THRESHOLD * HEATING * slope)


def _softplus(x: Array) -> Array:
    """ln(1 + eˣ), without overflow, and for a complex step too."""
    positive = np.where(x.real > 0, x, 0)
    return positive + np.log1p(np.exp(x - 2 * positive))


class Condensation:
    """The change of spectra if all of the excess fell out, with its tangent and adjoint."""

    def __init__(self, space: Space, tables: Tables) -> None:
        self._tables, self._levels = tables, space.levels
        self._pressure = (1e5 * space.sigma[:, None, None]).astype(tables.roots.dtype)

    def change(self, X: Array, about: list[Array] | None = None) -> Array:
        """The gradient of the excess by T, q and ln pₛ is added to `about`."""
        T, q, log_ps = self._fields(X)
        p = self._pressure * np.exp(log_ps)
        if about is not None:
            # A complex step gives the derivative to round-off, as it takes no difference.
            i = np.complex128(1j * PROBE)
            probes = (T + i, q, p), (T, q + i, p), (T, q, p * (1 + i))
            about += [(excess(*probe).imag / PROBE).astype(X.dtype) for probe in probes]
        return self._falling(excess(T, q, p))

    def tangent(self, about: list[Array], x: Array) -> Array:
        (by_T, by_q, by_log_ps), (T, q, log_ps) = about, self._fields(x)
        return self._falling(by_T * T + by_q * q + by_log_ps * log_ps)

    def adjoint(self, about: list[Array], y: Array) -> Array:
        L, (by_T, by_q, by_log_ps) = self._levels, about
        water = self._on_grid(HEATING * y[2 * L : 3 * L] - y[3 * L : 4 * L])
        fields = by_T * water, by_q * water, (by_log_ps * water).sum(axis=1, keepdims=True)
        return np.concatenate([0 * y[: 2 * L], *map(self._spectra, fields)])

    def _fields(self, X: Array) -> list[Array]:
        L = self._levels
        return np.split(self._on_grid(X[2 * L :]), [L, 2 * L], axis=1)

    def _falling(self, water: Array) -> Array:
        q = self._spectra(water)
        return np.concatenate([0 * q, 0 * q, HEATING * q, -q, 0 * q[:1]])

    def _on_grid(self, spectra: Array) -> Array:
        """As (band, row, point, lane)."""
        t, rows = self._tables, len(spectra)
        fields = np.empty((len(t.weight), rows, 2 * len(t.roots), t.weight.shape[1]), spectra.dtype)
        for band, part in enumerate(fields):
            synthesize_rows(t, band, _row_by_row(rows), spectra, part)
        return fields

    def _spectra(self, fields: Array) -> Array:
        t, rows = self._tables, fields.shape[1]
        spectra = np.zeros((rows, len(t.offset) ** 2), fields.dtype)
        for band, part in enumerate(fields):
            project_rows(t, band, _row_by_row(rows), part, spectra)
        return spectra


@cache
def _row_by_row(rows: int) -> Products:
    return listed([value(np.arange(rows), np.arange(rows))])
