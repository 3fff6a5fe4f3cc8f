"""The model of Lorenz (1996). One time unit stands for five days."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np

from tlpipe.errors import InputError
from tlpipe.models import lorenz96_kernels as kernels
from tlpipe.models.base import require_positive
from tlpipe.models.compiled_steps import CompiledSteps
from tlpipe.numerics.arrays import Array, as_states, over_members


@dataclass(frozen=True)
class Lorenz96(CompiledSteps):
    """dXᵢ/dt = Xᵢ₋₁ (Xᵢ₊₁ - Xᵢ₋₂) - Xᵢ + F on a circle: Stappers and Barkmeijer (2012), (B.1)."""

    size: int = 40
    forcing: float = 8.0
    dt: float = 0.01

    def __post_init__(self) -> None:
        if not isinstance(self.size, Integral) or self.size < 1:
            raise InputError(f"size is {self.size!r}. Give a whole number above zero.")
        if not np.isfinite(self.forcing):
            raise InputError(f"forcing is {self.forcing}. Give a finite number.")
        require_positive(dt=self.dt)

    def tendency(self, X: Array) -> Array:
        return over_members(kernels.tendency, float(self.forcing), self.size, X)

    def tangent(self, X: Array, x: Array) -> Array:
        return over_members(kernels.linear, False, self.size, X, x)

    def adjoint(self, X: Array, y: Array) -> Array:
        return over_members(kernels.linear, True, self.size, X, y)

    @property
    def energy_sphere(self) -> tuple[float, float]:
        """Each coordinate of the centre, and the radius, of the sphere C on which dE/dt = 0."""
        return self.forcing / 2, abs(self.forcing) / 2 * self.size**0.5

    def initial_state(self, rng: np.random.Generator) -> Array:
        centre, radius = self.energy_sphere
        return centre + self.random_perturbation(rng, radius)

    @property
    def _is_compiled(self) -> bool:
        return type(self) is Lorenz96

    def _run_kernel(self, steps: int, X: Array) -> Array:
        return kernels.run(float(self.forcing), float(self.dt), steps, X.shape[1], X.ravel())

    def _linear_kernel(
        self, adjoint: bool, dt: float, points: Array, weights: Array, x: Array
    ) -> Array:
        points = points.reshape(4 * len(weights), x.size)
        return kernels.linear_step(adjoint, dt, x.shape[1], points, weights, x.ravel())

    def _run_tangent(self, X: Array, x: Array, steps: int) -> Array:
        if not self._is_compiled:
            return super()._run_tangent(X, x, steps)
        X = np.broadcast_to(as_states(X, self.size), x.shape)
        constants = float(self.forcing), float(self.dt), int(steps), x.shape[-1]
        return kernels.run_tangent(*constants, X.flatten(), x.flatten()).reshape(x.shape)
