"""The model that a user's file defines, behind the interface of every other."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from tlpipe.errors import InputError
from tlpipe.models.base import Model, StepModel, TendencyModel
from tlpipe.models.schemes import RungeKutta, Scheme
from tlpipe.models.user.array_kinds import is_data_array
from tlpipe.models.user.aspects import own_aspect
from tlpipe.models.user.by_differences import Differences
from tlpipe.models.user.file import ModelFile
from tlpipe.models.user.leaf import MismatchError
from tlpipe.models.user.selection import Selection
from tlpipe.models.user.space import LayoutSpace
from tlpipe.numerics.arrays import Array, as_states
from tlpipe.numerics.weights import diagonal
from tlpipe.operators.operator import Operator
from tlpipe.operators.space import Space

if TYPE_CHECKING:
    import xarray as xr

DENSE = 2000  # the most values for which the matrix of a user's inner product is simply built


class FileSpace(LayoutSpace):
    """With the file's own `inner` and `initial_perturbation`, and its clock."""

    def __init__(self, file: ModelFile, selection: Selection) -> None:
        super().__init__(file.layout, selection.scale)
        self._file, self._selection = file, selection
        self._own_inner = selection.functions.get("inner")
        self.weights = None if self._own_inner else self._weights

    def from_dataset(self, data: "xr.Dataset", t: ArrayLike = 0.0) -> Array:
        return self.at_time(super().from_dataset(data), t)

    def at_time(self, X: Array, t: ArrayLike) -> Array:
        if self.layout.has_clock:
            steps = np.asarray(t, np.float64) / self._file.dt
            # Far above round-off, even in single precision, and far below a stage.
            if not np.allclose(steps, np.rint(steps), rtol=1e-7, atol=1e-3):
                raise InputError(
                    f"The time {t!r} lies between steps. Give a multiple of {self._file.dt}."
                )
            X[..., -1] = np.rint(steps)
        return X

    def perturbation(self, rng: np.random.Generator, X: Array, norm: float) -> Array:
        if not (draw := self._file.functions.get("initial_perturbation")):
            return super().perturbation(rng, X, norm)
        x = self._file.initial_perturbation(rng, X)
        x = x if self.scale is None else x * (self.scale > 0)
        if not 0 < self.norm(x) < np.inf:
            raise InputError(f"{draw.where} returns a norm of {self.norm(x)}. Make it positive.")
        return norm * x / self.norm(x)

    def diagonal(self, most: float = np.inf) -> Array | None:
        if not self._own_inner:
            return super().diagonal()
        return diagonal(self.inner, self.size, self.parts.values(), self._selection.precision, most)

    def matrix(self) -> Array:
        found = self.diagonal() if self.size > DENSE or not self._own_inner else None
        W = super().matrix() if found is None else found
        # Land and what is carried along are never perturbed, so any weight will do for them.
        W = W + (~self.is_free if W.ndim == 1 else np.diag(~self.is_free))
        if not (weights := W if W.ndim == 1 else W.diagonal()).all():
            raise InputError(
                f"The norm of {self._file.path.name} leaves out "
                f"{self.component(int(weights.argmin()))}, and this method needs all of the state "
                "in it. Give every variable a weight."
            )
        return W

    def aspect(self, name: str) -> tuple[Any, Any] | None:
        return own_aspect(self._file, self._selection, name)

    def mask(self, name: str) -> "xr.DataArray | xr.Dataset":
        """An array in the file, for each variable that it fits; or a dict of those, by variable."""
        if (given := self._file.named(name)) is None:
            return super().mask(name)
        if is_data_array(given):
            return given
        if not isinstance(given, Mapping):
            shape = np.shape(given)
            fits = [f for f in self.layout.variables if shape and f.shape[-len(shape) :] == shape]
            given = dict.fromkeys([leaf.name for leaf in fits], given)
        try:
            return self.to_dataset(self.layout.per_value(given))[[n or "state" for n in given]]
        except (TypeError, ValueError, KeyError) as error:
            raise InputError(
                f"The mask {name} in {self._file.path.name} does not fit the state: {error}. Give "
                "an array with the shape of a variable."
            ) from None

    def _product(self, x: Array, y: Array) -> Array:
        x, y = as_states(x, self.size), as_states(y, self.size)
        if self._own_inner:
            return self._own_inner(self.free(x), self.free(y))
        return super()._product(x, y)


class FileModel(Model):
    def __init__(self, file: ModelFile, selection: Selection) -> None:
        self._file, self._selection, self._layout = file, selection, file.layout
        self.size, self.dt, self._functions = file.layout.size, file.dt, selection.functions
        self._space, self._lacks = FileSpace(file, selection), selection.lacks
        self._free = self._space.free

    def __tlpipe_space__(self) -> Space:
        return self._space

    def __tlpipe_operator__(self) -> Operator:
        selection = self._selection
        return replace(
            super().__tlpipe_operator__(),
            where=self._file.where,
            lacks=self._lacks,
            precision=lambda: selection.precision,
            tangent_error=lambda: self._tangent_error,
            takes_batches=any(f.batched for f in self._functions.values()),
            calls_per_tangent=1 + ("tangent" in self._lacks or "tangent" in selection.second_calls),
            second_calls=selection.second_calls,
            notes=(*selection.notes, *self._layout.notes()),
            warnings=tuple(selection.warnings),
        )

    # Derivatives.

    def tangent(self, X: Array, x: Array) -> Array:
        if "tangent" in self._lacks:
            X, x = as_states(X, self.size), as_states(x, self.size)
            return self._free(self._differences(X, self._free(x)))
        return self._functions["tangent"](X, x)

    def adjoint(self, X: Array, y: Array) -> Array:
        if "adjoint" in self._lacks:
            raise InputError(
                f"This needs an adjoint, but {self._lacks['adjoint']}. "
                f"Add adjoint(X, y) to {self._file.path.name}."
            )
        return self._functions["adjoint"](X, y)

    @cached_property
    def _tangent_error(self) -> float:
        if "tangent" not in self._lacks:
            return 0.0
        states, spreads = self._selection.states, self._selection.spreads
        x = np.random.default_rng(0).standard_normal(states.shape) * spreads
        return self._differences.error(states, self._free(x))

    @cached_property
    def _differences(self) -> Differences:
        own = self._functions[self._file.kind]
        return Differences(
            lambda X: self._free(own(X)), self._selection.spreads, self._selection.precision
        )

    # States.

    def initial_state(self, rng: np.random.Generator) -> Array:
        return self._file.initial_state(rng)

    def to_flat(self, state: Any, t: ArrayLike = 0.0) -> Array:
        layout = self._layout
        try:
            values = layout.take(state)
            first = layout.variables[0]
            shape = np.shape(values[layout.leaves.index(first)])
            X = layout.join(values, tuple(shape[: max(len(shape) - len(first.shape), 0)]))
        except MismatchError as error:
            raise InputError(
                f"This is not a state of {self._file.path.name}: found {error.found}. "
                f"Give {error.wanted}."
            ) from None
        return self._space.at_time(X, t)

    def from_flat(self, X: Array) -> Any:
        return self._layout.build(self._layout.split(as_states(X, self.size)))

    def time_of(self, X: Array) -> Array:
        if not self._layout.has_clock:
            return super().time_of(X)
        return as_states(X, self.size)[..., -1] * self.dt

    def inner(self, x: Array, y: Array) -> Array:
        return self._space.inner(x, y)

    def random_perturbation(self, rng: np.random.Generator, norm: float) -> Array:
        needs_state = "initial_perturbation" in self._file.functions
        X = self.initial_state(rng) if needs_state else np.empty(0)
        return self._space.perturbation(rng, X, norm)


class _FileScheme(Scheme):
    def linear_step(self, points: Any, weights: Any, x: Array, *how: Any, **named: Any) -> Any:
        return super().linear_step(points, weights, self.model._free(x), *how, **named)


class _FileRungeKutta(_FileScheme, RungeKutta):
    pass


class FileTendencyModel(FileModel, TendencyModel):
    def __tlpipe_scheme__(self) -> Scheme:
        return _FileRungeKutta(self)

    def tendency(self, X: Array) -> Array:
        rate = self._functions["tendency"](X)
        if self._layout.has_clock:
            rate[..., -1] = 1 / self.dt
        return rate


class FileStepModel(FileModel, StepModel):
    def __tlpipe_scheme__(self) -> Scheme:
        return _FileScheme(self)

    def step(self, X: Array) -> Array:
        after = self._functions["step"](X)
        if self._layout.has_clock:
            after[..., -1] = np.asarray(X)[..., -1] + 1
        return after
