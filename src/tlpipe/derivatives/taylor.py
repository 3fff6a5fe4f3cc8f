"""The Taylor test: how fast the linearization error vanishes. It is shown, and decides nothing."""

from dataclasses import dataclass

import numpy as np

from tlpipe.derivatives.standard import STEPS, Standard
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


def taylor_curve(standard: Standard, X: Array, x: Array, outputs: np.ndarray) -> TaylorCurve:
    """The curve of these outputs, at X and in the direction x."""

    def rms(values: Array) -> float:
        return float(np.sqrt(np.mean((values / standard.size)[outputs] ** 2)))

    here, found, noise = standard.f(X), standard.claim(X, x), rms(standard.noise)
    # Down to where noise is 3% of a step, or to the square root of double precision.
    h = STEPS[: np.clip(np.count_nonzero(30 * noise < STEPS), 4, 13)]
    remainders = np.array([rms(standard.f(X + step * x) - here - step * found) for step in h])
    noise = np.fmax(noise, remainders[-1])
    slopes = np.diff(np.log(remainders)) / np.diff(np.log(h))
    last = max(np.flatnonzero(remainders > CLEAR_OF_NOISE * noise), default=0)
    if not last:
        return TaylorCurve(h, remainders, np.inf if remainders[1] < LINEAR else np.nan)
    slope = slopes[last - 1] if slopes[last] < DROPS_AWAY else np.inf
    return TaylorCurve(h, remainders, float(slope))
