"""A spectral shallow-water model on the sphere, in SI units and without diffusion.

    ∂ζ/∂t = -∇·(ηV),    ∂δ/∂t = k·∇×(ηV) - ∇²(g h + V²/2),    ∂h/∂t = -∇·(hV),    η = ζ + f

Constants and test cases are those of Williamson et al. (1992).
"""

from functools import partial

import numpy as np

from tlpipe.advection.grid import RADIUS
from tlpipe.errors import BlowUpError
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.rk4 import rk4
from tlpipe.numerics.spectral.bands import project, synthesize
from tlpipe.numerics.spectral.sphere import Sphere
from tlpipe.numerics.spectral.transforms import EASTWARD, NORTHWARD, VALUE, on_bands, tabulate

GRAVITY = 9.80616
OMEGA = 7.292e-5


class ShallowWater:
    """The state is (ζ δ h, harmonic), ordered as in `Sphere`.

    `tilt` is the angle in radians between the planet's axis and the grid's, as in case 2.
    """

    def __init__(self, truncation: int = 42, dt: float = 600.0, tilt: float = 0.0) -> None:
        self.sphere, self.dt = Sphere(truncation), dt
        self._tables = tabulate(self.sphere)
        n = self.sphere.n[1:]
        self._laplacian = -n * (n + 1) / RADIUS**2
        lam, phi = np.meshgrid(np.radians(self.sphere.lon), np.radians(self.sphere.lat))
        sine = np.sin(phi) * np.cos(tilt) - np.cos(lam) * np.cos(phi) * np.sin(tilt)
        self._coriolis = on_bands(self.sphere, self.sphere.to_spectrum(2 * OMEGA * sine))

    def tendency(self, X: Array) -> Array:
        on_grid, mean = partial(synthesize, self._tables), partial(project, self._tables)
        psi, chi = X[:2, 1:] / self._laplacian / RADIUS
        u = on_grid(EASTWARD, chi) - on_grid(NORTHWARD, psi)
        v = on_grid(NORTHWARD, chi) + on_grid(EASTWARD, psi)
        eta = on_grid(VALUE, X[0, 1:]) + self._coriolis
        h = on_grid(VALUE, X[2, 1:]) + X[2, 0]

        def convergence(east: Array, north: Array) -> Array:
            # By parts, as in the QG model.
            return (mean(EASTWARD, east) + mean(NORTHWARD, north)) / RADIUS

        energy = GRAVITY * X[2, 1:] + mean(VALUE, (u * u + v * v) / 2)
        change = np.zeros_like(X)
        change[0, 1:] = convergence(eta * u, eta * v)
        change[1, 1:] = convergence(-eta * v, eta * u) - self._laplacian * energy
        change[2, 1:] = convergence(h * u, h * v)
        return change

    def run(self, X: Array, steps: int) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            for _ in range(steps):
                X = rk4(lambda _, stage: self.tendency(stage), np.ascontiguousarray(X), self.dt)
        if not np.isfinite(X).all():
            raise BlowUpError(
                f"The shallow-water model blew up. Its step of {self.dt:g} s is too long for so "
                "strong a flow. Weaken the flow."
            )
        return X

    def wind(self, X: Array, lat: Array, lon: Array) -> tuple[Array, Array]:
        """u and v of any number of states, at these degrees."""
        potentials = np.insert(X[..., :2, 1:] / self._laplacian / RADIUS, 0, 0.0, axis=-1)
        east, north = self.sphere.gradient(np.moveaxis(potentials, -2, 0), lat, lon)
        return east[1] - north[0], north[1] + east[0]

    def rossby_haurwitz(self, omega: float, K: float, R: int = 4, depth: float = 8000.0) -> Array:
        """Case 6: a wave of amplitude K on a rotation at omega, both in radians per second."""
        phase, phi = np.meshgrid(R * np.radians(self.sphere.lon), np.radians(self.sphere.lat))
        c, wave = np.cos(phi), K * np.cos(phi) ** R
        vorticity = np.sin(phi) * (2 * omega - wave * (R + 1) * (R + 2) * np.cos(phase))
        A = omega / 2 * (2 * OMEGA + omega) * c**2
        A += wave**2 / 4 * ((R + 1) * c**2 + 2 * R**2 - R - 2 - 2 * R**2 / c**2)
        B = 2 * (OMEGA + omega) * wave / ((R + 1) * (R + 2)) * (1 + (R + 1) ** 2 * (1 - c**2))
        C = wave**2 / 4 * ((R + 1) * c**2 - R - 2)
        h = depth + RADIUS**2 / GRAVITY * (A + B * np.cos(phase) + C * np.cos(2 * phase))
        return self.sphere.to_spectrum(np.stack([vorticity, 0 * h, h]))
