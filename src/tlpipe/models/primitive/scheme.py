"""The linear parts of a semi-implicit leapfrog step: gravity waves and diffusion."""

from typing import NamedTuple

import numpy as np

from tlpipe.models.primitive.space import REFERENCE_TEMPERATURE, Space
from tlpipe.numerics import air
from tlpipe.numerics.arrays import Array

HYPERDIFFUSION_TIME = 6 * 3600.0  # of ∇⁴, at the truncation
DIFFUSIVITY = 10.0  # m2 s-1 at the ground
MIXING_DEPTH = 1000.0  # m
DRAG = 0.01  # the drag coefficient times a typical wind, m s-1
ASSELIN = 0.05


class Leap(NamedTuple):
    """The constants of one leap. They are arguments, so that all leaps share one compilation."""

    half: Array  # half its length, in s
    implicit: Array  # (n, row, row) over divergence, T and ln pₛ
    vertical: Array  # (field, level, level)
    horizontal: Array  # (n,)
    kept: Array  # the weights of the three time levels in the one to leap from next


def leaps(space: Space, waves: Array, dt: float, count: int) -> list[Leap]:
    """The leaps of `count` steps of dt, backward and without vertical diffusion if dt < 0.

    `waves` is the matrix of the gravity waves' tendency for each n. The first step takes two leaps,
    by the midpoint rule: a forward step would amplify short waves, and singular vectors find that.
    """
    N = space.sphere.truncation
    n = np.arange(len(waves))
    rate = (n * (n + 1) / (N * (N + 1))) ** 2 / HYPERDIFFUSION_TIME
    mixing = vertical_diffusion(space)

    def leap(length: float, kept: list[float]) -> Leap:
        return Leap(
            np.array(length / 2),
            _implicit(length / 2 * waves),
            _implicit(max(length, 0) * mixing),
            np.exp(-abs(length) * rate),
            np.array(kept),
        )

    start = [leap(dt / 2, [1.0, 0, 0]), leap(dt, [1.0, 0, 0])]
    return start + [leap(2 * dt, [ASSELIN, 1 - 2 * ASSELIN, ASSELIN])] * (count - 1)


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
