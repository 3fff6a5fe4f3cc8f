"""The model of Lorenz (1996). One time unit stands for five days."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from tlpipe.errors import InputError
from tlpipe.models import lorenz96_kernels as kernels
from tlpipe.models.base import TendencyModel, require_positive
from tlpipe.models.compiled_steps import CompiledSteps
from tlpipe.models.schemes import Scheme
from tlpipe.numerics.arrays import Array, as_rows, as_states, over_members


@dataclass(frozen=True)
class Lorenz96(TendencyModel):
    """The model of Lorenz (1996): waves of one quantity on a circle of latitude.

    Its equation is dXᵢ/dt = Xᵢ₋₁ (Xᵢ₊₁ - Xᵢ₋₂) - Xᵢ + F, in pure numbers. It is bilinear: no term
    is more than a product of two values. One time unit stands for five days.

    Attributes:
        size: The number of points on the circle.
        forcing: F. With the default of 8 the model is chaotic.
        dt: The time step, in model time units.

    Examples:
        >>> import numpy as np
        >>> from tlpipe.models import Lorenz96
        >>> model, rng = Lorenz96(), np.random.default_rng(0)
        >>> X = model.run(model.initial_state(rng), steps=2000)  # spin it up
        >>> x = model.random_perturbation(rng, norm=0.1)
        >>> print(X.shape, model.norm(x).round(3))
        (40,) 0.1
    """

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
        """The sphere of states on which the energy ½ ‖X‖² neither grows nor falls.

        It is given as a pair: the value of each coordinate at the centre, and the radius.
        """
        return self.forcing / 2, abs(self.forcing) / 2 * self.size**0.5

    def initial_state(self, rng: np.random.Generator) -> Array:
        centre, radius = self.energy_sphere
        return centre + self.random_perturbation(rng, radius)

    def __tlpipe_scheme__(self) -> Scheme:
        return _Steps(self) if type(self) is Lorenz96 else super().__tlpipe_scheme__()


class _Steps(CompiledSteps):
    def _run_kernel(self, steps: int, X: Array) -> Array:
        return self._runs(steps, 5 if steps == 1 else 1, X)[:, 0]

    def _linear_kernel(
        self, adjoint: bool, dt: float, points: Array, weights: Array, x: Array
    ) -> Array:
        points = points.reshape(4, len(weights), x.size)
        return kernels.sweep(adjoint, False, dt, 1, x.shape[1], points, weights, x.reshape(1, -1))

    def run_stages(self, X: Array, steps: int) -> Array:
        return self._runs(steps, 4 * steps + 1, as_states(X, self.model.size))[:, 0]

    def run_tangent(self, X: Array, x: Array, steps: int) -> Array:
        return self._runs(steps, 1, *np.broadcast_arrays(as_states(X, self.model.size), x))[0, 1]

    def run_adjoint(self, X: Array, y: Array, steps: int) -> Array:
        points = self.run_stages(X, steps)[:-1].reshape(steps, 4, 1, *X.shape)
        return self.sweep(points, [1.0], y, 4 * steps, adjoint=True)[-1]

    def sweep(
        self, points: Array, weights: Sequence[float], x: Array, every: int, adjoint: bool = False
    ) -> Array:
        shape = points.shape[3:]
        if x.shape[-len(shape) :] != shape:
            return super().sweep(points, weights, x, every, adjoint)
        copies, values = math.prod(x.shape[: -len(shape)]), math.prod(shape)
        about = as_rows(points).reshape(4 * len(points), len(weights), values)
        vectors = as_rows(x).reshape(copies, values)
        constants = adjoint, adjoint, float(self.model.dt), int(every), x.shape[-1]
        out = kernels.sweep(*constants, about, np.array(weights, np.float64), vectors)
        return out.reshape(len(out), *x.shape)

    def _runs(self, steps: int, kept: int, *starts: Array) -> Array:
        rows = np.array(starts, np.float64, order="C").reshape(len(starts), -1, self.model.size)
        out = kernels.run(
            float(self.model.forcing), float(self.model.dt), int(steps), int(kept), rows
        )
        return out.reshape(kept, len(starts), *starts[0].shape)
