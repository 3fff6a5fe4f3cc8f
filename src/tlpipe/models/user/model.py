"""The model that a user's file defines, behind the interface of every other."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from tlpipe.errors import InputError
from tlpipe.models.base import Model, StepModel, TendencyModel
from tlpipe.models.user.by_differences import Differences
from tlpipe.models.user.file import ModelFile
from tlpipe.models.user.leaf import MismatchError
from tlpipe.models.user.selection import Selection
from tlpipe.numerics.arrays import Array, as_states, dot

if TYPE_CHECKING:
    import xarray as xr

DENSE = 2000  # the most values for which the matrix of a user's inner product is simply built


class FileModel(Model):
    def __init__(self, file: ModelFile, selection: Selection) -> None:
        self._file, self._selection, self._layout = file, selection, file.layout
        self.size, self.dt, self._functions = file.layout.size, file.dt, selection.functions
        self._carried, self._is_free = file.layout.carried, file.layout.is_free
        self._is_all_free = bool(self._is_free.all())
        self._scale, self._lacks = selection.scale, selection.lacks
        self._takes_batches = any(f.batched for f in self._functions.values())
        if "tangent" in self._lacks or selection.is_own_called_first:
            self._calls_per_tangent = 2
        self._notes, self._warnings = tuple(selection.notes), tuple(selection.warnings)
        if land := file.layout.land:
            self._notes += (
                f"{land} of {self.size - self._carried} values are masked or NaN. They are taken "
                "for land, and neither perturbed nor measured.",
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

    def _linear_step(self, points: Any, weights: Any, x: Array, *how: Any, **named: Any) -> Any:
        return super()._linear_step(points, weights, self._free(x), *how, **named)

    @cached_property
    def _precision(self) -> float:  # type: ignore[override]
        return self._selection.precision

    @cached_property
    def _tangent_error(self) -> float:  # type: ignore[override]
        if "tangent" not in self._lacks:
            return 0.0
        states, spreads = self._selection.states, self._selection.spreads
        x = np.random.default_rng(0).standard_normal(states.shape) * spreads
        return self._differences.error(states, self._free(x))

    @cached_property
    def _differences(self) -> Differences:
        own = self._functions[self._file.kind]
        return Differences(lambda X: self._free(own(X)), self._selection.spreads, self._precision)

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
        return self._at_time(X, t)

    def from_flat(self, X: Array) -> Any:
        return self._layout.build(self._layout.split(as_states(X, self.size)))

    def time_of(self, X: Array) -> Array:
        if not self._layout.has_clock:
            return super().time_of(X)
        return as_states(X, self.size)[..., -1] * self.dt

    def _to_dataset(self, X: Array, dims: Sequence[str] = ()) -> "xr.Dataset":
        from tlpipe.models.user.fields import to_dataset

        return to_dataset(self._layout, as_states(X, self.size), dims)

    def _from_dataset(self, data: "xr.Dataset", t: ArrayLike = 0.0) -> Array:
        from tlpipe.models.user.fields import from_dataset

        return self._at_time(from_dataset(self._layout, data), t)

    def _at_time(self, X: Array, t: ArrayLike) -> Array:
        if self._layout.has_clock:
            steps = np.asarray(t, np.float64) / self.dt
            # Far above round-off, even in single precision, and far below a stage.
            if not np.allclose(steps, np.rint(steps), rtol=1e-7, atol=1e-3):
                raise InputError(
                    f"The time {t!r} lies between steps. Give a multiple of {self.dt}."
                )
            X[..., -1] = np.rint(steps)
        return X

    def _free(self, x: Array) -> Array:
        """Zero on land, and for what is carried along."""
        return x if self._is_all_free else x * self._is_free

    # Perturbing and measuring.

    def inner(self, x: Array, y: Array) -> Array:
        x, y = as_states(x, self.size), as_states(y, self.size)
        if "inner" in self._functions:
            return self._functions["inner"](self._free(x), self._free(y))
        if self._scale is None and self._is_all_free:
            return dot(x, y)[..., 0][()]
        return dot(self._weights * x, y)[..., 0][()]

    def random_perturbation(self, rng: np.random.Generator, norm: float) -> Array:
        if "initial_perturbation" in self._file.functions:
            return self._perturbation(rng, self.initial_state(rng), norm)
        x = self._free(rng.standard_normal(self.size))
        x = x if self._scale is None else x * self._scale
        return norm * x / self.norm(x)

    def _perturbation(self, rng: np.random.Generator, X: Array, norm: float) -> Array:
        if not (draw := self._file.functions.get("initial_perturbation")):
            return self.random_perturbation(rng, norm)
        x = self._file.initial_perturbation(rng, X)
        x = x if self._scale is None else x * (self._scale > 0)
        if not 0 < self.norm(x) < np.inf:
            raise InputError(f"{draw.where} returns a norm of {self.norm(x)}. Make it positive.")
        return norm * x / self.norm(x)

    @cached_property
    def _weights(self) -> Array:
        scale = self._is_free * 1.0 if self._scale is None else self._scale
        return np.divide(1, scale**2, out=np.zeros(self.size), where=scale > 0)

    def _diagonal(self, most: float = np.inf) -> Array | None:
        return super()._diagonal(most) if "inner" in self._functions else self._weights

    def _inner_matrix(self) -> Array:
        W = self._weights
        if "inner" in self._functions:
            found = self._diagonal() if self.size > DENSE else None
            W = super()._inner_matrix() if found is None else found
        # Land and what is carried along are never perturbed, so any weight will do for them.
        W = W + (~self._is_free if W.ndim == 1 else np.diag(~self._is_free))
        if not (weights := W if W.ndim == 1 else W.diagonal()).all():
            raise InputError(
                f"The norm of {self._file.path.name} leaves out "
                f"{self._component(weights.argmin())}, and this method needs all of the state in "
                "it. Give every variable a weight."
            )
        return W

    # Names in messages.

    def _variables(self) -> dict[str, slice]:
        return {leaf.name or "state": leaf.place for leaf in self._layout.variables}

    def _component(self, index: Any) -> str:
        return self._layout.component(int(index))

    def _where(self, function: str = "") -> str:
        given = self._file.functions
        if function in given:
            return given[function].where
        own = given[self._file.kind].where
        return f"the derived {function} of {own}" if function else own


class FileTendencyModel(FileModel, TendencyModel):
    def tendency(self, X: Array) -> Array:
        rate = self._functions["tendency"](X)
        if self._layout.has_clock:
            rate[..., -1] = 1 / self.dt
        return rate


class FileStepModel(FileModel, StepModel):
    def step(self, X: Array) -> Array:
        after = self._functions["step"](X)
        if self._layout.has_clock:
            after[..., -1] = np.asarray(X)[..., -1] + 1
        return after
