"""Large-scale condensation. What condenses warms the air, and falls out at once."""

import numpy as np

from tlpipe.models.primitive.cape import PROBE
from tlpipe.models.primitive.dynamics import PI, Q, T
from tlpipe.models.primitive.space import Space
from tlpipe.numerics import air
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.spectral.columns import ColumnTransforms

THRESHOLD = 0.9  # of q / qₛ: part of a grid box is saturated before its mean is
ONSET = 0.02  # the width in q / qₛ over which it sets in, so that the model has a derivative
HEATING = air.LATENT_HEAT / air.CP  # K for a unit of q


def saturation(T: Array, p: Array) -> tuple[Array, Array]:
    """The saturation humidity qₛ, and its derivative by T."""
    e = air.saturation_pressure(T)
    # High in a warm stratosphere, saturation would take more than the whole pressure.
    capped = e.real > p.real / 4
    qs = air.specific_humidity(np.where(capped, p / 4, e), p)
    slope = np.where(capped, 0, qs * (1 + (1 / air.EPSILON - 1) * qs) * air.saturation_growth(T))
    return qs, slope


def excess(T: Array, q: Array, p: Array, threshold: float = THRESHOLD) -> Array:
    """The humidity that is to fall out. It is less than q - r qₛ, since its heat raises qₛ."""
    qs, slope = saturation(T, p)
    above = qs * ONSET * _softplus((q / qs - threshold) / ONSET)
    return above / (1 + threshold * HEATING * slope)


def _softplus(x: Array) -> Array:
    """ln(1 + eˣ), without overflow, and for a complex step too."""
    positive = np.where(x.real > 0, x, 0)
    return positive + np.log1p(np.exp(x - 2 * positive))


class Condensation:
    """The change of spectra if all of the excess fell out, with its tangent and adjoint."""

    def __init__(self, space: Space, transforms: ColumnTransforms) -> None:
        self._transforms = transforms
        self._pressure = (1e5 * space.sigma).astype(transforms.dtype)

    def change(self, X: Array, about: list[Array] | None = None) -> Array:
        """The gradient of the excess by T, q and ln pₛ is added to `about`."""
        t, q, log_ps = self._transforms.to_grid(X[T:])
        p = self._pressure * np.exp(log_ps)
        if about is not None:
            # A complex step gives the derivative to round-off, as it takes no difference.
            i = np.complex128(1j * PROBE)
            probes = (t + i, q, p), (t, q + i, p), (t, q, p * (1 + i))
            about += [(excess(*probe).imag / PROBE).astype(X.dtype) for probe in probes]
        return self._falling(excess(t, q, p))

    def tangent(self, about: list[Array], x: Array) -> Array:
        (by_t, by_q, by_log_ps), (t, q, log_ps) = about, self._transforms.to_grid(x[T:])
        return self._falling(by_t * t + by_q * q + by_log_ps * log_ps)

    def adjoint(self, about: list[Array], y: Array) -> Array:
        (water,), out = self._transforms.to_grid(HEATING * y[[T]] - y[[Q]]), np.zeros_like(y)
        out[T:] = self._transforms.to_spectra(np.array(about) * water)
        return out

    def _falling(self, water: Array) -> Array:
        (q,), change = self._transforms.to_spectra(water[None]), self._transforms.spectra(PI + 1)
        change[T], change[Q] = HEATING * q, -q
        return change
