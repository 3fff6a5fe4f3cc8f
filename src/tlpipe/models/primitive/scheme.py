"""A semi-implicit leapfrog step, with its linear parts: gravity waves and diffusion."""

from typing import TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from tlpipe.models.primitive.space import RADIUS, REFERENCE_TEMPERATURE, Space
from tlpipe.numerics import air
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.products import combine

HYPERDIFFUSION_TIME = 6 * 3600.0  # of ∇⁴, at the truncation
DIFFUSIVITY = 10.0  # m2 s-1 at the ground
MIXING_DEPTH = 1000.0  # m
DRAG = 0.01  # the drag coefficient times a typical wind, m s-1
ASSELIN = 0.05

Pair: TypeAlias = tuple[Array, Array]  # the spectra at two time levels


class Leap:
    """From the older of two time levels, over the newer, to a third so many seconds later.

    It is linear in the pair and the tendency at the newer level. `kept` weighs the three levels
    into the one to leap from next. Backward in time, it has no vertical diffusion.
    """

    def __init__(self, space: Space, length: float, kept: list[float], dtype: DTypeLike) -> None:
        n, N, L = space.sphere.n, space.sphere.truncation, space.levels
        self.length, self.kept = length, kept
        self._waves = np.r_[L : 3 * L, 4 * L]  # the rows of divergence, T and ln pₛ
        self._by_n = np.argsort(n, kind="stable")
        self._by_m = np.argsort(self._by_n)
        self._implicit = _implicit(length / 2 * gravity_waves(space)).astype(dtype)
        self._vertical = _implicit(max(length, 0) * vertical_diffusion(space)).astype(dtype)
        rate = (n * (n + 1) / (N * (N + 1))) ** 2 / HYPERDIFFUSION_TIME
        self._horizontal = np.exp(-abs(length) * rate).astype(dtype)

    def forward(self, pair: Pair, tendency: Array) -> Pair:
        (old, now), (a, b, c) = pair, self.kept
        # The gravity waves are taken at the mean of the old and the new state, which is now + step.
        step = self._solve(self._implicit, combine(1.0, old, -1.0, now, self.length / 2, tendency))
        new = self._diffuse(self._vertical, combine(2.0, now, 2.0, step, -1.0, old))
        return combine(a, old, b, now, c, new), new

    def transposed(self, pair: Pair) -> tuple[Pair, Array]:
        (kept, new), (a, b, c) = pair, self.kept
        y = self._diffuse(self._vertical.mT, new + c * kept)
        step = self._solve(self._implicit.mT, y.copy())
        old, now = combine(a, kept, -1.0, y, 2.0, step), combine(b, kept, 2.0, y, -2.0, step)
        return (old, now), self.length * step

    def _solve(self, matrices: Array, x: Array) -> Array:
        waves = x[self._waves].take(self._by_n, axis=1, mode="wrap")
        solved = np.empty_like(waves)
        for n, matrix in enumerate(matrices):
            np.matmul(matrix, waves[:, n**2 : (n + 1) ** 2], out=solved[:, n**2 : (n + 1) ** 2])
        x[self._waves] = solved.take(self._by_m, axis=1, mode="wrap")
        return x

    def _diffuse(self, matrices: Array, x: Array) -> Array:
        layered = x[:-1].reshape(4, -1, x.shape[1])
        np.multiply(matrices @ layered, self._horizontal, out=layered)
        return x


def leaps(space: Space, dt: float, count: int, dtype: DTypeLike) -> list[Leap]:
    """The leaps of `count` steps of dt.

    The first step takes two leaps, by the midpoint rule: a forward step would amplify short waves,
    and singular vectors find that.
    """
    start = [Leap(space, length, [1.0, 0.0, 0.0], dtype) for length in (dt / 2, dt)]
    return start + [Leap(space, 2 * dt, [ASSELIN, 1 - 2 * ASSELIN, ASSELIN], dtype)] * (count - 1)


def gravity_waves(space: Space) -> Array:
    """The tendency of divergence, T and ln pₛ in isothermal air at rest: a matrix for each n."""
    L, alpha, thickness = space.levels, space.alpha, space.thickness
    n = np.arange(space.sphere.truncation + 1)[:, None, None]
    below = np.diag(alpha) + np.triu(np.tile(alpha + np.roll(alpha, 1), (L, 1)), 1)  # Φ / R by T
    heating = air.KAPPA * REFERENCE_TEMPERATURE * below.T * thickness / thickness[:, None]
    matrix = np.zeros((len(n), 2 * L + 1, 2 * L + 1))
    matrix[:, :L, L:] = n * (n + 1) * air.R * np.c_[below, np.full(L, REFERENCE_TEMPERATURE)]
    matrix[:, L:, :L] = -np.vstack([heating, thickness])
    return matrix / RADIUS


def vertical_diffusion(space: Space) -> Array:
    """The tendency matrices of vorticity, divergence, T and q, in s-1."""
    height = air.R * REFERENCE_TEMPERATURE / air.GRAVITY
    sigma = space.boundaries[1:-1]
    diffusivity = DIFFUSIVITY * np.exp(-((height * np.log(sigma) / MIXING_DEPTH) ** 2))
    conductance = diffusivity * (sigma / height) ** 2 / np.diff(space.sigma)
    difference = np.diff(np.eye(space.levels), axis=0)
    mixing = -(difference.T * conductance) @ difference / space.thickness[:, None]
    momentum = mixing.copy()
    momentum[-1, -1] -= DRAG / (height * space.thickness[-1])
    exner = space.sigma**air.KAPPA  # it is potential temperature that mixes
    return np.stack([momentum, momentum, exner[:, None] * mixing / exner, mixing])


def _implicit(change: Array) -> Array:
    return np.asarray(np.linalg.inv(np.eye(change.shape[-1]) - change), np.float64)
