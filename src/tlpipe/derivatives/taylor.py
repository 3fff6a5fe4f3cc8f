"""The Taylor test: how fast the linearization error vanishes. It is shown, and decides nothing."""

from dataclasses import dataclass

import numpy as np

from tlpipe.derivatives.differences import Differences
from tlpipe.numerics.arrays import Array

CLEAR_OF_NOISE = 100  # times the noise: a remainder whose slope is good to 1%
LINEAR = 1e-9  # a remainder at the largest step below which the function counts as linear
DROPS_AWAY = 4  # a slope beyond this is that of a function which is linear near the state


@dataclass(frozen=True, eq=False)
class TaylorCurve:
    """|f(X + h x) − f(X) − h f'(X) x|, the root mean square of the components' relative ones."""

    steps: Array
    remainders: Array
    slope: float  # at the smallest h clear of noise; infinite if f is linear, NaN if noise hides it


def taylor_curve(
    differences: Differences, found: Array, size: Array, components: np.ndarray
) -> TaylorCurve:
    def rms(values: Array) -> Array:
        return np.sqrt(np.mean((values / size)[..., components] ** 2, axis=-1))

    h = differences.steps
    remainders = h * rms(differences.forward - found)
    noise = np.fmax(rms(differences.noise), remainders[-1])
    slopes = np.diff(np.log(remainders)) / np.diff(np.log(h))
    last = max(np.flatnonzero(remainders > CLEAR_OF_NOISE * noise), default=0)
    if not last:
        return TaylorCurve(h, remainders, np.inf if remainders[1] < LINEAR else np.nan)
    slope = slopes[last - 1] if slopes[last] < DROPS_AWAY else np.inf
    return TaylorCurve(h, remainders, float(slope))
