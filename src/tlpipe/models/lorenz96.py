"""The model of Lorenz (1996). One time unit stands for five days."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from tlpipe.errors import InputError
from tlpipe.models import lorenz96_kernels as kernels
from tlpipe.models.base import Stages, TendencyModel, require_positive
from tlpipe.numerics.arrays import Array, as_states, over_members


@dataclass(frozen=True)
class Lorenz96(TendencyModel):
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

    # The rest gives what the general code would, in fewer calls.

    @property
    def _is_compiled(self) -> bool:
        """A subclass may have other equations."""
        return type(self) is Lorenz96

    def _compiled_run(self, X: Array, steps: int) -> Array:
        X = as_states(X, self.size)
        out = kernels.run(float(self.forcing), float(self.dt), int(steps), int(self.size), _flat(X))
        return out.reshape(5, *X.shape)

    def _run(self, X: Array, steps: int, done: int = 0) -> Array:
        if self._is_compiled and np.isfinite(final := self._compiled_run(X, steps)[-1]).all():
            return final.copy()
        return super()._run(X, steps, done)  # which finds the time of a blow-up

    def _stages(self, X: Array) -> tuple[Stages, Array]:
        if not self._is_compiled:
            return super()._stages(X)
        out = self._compiled_run(X, 1)
        return out[:-1], out[-1]

    def _run_tangent(self, X: Array, x: Array, steps: int) -> Array:
        if not self._is_compiled:
            return super()._run_tangent(X, x, steps)
        X = np.broadcast_to(as_states(X, self.size), x.shape)
        constants = float(self.forcing), float(self.dt), int(steps), int(self.size)
        return kernels.run_tangent(*constants, _flat(X), _flat(x)).reshape(x.shape)

    def _linear_step(
        self,
        points: Any,
        weights: Sequence[float],
        x: Array,
        adjoint: bool = False,
        backward: bool = False,
    ) -> tuple[Stages, Array]:
        if not self._is_compiled:
            return super()._linear_step(points, weights, x, adjoint, backward)
        about, x = np.asarray(points, np.float64), as_states(x, self.size)
        if about.shape[2:] != x.shape:
            x = np.broadcast_to(x, np.broadcast_shapes(x.shape, about.shape[2:]))
            about = np.expand_dims(about, tuple(range(2, 4 + x.ndim - about.ndim)))
            about = np.broadcast_to(about, (*about.shape[:2], *x.shape))
        about, alphas = _flat(about).reshape(4 * len(weights), x.size), np.array(weights, float)
        dt = float(-self.dt if backward else self.dt)
        out = kernels.linear_step(adjoint, dt, int(self.size), about, alphas, _flat(x))
        out = out.reshape(5, *x.shape)
        return out[:-1], out[-1]


def _flat(values: Array) -> Array:
    """Writable too, since a kernel would be compiled again for an array that is not."""
    return values.ravel() if values.flags.writeable else values.flatten()
