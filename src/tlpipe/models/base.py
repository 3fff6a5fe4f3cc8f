"""The model interface. Upper-case X is a state, lower-case x and y are perturbations."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from tlpipe.errors import BlowUpError, InputError
from tlpipe.numerics.arrays import Array, as_states, dot
from tlpipe.numerics.rk4 import StageFunction, rk4
from tlpipe.numerics.weights import diagonal

if TYPE_CHECKING:
    import xarray as xr

Stages: TypeAlias = list[Array] | Array  # one state for each stage of a step


class Units(NamedTuple):
    """How results are labelled, in the notation of the CF conventions."""

    state: str = "1"
    norm: str = "1"
    time: str = "1"
    time_scale: float = 1.0  # one `time` in the units of dt
    state_name: str = "model state"


class Model(ABC):
    """What every method can rely on. Subclass `TendencyModel` or `StepModel`.

    The names with an underscore are the inner interface: all of tlpipe may use them, but they may
    change between releases. docs/architecture.md has them in a table.
    """

    size: int
    dt: float
    units = Units()

    # A model from a user's file may differ in these.
    _carried = 0  # values at the end of the state, such as a clock, that have no derivative
    _precision = float(np.finfo(np.float64).eps)  # the relative noise in the model's results
    _tangent_error = 0.0  # the relative error of a tangent by finite differences
    _scale: Array | None = None  # each value's typical size, if it was given
    _lacks: Mapping[str, str] = {}  # "tangent" or "adjoint", and why
    _takes_batches = True  # one call serves several states, so rounding may depend on the batch
    _calls_per_tangent = 1  # of the model's own functions
    _notes: tuple[str, ...] = ()  # sentences on how the model is run, for a report
    _warnings: tuple[str, ...] = ()  # sentences on what is probably a mistake

    @abstractmethod
    def step(self, X: Array) -> Array:
        """The state one time step later."""

    @abstractmethod
    def tangent(self, X: Array, x: Array) -> Array:
        """The derivative at X of the model's tendency, or else of its step, applied to x."""

    @abstractmethod
    def adjoint(self, X: Array, y: Array) -> Array:
        """The plain transpose of `tangent`, applied to y."""

    def inner(self, x: Array, y: Array) -> Array:
        """The inner product in which perturbations are compared; by default Euclidean."""
        return dot(as_states(x, self.size), as_states(y, self.size))[..., 0][()]

    def norm(self, x: Array) -> Array:
        return np.sqrt(self.inner(x, x))

    def random_perturbation(self, rng: np.random.Generator, norm: float) -> Array:
        """White noise in the model's coordinates, scaled to this norm."""
        x = rng.standard_normal(self.size)
        return norm * x / self.norm(x)

    def initial_state(self, rng: np.random.Generator) -> Array:
        """A random state from which to spin up."""
        return rng.standard_normal(self.size)

    def run(self, X: Array, steps: int) -> Array:
        """The state after so many steps."""
        X = as_states(X, self.size)
        if steps < 0:
            raise InputError(f"Cannot run {steps} steps. Give zero or more.")
        if not np.isfinite(X).all():
            raise InputError("The initial state holds NaN or infinity. Give finite values.")
        return self._run(X, steps) if steps else X.copy()

    def to_flat(self, state: Any, t: ArrayLike = 0.0) -> Array:
        """The flat array of a state at time t, given in the form that the model's own code uses."""
        return as_states(state, self.size).copy()

    def from_flat(self, X: Array) -> Any:
        """The state in the form that the model's own code uses."""
        return as_states(X, self.size).copy()

    def time_of(self, X: Array) -> Array:
        """The time that a flat state carries; zero if the model does not depend on the time."""
        return np.zeros(as_states(X, self.size).shape[:-1])[()]

    # Running.

    def _run(self, X: Array, steps: int, done: int = 0) -> Array:
        """Go on, after `done` steps, for one or more, and watch for a blow-up."""
        for step in range(done + 1, done + steps + 1):
            with np.errstate(over="ignore", invalid="ignore"):
                X = self.step(X)
            if not np.isfinite(X).all():
                time = step * self.dt / self.units.time_scale
                unit = "time units" if self.units.time == "1" else self.units.time
                first = self._component(int(np.argwhere(~np.isfinite(X))[0, -1]))
                raise BlowUpError(
                    f"{self._where()} blew up at t = {time:g} {unit} (step {step}), first in "
                    f"{first}. Unless a value has left a function's domain there, the time "
                    f"step, dt = {self.dt:g}, is probably too long for so strong a flow. "
                    "Shorten dt, or weaken the forcing or the perturbation."
                )
        return X

    # Whole runs. A model may override these four to do them faster than a step at a time.

    def _run_stages(self, X: Array, steps: int) -> Array:
        """The states at each stage of each step from X, and at the end."""
        kept: list[Array] = []
        for _ in range(steps):
            stages, X = self._stages(X)
            kept.extend(stages)
        return np.array([*kept, X])

    def _run_tangent(self, X: Array, x: Array, steps: int) -> Array:
        """x after so many steps of the standard tangent linear model about the run from X."""
        for _ in range(steps):
            stages, X = self._stages(X)
            x = self._linear_step([[stage] for stage in stages], [1.0], x)[1]
        return x

    def _run_adjoint(self, X: Array, y: Array, steps: int) -> Array:
        """The transpose of `_run_tangent`, applied to y."""
        kept = []
        for _ in range(steps):
            stages, X = self._stages(X)
            kept.append([[stage] for stage in stages[::-1]])
        for points in reversed(kept):
            y = self._linear_step(points, [1.0], y, adjoint=True)[1]
        return y

    def _sweep(
        self, points: Array, weights: Sequence[float], x: Array, every: int, adjoint: bool = False
    ) -> Array:
        """x at every so many stages of a linear run about points[step, stage, j].

        The adjoint takes the points in reverse.
        """
        kept = np.empty((len(points) * points.shape[1] // every + 1, *x.shape))
        for step, about in enumerate(points[::-1, ::-1] if adjoint else points):
            stages, x = self._linear_step(about, weights, x, adjoint)
            for count, stage in enumerate(stages, step * len(stages)):
                if count % every == 0:
                    kept[count // every] = stage
        kept[-1] = x
        return kept

    def _linear_step(
        self,
        points: Any,
        weights: Sequence[float],
        x: Array,
        adjoint: bool = False,
        backward: bool = False,
    ) -> tuple[Stages, Array]:
        """One step of Σⱼ αⱼ J(points[stage][j]) or its transpose: x at each stage, and after."""
        operator, stages = self.adjoint if adjoint else self.tangent, []

        def f(i: int, stage: Array) -> Array:
            stages.append(stage)
            return weighted(operator, weights, points[i], stage)

        return stages, self._advance(f, x, backward)

    # Describing the state.

    @cached_property
    def _is_free(self) -> np.ndarray:
        """For each value, whether it has a derivative. What is carried along and land have none."""
        return np.arange(self.size) < self.size - self._carried

    def _where(self, function: str = "") -> str:
        """How a message names the model, or one of its functions."""
        return f"{type(self).__name__}.{function}".rstrip(".")

    def _variables(self) -> dict[str, slice]:
        """The named parts of the state, less what is carried along."""
        return {"state": slice(0, self.size - self._carried)}

    def _component(self, index: int) -> str:
        """How a message names one value of the state."""
        return f"component {index}"

    def _to_dataset(self, X: Array, dims: Sequence[str] = ()) -> "xr.Dataset":
        """The variables by name, with NaN over land. `dims` names the leading axes of X."""
        import xarray as xr

        return xr.Dataset({"state": ((*dims, "component"), as_states(X, self.size))})

    def _from_dataset(self, data: "xr.Dataset", t: ArrayLike = 0.0) -> Array:
        """The (member, state) array of the variables by name, which may lack `member`."""
        if "state" not in data:
            raise InputError("There is no variable 'state'. Give state(member, component).")
        state = data["state"].transpose("member", ..., missing_dims="ignore")
        return as_states(state, self.size).reshape(-1, self.size)

    # Perturbing and measuring.

    def _perturbation(self, rng: np.random.Generator, X: Array, norm: float) -> Array:
        """A random perturbation of the state X. Whatever perturbs a known state uses this."""
        return self.random_perturbation(rng, norm)

    def _inner_matrix(self) -> Array:
        """W with inner(x, y) = x · W y; just its diagonal if the product is Euclidean."""
        if type(self).inner is Model.inner:
            return np.ones(self.size)
        identity = np.eye(self.size)
        return np.array([self.inner(row, identity) for row in identity])

    def _diagonal(self, most: float = np.inf) -> Array | None:
        """The w with inner(x, y) = Σ w x y, if it can be found in so many calls."""
        return diagonal(self.inner, self.size, self._variables().values(), self._precision, most)

    # The time scheme. `TendencyModel` and `StepModel` define these, and the runs above use them.

    @abstractmethod
    def _stages(self, X: Array) -> tuple[Stages, Array]:
        """The states about which one step from X is linearized, and the state after it."""

    @abstractmethod
    def _advance(self, f: StageFunction, x: Array, backward: bool = False) -> Array:
        """One step of the time scheme, with f(stage, x) in place of the model's own function."""


class TendencyModel(Model):
    """dX/dt = tendency(X), integrated by fourth-order Runge-Kutta."""

    @abstractmethod
    def tendency(self, X: Array) -> Array:
        """The time derivative of the state."""

    def dissipation(self, x: Array) -> Array:
        """The linear damping b(x) of (34); by default the whole linear part of the tendency."""
        return self.tangent(np.zeros_like(x), x)

    def step(self, X: Array) -> Array:
        return self._stages(X)[1]

    def _stages(self, X: Array) -> tuple[Stages, Array]:
        stages = []

        def record(_: int, stage: Array) -> Array:
            stages.append(stage)
            return self.tendency(stage)

        return stages, self._advance(record, X)

    def _advance(self, f: StageFunction, x: Array, backward: bool = False) -> Array:
        return rk4(f, x, -self.dt if backward else self.dt)


class StepModel(Model):
    """A model with a time scheme of its own. `tangent` and `adjoint` are those of its `step`."""

    def _stages(self, X: Array) -> tuple[Stages, Array]:
        return [X], self.step(X)

    def _advance(self, f: StageFunction, x: Array, backward: bool = False) -> Array:
        if backward:
            raise InputError(
                f"{type(self).__name__} gives only a step, which cannot be run backward. "
                "The inverse tangent linear model needs a TendencyModel."
            )
        return f(0, x)


def weighted(
    operator: Callable[[Array, Array], Array], weights: Sequence[float], points: Stages, x: Array
) -> Array:
    """Σⱼ αⱼ operator(Xⱼ, x)."""
    if len(points) == 1 and weights[0] == 1:
        return operator(points[0], x)
    terms = (alpha * operator(X, x) for alpha, X in zip(weights, points, strict=True))
    return reduce(np.add, terms)


def require_positive(**parameters: float) -> None:
    for name, value in parameters.items():
        if not 0 < value < np.inf:
            raise InputError(f"{name} is {value}. Give a finite number above zero.")
