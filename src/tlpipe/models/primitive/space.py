"""The primitive-equation model's levels, and how its state vector is laid out."""

from typing import NamedTuple

import numpy as np

from tlpipe.errors import InputError
from tlpipe.numerics import air
from tlpipe.numerics.arrays import Array, as_states
from tlpipe.numerics.spectral.patch import Patch, vorticity_and_divergence
from tlpipe.numerics.spectral.sphere import Sphere

RADIUS = 6.37122e6
REFERENCE_TEMPERATURE = 300.0


class Fields(NamedTuple):
    """The atmosphere on a grid. Each field has the shape (..., level, lat, lon), from the top down.

    Attributes:
        u: The eastward wind, in m s⁻¹.
        v: The northward wind, in m s⁻¹.
        T: The temperature, in K.
        q: The specific humidity, in kg kg⁻¹.
        log_ps: The natural logarithm of the surface pressure over 1000 hPa. It has one level.
    """

    u: Array
    v: Array
    T: Array
    q: Array
    log_ps: Array


# Half the weighted sum of squares of the fields is their energy per unit mass.
ENERGY_WEIGHTS = (
    1.0,
    1.0,
    air.CP / REFERENCE_TEMPERATURE,
    air.LATENT_HEAT**2 / (air.CP * REFERENCE_TEMPERATURE),
    air.R * REFERENCE_TEMPERATURE,
)


class Space:
    """A state is the spectra of vorticity, divergence, T and q by level, then that of ln pₛ.

    Each coefficient is scaled so that the sum of squares is the global mean of the total energy,
    humidity included, in J kg-1.
    """

    def __init__(self, truncation: int, levels: int) -> None:
        if truncation < 1 or levels < 2:
            raise InputError(
                f"T{truncation} with {levels} levels is too coarse. Give at least T1 and 2 levels."
            )
        self.sphere, self.levels = Sphere(truncation), levels
        self.globe = Patch(self.sphere, self.sphere.lat, self.sphere.lon)
        # Thin layers near the ground: with 16, two of them make up the lowest 50 hPa.
        eta = np.linspace(0, 1, levels + 1)
        self.boundaries = 0.75 * eta + 1.75 * eta**3 - 1.5 * eta**4
        self.sigma = (self.boundaries[1:] + self.boundaries[:-1]) / 2
        self.thickness = np.diff(self.boundaries)
        self.near_ground = self.sigma >= min(0.95, self.sigma[-1])  # those, or else the last
        # Half the distance in ln σ to the next level down, or all of that to the ground.
        alpha = np.append(np.diff(np.log(self.sigma)) / 2, -np.log(self.sigma[-1]))
        # Two matrices: from T to Φ / R above the ground, and from D + v·∇ln pₛ to v·∇ln pₛ - ω/p.
        self.heights = np.diag(alpha) + np.triu(np.tile(alpha + np.roll(alpha, 1), (levels, 1)), 1)
        self.lifting = self.heights.T * self.thickness / self.thickness[:, None]

        mass = [*[self.thickness] * 4, np.ones(1)]
        # The energy of one unit of each field, squared, on each level.
        self.energies = Fields(
            *(w * m[:, None, None] / 2 for w, m in zip(ENERGY_WEIGHTS, mass, strict=True))
        )
        n = self.sphere.n
        self.unit = np.concatenate(self.energies)[:, 0] ** -0.5 * np.ones(len(n))
        self.unit[: 2 * levels] *= np.sqrt(n * (n + 1))  # winds have no global mean
        self.size = self.unit.size
        dry = self.unit > 0
        dry[3 * levels : 4 * levels] = False
        self.is_dry = dry.ravel()

    def spectra(self, X: Array) -> Array:
        """As (..., field and level, coefficient), in SI units on a sphere of radius 1."""
        X = as_states(X, self.size)
        return X.reshape(*X.shape[:-1], *self.unit.shape) * self.unit

    def state(self, spectra: Array) -> Array:
        scaled = np.divide(spectra, self.unit, np.zeros(spectra.shape), where=self.unit > 0)
        return scaled.reshape(*spectra.shape[:-2], self.size)

    def to_fields(self, X: Array, patch: Patch | None = None) -> Fields:
        """Give the fields of a state, or of a perturbation.

        Args:
            X: States, of shape (..., size).
            patch: Other latitudes and longitudes at which to give them. The default is the model's
                grid.

        Returns:
            The fields, each of shape (..., level, lat, lon).
        """
        patch = patch or self.globe
        splits = self.levels * np.arange(1, 5)
        vorticity, divergence, *scalars = np.split(self.spectra(X), splits, axis=-2)
        return Fields(*patch.winds(vorticity, divergence), *map(patch.values, scalars))

    def to_fields_adjoint(self, fields: Fields, patch: Patch) -> Array:
        parts = [*patch.winds_adjoint(*fields[:2]), *map(patch.values_adjoint, fields[2:])]
        return (np.concatenate(parts) * self.unit).ravel()

    def from_fields(self, fields: Fields) -> Array:
        """Find the state that is nearest to some fields.

        Args:
            fields: The fields on the model's Gaussian grid, each of shape (..., level, lat, lon).

        Returns:
            The state, of shape (..., size).
        """
        area = self.sphere.weights[:, None] / len(self.sphere.lon)
        winds = vorticity_and_divergence(self.sphere, fields.u, fields.v)
        scalars = [self.globe.values_adjoint(field * area) for field in fields[2:]]
        return self.state(np.concatenate([*winds, *scalars], axis=-2))
