"""Real spherical harmonics in triangular truncation, and their Gaussian grid."""

import numpy as np
import xarray as xr
from scipy.special import sph_legendre_p_all

from tlpipe.errors import InputError
from tlpipe.numerics.arrays import Array


class Sphere:
    """The harmonics Pₙᵐ(sin φ) cos mλ and Pₙᵐ(sin φ) sin mλ, each of mean square 1.

    The (N + 1)² coefficients are ordered by m, then cosine before sine, then n. Stored states use
    this order, so it is part of the file format. The grid is the smallest one, with an even
    number of latitudes, on which products of two fields do not alias.
    """

    def __init__(self, truncation: int) -> None:
        self.truncation = truncation
        self.m, self.is_sine, self.n = np.array(
            [
                (m, is_sine, n)
                for m in range(truncation + 1)
                for is_sine in range(2 if m else 1)
                for n in range(m, truncation + 1)
            ]
        ).T
        latitudes = 2 * ((3 * truncation + 4) // 4)
        mu, weights = np.polynomial.legendre.leggauss(latitudes)
        self.weights = weights / 2
        self.lat = np.degrees(np.arcsin(mu))
        self.lon = np.linspace(0, 360, 2 * latitudes, endpoint=False)

    @classmethod
    def of(cls, data: xr.Dataset) -> "Sphere":
        """The sphere on whose grid this dataset lies."""
        sphere = cls((2 * data.sizes.get("lat", 2) - 1) // 3)
        for name, wanted in ("lat", sphere.lat), ("lon", sphere.lon):
            if data.sizes.get(name) != len(wanted) or not np.allclose(
                data[name], wanted, atol=1e-3
            ):
                raise InputError(
                    f"The coordinate '{name}' is not that of a global Gaussian grid. Regrid the "
                    "data to one, such as 32 latitudes by 64 longitudes from 0 degrees east."
                )
        return sphere

    def legendre(self, lat: Array) -> Array:
        """Pₙᵐ and its derivative by latitude in radians, as (derivative, m, n, lat)."""
        N = self.truncation
        p, by_colatitude = sph_legendre_p_all(N, N, np.radians(90 - lat), diff_n=1)[:, :, : N + 1]
        m = np.arange(N + 1)
        scale = (-1.0) ** m * np.sqrt(4 * np.pi * np.where(m, 2, 1))
        return (np.stack([p, -by_colatitude]) * scale[:, None]).swapaxes(1, 2)

    def to_grid(self, spectrum: Array, lat: Array | None = None, lon: Array | None = None) -> Array:
        """Evaluate (..., coefficient) as (..., lat, lon), by default on the Gaussian grid."""
        meridional, zonal = self._factors(
            self.lat if lat is None else lat, self.lon if lon is None else lon
        )
        grids = [(meridional.T * c) @ zonal for c in spectrum.reshape(-1, len(self.n))]
        return np.reshape(grids, (*spectrum.shape[:-1], meridional.shape[1], zonal.shape[1]))

    def to_spectrum(self, grid: Array) -> Array:
        """Project (..., lat, lon) on the harmonics by Gaussian quadrature."""
        meridional, zonal = self._factors(self.lat, self.lon)
        weighted = meridional * self.weights / len(self.lon)
        fields = grid.reshape(-1, len(self.lat), len(self.lon))
        spectra = [(weighted * (zonal @ field.T)).sum(axis=1) for field in fields]
        return np.reshape(spectra, (*grid.shape[:-2], len(self.n)))

    def gradient(self, spectrum: Array, lat: Array, lon: Array) -> tuple[Array, Array]:
        """The eastward and northward slopes on the unit sphere, each as (..., lat, lon).

        At a pole they are the limits along each meridian.
        """
        lat = np.clip(lat, -90 + 1e-7, 90 - 1e-7)
        p, dp = self.legendre(lat)
        # a cos mλ + b sin mλ is the real part of (a - i b) exp(i m λ).
        c = np.zeros((*spectrum.shape[:-1], 2, *p.shape[:2]))
        c[..., self.is_sine, self.m, self.n] = spectrum
        m = np.arange(self.truncation + 1)[:, None]
        waves = np.exp(1j * m * np.radians(lon))

        def summed(meridional: Array, zonal: np.ndarray) -> Array:
            a, b = np.einsum("...smn,mnl->s...lm", c, meridional, optimize=True)
            return a @ zonal.real + b @ zonal.imag

        return summed(p / np.cos(np.radians(lat)), 1j * m * waves), summed(dp, waves)

    def _factors(self, lat: Array, lon: Array) -> tuple[Array, Array]:
        """Each harmonic as a function of latitude times a function of longitude."""
        phase = np.radians(self.m[:, None] * lon % 360)
        zonal = np.where(self.is_sine[:, None], np.sin(phase), np.cos(phase))
        return self.legendre(lat)[0, self.m, self.n], zonal
