"""The tendency of the primitive equations, its tangent and its adjoint, by the transform method.

Spectra are those of `ColumnTransforms`: ζ, D, T, q, and ln pₛ repeated on every level.
"""

import numpy as np

from tlpipe.models.primitive import equations as e
from tlpipe.models.primitive.space import RADIUS, Space
from tlpipe.numerics import air
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.spectral.columns import ColumnTransforms, Term, values
from tlpipe.numerics.spectral.transforms import EASTWARD, NORTHWARD

OMEGA = 7.292e-5
ZETA, D, T, Q, PI, PSI, CHI = range(7)  # the last two are the streamfunction and the potential


def _winds(u: int, v: int) -> list[Term]:
    east = [(u, 1, EASTWARD, CHI), (u, -1, NORTHWARD, PSI)]
    return [*east, (v, 1, NORTHWARD, CHI), (v, 1, EASTWARD, PSI)]


def _gradient(east: int, north: int, spectrum: int) -> list[Term]:
    return [(east, 1, EASTWARD, spectrum), (north, 1, NORTHWARD, spectrum)]


# The fields that the equations need, and those that they give. The adjoint swaps the two.
READS = np.array(
    _winds(e.U, e.V)
    + values({e.ETA: ZETA, e.G: D, e.T: T, e.Q: Q})
    + _gradient(e.T_X, e.T_Y, T)
    + _gradient(e.Q_X, e.Q_Y, Q)
    + _gradient(e.PI_X, e.PI_Y, PI)
)
WRITES = np.array(_winds(e.DU, e.DV) + values({e.ENERGY: D, e.DT: T, e.DQ: Q, e.G: PI}))
DRY_READS, DRY_WRITES = (terms[terms[:, -1] != Q] for terms in (READS, WRITES))


def to_columns(spectra: Array, transforms: ColumnTransforms, repeat: bool = True) -> Array:
    """Spectra as `Space.spectra` gives them, in the layout of the transforms.

    `repeat` puts ln pₛ on every level. Without it, this is the transpose of `from_columns`.
    """
    x, L = transforms.spectra(PI + 1), transforms.levels
    x[:PI, :, :L] = spectra[:-1].reshape(PI, L, -1).mT
    x[PI, :, : L if repeat else 1] = spectra[-1, :, None]
    return x


def from_columns(x: Array, levels: int, total: bool = False) -> Array:
    """Spectra in the layout of the transforms, as `Space.spectra` gives them.

    `total` sums ln pₛ over the levels, which makes this the transpose of `to_columns`.
    """
    log_ps = x[PI, :, : levels if total else 1].sum(axis=1)
    return np.vstack([*x[:PI, :, :levels].mT, log_ps])


class Dynamics:
    """The tendency without diffusion, over an `orography` that is a spectrum in m."""

    def __init__(self, space: Space, transforms: ColumnTransforms, orography: Array) -> None:
        sphere, dtype, L = space.sphere, transforms.dtype, space.levels
        self._transforms, self._fields = transforms, transforms.fields(e.FIELDS)
        self._given, self._made = transforms.spectra(CHI + 1), transforms.spectra(CHI + 1)
        self._values = self._fields[0, :-1].size
        everywhere = np.arange(transforms.depth) < L

        def by_harmonic(factors: Array) -> Array:
            return np.outer(factors, everywhere).astype(dtype)

        f = 2 * OMEGA * RADIUS * np.sin(np.radians(sphere.lat))[:, None] * np.ones(len(sphere.lon))
        self._coriolis = by_harmonic(sphere.to_spectrum(f))
        self._inverse_laplacian = by_harmonic(space.globe.inverse_laplacian)
        self._minus_laplacian = by_harmonic(sphere.n * (sphere.n + 1) / RADIUS)
        self._ground = self._minus_laplacian * by_harmonic(air.GRAVITY * orography)

        # Matrices over the levels. F takes G to its integral down to the foot of each layer.
        F = np.tril(np.tile(space.thickness, (L, 1)))
        sigma_dot = space.boundaries[1:, None] * F[-1] - F
        w = np.append(0.5 / np.diff(space.sigma), 0)[:, None] * sigma_dot
        self._w, self._lifting, self._geopotential, self._mass = transforms.on_columns(
            np.array([w, space.lifting, air.R * space.heights, np.tile(-F[-1] / RADIUS, (L, 1))])
        )

    def tendency(self, X: Array, about: list[Array] | None = None) -> Array:
        """What `tangent` and `adjoint` need to know of X is added to `about`."""
        self._begin(X)
        self._given[ZETA] += self._coriolis
        for band in self._transforms.bands:
            self._forward(band, 0.5, self._fields)
            if about is not None:
                about.append(self._transforms.fields(e.FACTORS))
                about[-1][...] = self._fields[: e.FACTORS]
        rates = self._rates(X)
        rates[D] += self._ground
        return rates

    def tangent(self, about: list[Array], x: Array) -> Array:
        self._begin(x)
        for band, state in enumerate(about):
            self._forward(band, 1.0, state)
        return self._rates(x)

    def adjoint(self, about: list[Array], y: Array) -> Array:
        given, made, fields = self._given, self._made, self._fields
        np.multiply(y[:T], -1 / RADIUS, out=given[PSI:])
        np.multiply(y[T:PI], 1 / RADIUS, out=given[T:PI])
        np.multiply(y[D], self._minus_laplacian, out=given[D])
        np.matmul(y[PI], self._mass.T, out=given[PI])
        made.fill(0)
        writes, reads, w, lifting = WRITES, READS, self._w.T.copy(), self._lifting.T.copy()
        if not y[Q].any():  # humidity is passive, so with a dry final norm it stays out
            writes, reads, fields[e.DQ] = DRY_WRITES, DRY_READS, 0
        for band, state in enumerate(about):
            self._transforms.synthesize(band, writes, given, fields)
            flat = self._values, _flat(state), _flat(fields)
            e.rates_adjoint(*flat)
            fields[e.G] += fields[e.W] @ w
            fields[e.G] -= fields[e.OMEGA] @ lifting
            e.pressure_advection_adjoint(*flat)
            self._transforms.project(band, reads, fields, made)
        out = made[:PSI].copy()
        out[:T] += self._inverse_laplacian * made[PSI:]
        out[T] += given[D] @ self._geopotential.T
        return out

    def _begin(self, X: Array) -> None:
        self._given[:PSI] = X
        np.multiply(self._inverse_laplacian, X[:T], out=self._given[PSI:])
        self._made.fill(0)

    def _forward(self, band: int, share: float, state: Array) -> None:
        fields = self._fields
        flat = share, self._values, _flat(state), _flat(fields)
        self._transforms.synthesize(band, READS, self._given, fields)
        e.pressure_advection(*flat)
        np.matmul(fields[e.G], self._w, out=fields[e.W])
        fields[e.OMEGA] -= fields[e.G] @ self._lifting
        e.rates(*flat)
        self._transforms.project(band, WRITES, fields, self._made)

    def _rates(self, X: Array) -> Array:
        """By parts, the curl and the divergence of a wind are minus its parts along ψ and χ."""
        made, out = self._made, np.empty_like(X)
        np.multiply(made[PSI:], -1 / RADIUS, out=out[:T])
        np.multiply(made[T:PI], 1 / RADIUS, out=out[T:PI])
        out[D] += self._minus_laplacian * (made[D] + X[T] @ self._geopotential)
        np.matmul(made[PI], self._mass, out=out[PI])
        return out


def _flat(fields: Array) -> Array:
    return fields.reshape(len(fields), -1)
