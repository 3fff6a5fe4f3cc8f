"""Which values of a model a twin experiment observes, and how well."""

from collections.abc import Mapping, Sequence

import numpy as np

from tlpipe.assimilation.observations import ObservationOperator, Points
from tlpipe.errors import InputError
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.base import Model, require_positive, space_of
from tlpipe.numerics.arrays import Array, batches
from tlpipe.operators.fields import blank_fields, require_variables
from tlpipe.operators.regions import area_weights
from tlpipe.operators.space import Space


class Variables:
    """A model's variables as its results show them, each as one row of values without land.

    They are parts of the flat state, or else a linear function of it, as QG's streamfunction is.
    """

    def __init__(self, model: Model) -> None:
        self._space = space = space_of(model)
        self.blanks = blank_fields(space)
        self.names = [str(name) for name in self.blanks]
        units = {field.attrs.get("units", model.units.state) for field in self.blanks.values()}
        self.units: str = units.pop() if len(units) == 1 else "1"
        self._places = {
            name: np.arange(model.size)[place][space.is_free[place]]
            for name, place in space.parts.items()
            if name in self.names
        }
        self._areas = {}  # of each value. A complex number is two values
        for name, field in zip(self.names, self.blanks.values(), strict=True):
            areas = field.variable.copy(data=np.ones(field.shape)) * area_weights(field).variable
            self._areas[name] = areas.values[field.notnull()].repeat(1 + (field.dtype.kind == "c"))

    def every(self, spacing: int, names: Sequence[str]) -> tuple[ObservationOperator, list[int]]:
        """The operator that gives every so many values of these variables, and how many of each."""
        counts = [len(self._areas[name][::spacing]) for name in names]
        if self._places:
            return Points(np.concatenate([self._places[n][::spacing] for n in names])), counts
        (name,) = names
        return _GridPoints(self._space, name, self.blanks[name].shape, spacing), counts

    def rms(self, x: Array) -> tuple[Array, Array]:
        """Of x (..., state): the r.m.s. of all values, and of each variable on a last axis.

        On a grid of latitudes, values are weighted by their areas.
        """
        rows = x.reshape(-1, x.shape[-1])
        squares = np.empty((len(rows), len(self.names)))
        for i, name in enumerate(self.names):
            values, _ = self.every(1, [name])
            for some in batches(*rows.shape):
                squares[some, i] = np.average(values(rows[some]) ** 2, -1, self._areas[name])
        squares = squares.reshape(*x.shape[:-1], -1)
        counts = [len(areas) for areas in self._areas.values()]
        return np.sqrt(np.average(squares, -1, counts)), np.sqrt(squares)


class _GridPoints(ObservationOperator):
    """Every so many values of the field that a spectral state stands for."""

    def __init__(self, space: Space, name: str, shape: tuple[int, ...], spacing: int) -> None:
        self._space, self._name, self._shape, self._spacing = space, name, shape, spacing

    def __call__(self, X: Array) -> Array:
        field = self._space.to_dataset(X.reshape(-1, X.shape[-1]), ["case"])[self._name]
        return field.to_numpy().reshape(*X.shape[:-1], -1)[..., :: self._spacing]

    def tangent(self, X: Array, x: Array) -> Array:
        return self(x)

    def adjoint(self, X: Array, y: Array) -> Array:
        field = np.zeros((*y.shape[:-1], *self._shape))
        field.reshape(*y.shape[:-1], -1)[..., :: self._spacing] = y
        return self._space.from_gradients({self._name: field}, y.shape[:-1])


class Network:
    """Every `spacing`-th value of each variable, with independent errors.

    `error` is their standard deviation: one for all variables, or one for each that is observed.
    """

    def __init__(self, model: Model, error: float | Mapping[str, float], spacing: int) -> None:
        self.variables = variables = Variables(model)
        errors = error if isinstance(error, Mapping) else dict.fromkeys(variables.names, error)
        require_variables(variables.blanks, errors, "error")
        if not errors:
            raise InputError("error names no variable, so nothing is observed. Name one or more.")
        for value in errors.values():
            require_positive(error=value)
        names = [name for name in variables.names if name in errors]
        self.H, counts = variables.every(spacing, names)
        self.names = np.repeat(names, counts)  # of each observation's variable
        self.error = np.repeat([float(errors[name]) for name in names], counts)

    def observe(self, truth: Trajectory, every: int, rngs: Sequence[np.random.Generator]) -> Array:
        """(time, member, observation), after each `every` steps. Each member has a generator."""
        stride = every // truth.every
        exact = self.H(truth.states[stride::stride])
        noise = [rng.standard_normal((len(exact), len(self.error))) for rng in rngs]
        return exact + self.error * np.stack(noise, axis=1)
