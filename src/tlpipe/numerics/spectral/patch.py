"""Spherical harmonics on a rectangle of latitudes and longitudes, with their transposes."""

from itertools import pairwise

import numpy as np

from tlpipe.numerics.arrays import Array
from tlpipe.numerics.spectral.sphere import Sphere


class Patch:
    """Fields are (..., lat, lon) and spectra (..., coefficient), on a sphere of radius 1."""

    def __init__(self, sphere: Sphere, lat: Array, lon: Array) -> None:
        self.lat, self.lon = lat, lon
        m = sphere.m[:, None]
        p, by_lat = sphere.legendre(lat)[:, sphere.m, sphere.n]
        # Coefficients with the same m and phase share their function of longitude.
        first = np.unique(2 * sphere.m + sphere.is_sine, return_index=True)[1]
        self._waves = [slice(*ends) for ends in pairwise([*first, None])]
        phase = (m * np.radians(lon) - sphere.is_sine[:, None] * np.pi / 2)[first]
        self._value = p, np.cos(phase)
        self._north = by_lat, np.cos(phase)
        self._east = m * p / np.cos(np.radians(lat)), -np.sin(phase)
        n = sphere.n
        self.inverse_laplacian = -np.sign(n) / np.maximum(n * (n + 1), 1)

    def values(self, spectrum: Array) -> Array:
        return self._synthesis(spectrum, *self._value)

    def values_adjoint(self, field: Array) -> Array:
        return self._analysis(field, *self._value)

    def winds(self, vorticity: Array, divergence: Array) -> tuple[Array, Array]:
        psi, chi = vorticity * self.inverse_laplacian, divergence * self.inverse_laplacian
        return (
            self._synthesis(chi, *self._east) - self._synthesis(psi, *self._north),
            self._synthesis(psi, *self._east) + self._synthesis(chi, *self._north),
        )

    def winds_adjoint(self, u: Array, v: Array) -> tuple[Array, Array]:
        psi = self._analysis(v, *self._east) - self._analysis(u, *self._north)
        chi = self._analysis(u, *self._east) + self._analysis(v, *self._north)
        return psi * self.inverse_laplacian, chi * self.inverse_laplacian

    def _synthesis(self, spectrum: Array, meridional: Array, zonal: Array) -> Array:
        waves = np.stack([spectrum[..., k] @ meridional[k] for k in self._waves], axis=-1)
        return waves @ zonal

    def _analysis(self, field: Array, meridional: Array, zonal: Array) -> Array:
        waves = np.ascontiguousarray(np.moveaxis(field @ zonal.T, -1, 0))
        parts = [wave @ meridional[k].T for wave, k in zip(waves, self._waves, strict=True)]
        return np.concatenate(parts, axis=-1)


def vorticity_and_divergence(sphere: Sphere, u: Array, v: Array) -> tuple[Array, Array]:
    """The spectra, on a sphere of radius 1, of a wind on the Gaussian grid."""
    area = sphere.weights[:, None] / len(sphere.lon)
    # The harmonics' winds are orthogonal, each with a mean square of 1 / n(n + 1).
    vorticity, divergence = Patch(sphere, sphere.lat, sphere.lon).winds_adjoint(u * area, v * area)
    return vorticity * sphere.n * (sphere.n + 1), divergence * sphere.n * (sphere.n + 1)
