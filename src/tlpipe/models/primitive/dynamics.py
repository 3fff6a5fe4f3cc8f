"""The tendency of the primitive equations, its tangent and its adjoint, by the transform method."""

import numpy as np
from numpy.typing import DTypeLike

from tlpipe.models.primitive.equations import CONSTANTS, Equations
from tlpipe.models.primitive.space import RADIUS, Space
from tlpipe.numerics import air
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.lanes import aligned
from tlpipe.numerics.programs import Program, execute
from tlpipe.numerics.transforms import on_bands, tabulate

OMEGA = 7.292e-5


class Dynamics:
    """It takes spectra as `Space.spectra` gives them. `orography` is one too, in m."""

    def __init__(self, space: Space, orography: Array, dtype: DTypeLike) -> None:
        sphere, n, L = space.sphere, space.sphere.n, space.levels
        self._equations, self._dry = Equations(space), Equations(space, humidity=False)
        self._winds, self._humidity = slice(2 * L), slice(3 * L, 4 * L)
        self.tables = tabulate(sphere, mean=True, dtype=dtype)

        one = np.ones((len(sphere.lat), len(sphere.lon)))
        f = 2 * OMEGA * RADIUS * np.sin(np.radians(sphere.lat))[:, None] * one
        self._coriolis, self._vorticity = sphere.to_spectrum(f), slice(2 * L, 3 * L)
        constants = np.array([sphere.to_spectrum(one), air.GRAVITY * orography])
        self._constants = on_bands(sphere, constants, dtype).swapaxes(0, 1)
        self._fields = aligned(np.zeros((self._equations.rows, *self._constants.shape[2:]), dtype))

        self._inverse_laplacian = space.globe.inverse_laplacian.astype(dtype)
        # The divergence gets -∇² of the energy.
        self._scale = np.full(space.unit.shape, 1 / RADIUS, dtype)
        self._scale[L : 2 * L] *= n * (n + 1)

    def tendency(self, X: Array, about: list[Array] | None = None) -> Array:
        """What `tangent` and `adjoint` need to know of X is added to `about`."""
        e, spectra, fields = self._equations, self._with_potentials(X), self._fields
        spectra[self._vorticity] += self._coriolis
        out = np.zeros_like(spectra)
        for band, constants in enumerate(self._constants):
            fields[:CONSTANTS] = constants
            execute(self.tables, band, e.tendency, spectra, fields, fields, out)
            if about is not None:
                about.append(aligned(fields[: e.factors]))
        return self._rates(out)

    def tangent(self, about: list[Array], x: Array) -> Array:
        return self._rates(self._linear(about, self._equations.tangent, self._with_potentials(x)))

    def adjoint(self, about: list[Array], y: Array) -> Array:
        # Humidity is passive, so its adjoint stays zero if it starts so, as for a dry final norm.
        e, winds = self._equations if y[self._humidity].any() else self._dry, self._winds
        spectra = np.concatenate([-y[winds] / RADIUS, self._scale * y])
        out = self._linear(about, e.adjoint, spectra)
        out[winds.stop :][winds] += self._inverse_laplacian * out[winds]
        return out[winds.stop :]

    def _linear(self, about: list[Array], program: Program, spectra: Array) -> Array:
        out = np.zeros_like(spectra)
        for band, state in enumerate(about):
            execute(self.tables, band, program, spectra, state, self._fields, out)
        return out

    def _with_potentials(self, X: Array) -> Array:
        return np.concatenate([self._inverse_laplacian * X[self._winds], X])

    def _rates(self, out: Array) -> Array:
        """By parts, the curl and the divergence of a wind are minus its parts along ψ and χ."""
        rates = self._scale * out[self._winds.stop :]
        rates[self._winds] -= out[self._winds] / RADIUS
        return rates
