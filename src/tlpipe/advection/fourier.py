"""What one wave on a periodic line undergoes in n steps: (14) to (22).

Lengths are in grid lengths, so Δλ = 1 and δω t = n δα. `theta` is m Δλ, and n may be fractional.
"""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tlpipe.advection.interpolation import SCHEMES, require_scheme
from tlpipe.advection.kernels import SNAP
from tlpipe.numerics.arrays import Array

Real: TypeAlias = Array | float
Complex: TypeAlias = NDArray[np.complex128]

ANALYSED = (*SCHEMES, "exact")


class Expansion(NamedTuple):
    """The coefficients of (19). Where α lies on a grid point they are (20) and (21)."""

    c0: Complex
    l1: Complex
    l2: Complex
    q1: Complex
    q2: Complex

    def error(self, shift: Real, d_amplitude: Real = 0.0) -> Complex:
        """(ΔF - δF)/F to second order in the shift n δα and in δF₀/F₀."""
        first = self.l1 * d_amplitude + self.l2 * shift
        return self.c0 + first + (self.q1 * d_amplitude + self.q2 * shift) * shift


def interval(alpha: Real) -> Array:
    """p, such that α̂ = α - p lies in (0, 1] for either sign of α."""
    return np.ceil(np.asarray(alpha) - SNAP) - 1


@dataclass(frozen=True, eq=False)
class Wave:
    scheme: str
    theta: Real

    def __post_init__(self) -> None:
        require_scheme(self.scheme, ANALYSED)

    def response(self, alpha: Real, derivative: int = 0, p: Real | None = None) -> Complex:
        """A of (8) or (14), or a derivative by α. Another p continues that interval's formula."""
        if self.scheme == "exact":
            return np.asarray((-1j * self.theta) ** derivative * np.exp(-1j * alpha * self.theta))
        p = interval(alpha) if p is None else p
        weight = self._weight(alpha - p, derivative) * np.exp(-1j * self.theta)
        weight += (-1) ** derivative * self._weight(1 - alpha + p, derivative)
        return np.asarray(weight * np.exp(-1j * p * self.theta))

    def amplitude(self, alpha: Real, n: Real, p: Real | None = None) -> Complex:
        """F/F₀ = Aⁿ, on the branch whose phase follows that of the true solution."""
        phase = alpha * self.theta
        return (self.response(alpha, 0, p) * np.exp(1j * phase)) ** n * np.exp(-1j * n * phase)

    def difference(self, alpha: Real, d_alpha: Real, n: Real, d_amplitude: Real = 0.0) -> Complex:
        """ΔF/F₀, which is (17) for exact interpolation. `d_amplitude` is δF₀/F₀."""
        return (1 + d_amplitude) * self.amplitude(alpha + d_alpha, n) - self.amplitude(alpha, n)

    def tangent(self, alpha: Real, d_alpha: Real, n: Real, d_amplitude: Real = 0.0) -> Complex:
        """δF/F₀ of (15) and (16)."""
        growth = n * d_alpha * self.response(alpha, 1) / self.response(alpha)
        return (d_amplitude + growth) * self.amplitude(alpha, n)

    def expansion(self, alpha: Real, d_alpha: Real, n: Real) -> Expansion:
        """(19), which is (18) for exact interpolation."""
        q = interval(alpha + d_alpha)
        A, slope, bend = (self.response(alpha, k, q) for k in range(3))
        ratio = self.amplitude(alpha, n, q) / self.amplitude(alpha, n)
        q1 = ratio * slope / A
        q2 = ratio * (bend + (n - 1) * slope**2 / A) / (2 * n * A)
        l2 = q1 - self.response(alpha, 1) / self.response(alpha)
        return Expansion(ratio - 1, ratio - 1, l2, q1, q2)

    def kink_error(self, alpha: Real, d_alpha: Real, n: Real) -> Complex:
        """(22): the first-order part of (ΔF - δF)/F, if α + δα lies in the next interval."""
        p, q = interval(alpha), interval(alpha + d_alpha)
        crossed = np.maximum(p, q)
        jump = self.response(crossed, 1, q) - self.response(crossed, 1, p)
        return jump / self.response(crossed) * n * (alpha + d_alpha - crossed)

    def _weight(self, a: Real, derivative: int) -> Real:
        """a + γ (a³ - a), with γ of (A4)."""
        sine2 = np.sin(self.theta / 2) ** 2
        gamma = {
            "linear": 0 * sine2,
            "lagrange": -2 / 3 * sine2,
            "spline": -2 * sine2 / (np.cos(self.theta) + 2),
        }[self.scheme]
        straight, cubic = [(a, a**3 - a), (1, 3 * a**2 - 1), (0, 6 * a)][derivative]
        return straight + gamma * cubic
