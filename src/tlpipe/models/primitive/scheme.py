"""A semi-implicit leapfrog step, with its linear parts: gravity waves and diffusion."""

from functools import partial
from typing import TypeAlias

import numpy as np

from tlpipe.models.primitive.dynamics import PI, D, T
from tlpipe.models.primitive.space import RADIUS, REFERENCE_TEMPERATURE, Space
from tlpipe.numerics import air
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.jit.compiled import kernel
from tlpipe.numerics.spectral.columns import ColumnTransforms

HYPERDIFFUSION_TIME = 6 * 3600.0  # of ∇⁴, at the truncation
DIFFUSIVITY = 10.0  # the default, in m2 s-1 at the ground
MIXING_DEPTH = 1000.0  # m, the height at which the diffusivity has fallen by a factor of e
DRAG = 0.01  # the drag coefficient times a typical wind, m s-1
ASSELIN = 0.05  # the time filter that keeps odd and even steps together
MASS = slice(T, None, PI - T)  # the two fields that gravity waves couple with the divergence

Pair: TypeAlias = tuple[Array, Array]  # the spectra at two time levels


class Leap:
    """One leapfrog step: from the old time level to a new one, `length` seconds later.

    It is linear in the old level, the present level and the tendency at the present level. `kept`
    has the weights of these three levels (old, present, new) in the next step's old level, which
    is how the time filter acts. A step backward in time has no vertical diffusion.
    """

    def __init__(
        self,
        space: Space,
        transforms: ColumnTransforms,
        diffusivity: float,
        length: float,
        kept: list[float],
    ) -> None:
        n, N = space.sphere.n[:, None], space.sphere.truncation
        self.length, self.kept = length, kept
        self._waves = _Implicit(space, transforms, length / 2)
        change = max(length, 0) * vertical_diffusion(space, diffusivity)
        implicit = np.asarray(np.linalg.inv(np.eye(space.levels) - change), np.float64)
        self._vertical = transforms.on_columns(implicit)
        rate = (n * (n + 1) / (N * (N + 1))) ** 2 / HYPERDIFFUSION_TIME * np.ones(transforms.depth)
        self._horizontal = np.exp(-abs(length) * rate).astype(transforms.dtype)

    def forward(self, pair: Pair, tendency: Array) -> Pair:
        (old, now), (a, b, c) = pair, self.kept
        # The gravity waves are taken at the mean of the old and the new state, which is now + step.
        step = self._waves.solve(_combine(1.0, old, -1.0, now, self.length / 2, tendency))
        new = self._diffuse(self._vertical, _combine(2.0, now, 2.0, step, -1.0, old))
        return _combine(a, old, b, now, c, new), new

    def transposed(self, pair: Pair) -> tuple[Pair, Array]:
        (kept, new), (a, b, c) = pair, self.kept
        y = self._diffuse(self._vertical.mT, new + c * kept)
        step = self._waves.transposed(y.copy())
        old, now = _combine(a, kept, -1.0, y, 2.0, step), _combine(b, kept, 2.0, y, -2.0, step)
        return (old, now), self.length * step

    def _diffuse(self, matrices: Array, x: Array) -> Array:
        np.multiply(x[:PI] @ matrices, self._horizontal, out=x[:PI])
        return x


class _Implicit:
    """A backward Euler step of the gravity waves, in place. Each vertical mode is on its own."""

    def __init__(self, space: Space, transforms: ColumnTransforms, length: float) -> None:
        force, response = (length * matrices for matrices in gravity_waves(space))
        root = np.sqrt(space.thickness)  # in these units the waves' matrix is symmetric
        eigenvalues, modes = np.linalg.eigh(root[:, None] * (force @ response).sum(axis=0) / root)
        self._force, self._response = transforms.on_columns(np.array([force, response]))
        self._modes, self._levels = transforms.on_columns(
            np.array([modes.T * root, modes / root[:, None]])
        )
        n = space.sphere.n[:, None] * np.ones(transforms.depth)
        self._wavenumber2 = (n * (n + 1)).astype(transforms.dtype)
        eigenvalues = np.pad(eigenvalues, (0, transforms.depth - space.levels))
        self._slowing = (1 / (1 + self._wavenumber2 * eigenvalues)).astype(transforms.dtype)

    def solve(self, x: Array) -> Array:
        x[D] += self._wavenumber2 * (x[T] @ self._force[0] + x[PI] @ self._force[1])
        x[D] = (x[D] @ self._modes * self._slowing) @ self._levels
        x[MASS] -= x[D] @ self._response
        return x

    def transposed(self, y: Array) -> Array:
        y[D] -= y[T] @ self._response[0].T + y[PI] @ self._response[1].T
        y[D] = (y[D] @ self._levels.T * self._slowing) @ self._modes.T
        y[MASS] += (self._wavenumber2 * y[D]) @ self._force.mT
        return y


def leaps(
    space: Space, transforms: ColumnTransforms, diffusivity: float, dt: float, count: int
) -> list[Leap]:
    """The leaps of `count` steps of dt.

    The first step takes two leaps, by the midpoint rule: a forward step would amplify short waves,
    and singular vectors find that.
    """
    leap = partial(Leap, space, transforms, diffusivity)
    start = [leap(length, [1.0, 0.0, 0.0]) for length in (dt / 2, dt)]
    return start + [leap(2 * dt, [ASSELIN, 1 - 2 * ASSELIN, ASSELIN])] * (count - 1)


def gravity_waves(space: Space) -> tuple[Array, Array]:
    """In isothermal air at rest, ∂D/∂t = n (n + 1) (A₀ T + A₁ ln pₛ) and ∂(T, ln pₛ)/∂t = -B D.

    A and B are each two matrices over the levels.
    """
    mean = np.tile(space.thickness, (space.levels, 1))
    force = air.R * np.array([space.heights, REFERENCE_TEMPERATURE * mean])
    response = np.array([air.KAPPA * REFERENCE_TEMPERATURE * space.lifting, mean])
    return force / RADIUS, response / RADIUS


def vertical_diffusion(space: Space, diffusivity: float = DIFFUSIVITY) -> Array:
    """The tendency matrices of vorticity, divergence, T and q, in s-1."""
    height = air.R * REFERENCE_TEMPERATURE / air.GRAVITY
    sigma = space.boundaries[1:-1]
    K = diffusivity * np.exp(-((height * np.log(sigma) / MIXING_DEPTH) ** 2))
    conductance = K * (sigma / height) ** 2 / np.diff(space.sigma)
    difference = np.diff(np.eye(space.levels), axis=0)
    mixing = -(difference.T * conductance) @ difference / space.thickness[:, None]
    momentum = mixing.copy()
    momentum[-1, -1] -= DRAG / (height * space.thickness[-1])
    exner = space.sigma**air.KAPPA  # it is potential temperature that mixes
    return np.stack([momentum, momentum, exner[:, None] * mixing / exner, mixing])


@kernel
def _combine(a: float, x: Array, b: float, y: Array, c: float, z: Array) -> Array:
    """a x + b y + c z in one pass, in the precision of x."""
    number, out = x.dtype.type, np.empty(x.shape, x.dtype)
    for i in range(x.size):
        out.flat[i] = number(a) * x.flat[i] + number(b) * y.flat[i] + number(c) * z.flat[i]
    return out
