"""A model from a user's Python file. docs/your-model.md says what the file holds."""

import ast
import runpy
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property, partial
from importlib import import_module
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from tlpipe.errors import InputError
from tlpipe.models.base import Model, StepModel, TendencyModel
from tlpipe.models.user.derivatives import VECTORIZED, by_differences, by_jax
from tlpipe.models.user.function import FlatFunction, Surroundings, UserFunction, failure, precision
from tlpipe.models.user.imports import Imports
from tlpipe.models.user.state import Layout
from tlpipe.numerics.arrays import Array, as_states, dot

# Models that a notebook has lent to the assessment, under names that no file has.
MODELS_IN_MEMORY: dict[str, Model] = {}


def load_model(path: str | Path) -> Model:
    """Run the file, and check that its functions work on a state of the model."""
    path = Path(path).absolute()
    if not path.is_file():
        raise InputError(f"There is no model file {path}. Check its name.")
    if "jax" in path.read_text(encoding="utf-8", errors="ignore"):
        _double_precision_jax()
    try:
        return _load(path, jax_x64=True)
    except InputError as error:
        # Code that was written for JAX's 32-bit mode may mix types in the other.
        if sys.modules.get("jax") and "float32" in str(error.__cause__):
            with suppress(InputError):
                return _load(path, jax_x64=False)
        raise


def UserModel(file: str, digest: str) -> Model:
    """The model behind a stored spec. The digest is there only to tell edits apart."""
    return MODELS_IN_MEMORY.get(file) or load_model(file)


def _load(path: Path, jax_x64: bool) -> Model:
    surroundings, had_jax = Surroundings(Imports(path.parent), jax_x64), "jax" in sys.modules
    try:
        with surroundings.entered():
            names = runpy.run_path(str(path), run_name=path.stem)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{path.name} fails to import: {failure(error, path)}. Mend it."
        ) from error
    if "jax" in sys.modules and not had_jax:  # a neighbour brought it in, in its 32-bit mode
        _double_precision_jax()
        return _load(path, jax_x64)
    kinds = [name for name in ("tendency", "step") if callable(names.get(name))]
    if len(kinds) != 1:
        raise InputError(f"{path.name} must define either tendency(X) or step(X). Give just one.")
    return (_Tendency if kinds == ["tendency"] else _Step)(path, names, kinds[0], surroundings)


def _double_precision_jax() -> bool:
    """Before the file runs, or its constants would be rounded. False if there is no JAX."""
    with suppress(ImportError):
        import_module("jax").config.update("jax_enable_x64", True)
        return True
    return False


class _FromFile(Model):
    def __init__(
        self, path: Path, names: Mapping[str, Any], kind: str, surroundings: Surroundings
    ) -> None:
        self._path, self._kind, dt = path, kind, names.get("dt")
        if not isinstance(dt, Real) or not 0 < float(dt) < np.inf:
            raise InputError(f"{path.name} has dt = {dt!r}. Set dt to the time step, above zero.")
        self.dt, self._batched = float(dt), bool(names.get("batched", False))
        counts = {kind: 1, "initial_state": 1}
        counts |= dict.fromkeys(["tangent", "adjoint", "inner", "initial_perturbation"], 2)
        self._given = {
            name: UserFunction(names[name], name, count, surroundings)
            for name, count in counts.items()
            if callable(names.get(name))
        }
        if "initial_state" not in self._given:
            raise InputError(
                f"{path.name} lacks initial_state(rng). Make it return a random state."
            )
        self._functions: dict[str, Callable[..., Array]] = {}
        self._layout = self._find_layout()
        self.size, self._carried = self._layout.size, self._layout.size - self._layout.free
        self._is_free = np.arange(self.size) < self._layout.free
        self._scale = self._read_scale(names.get("scale"))

        states = np.array([self.initial_state(np.random.default_rng(seed)) for seed in range(3)])
        x = np.random.default_rng(0).standard_normal(states.shape) * self._is_free
        self._find_derivatives(states, x if self._scale is None else x * self._scale)
        if "inner" in self._given:
            self._functions["inner"] = inner = self._flat("inner", x, x)
            if not (inner.check(x, x) > 0).all():
                raise InputError(
                    f"{inner.source.where} is not positive for inner(x, x). Make it so."
                )

    def initial_state(self, rng: np.random.Generator) -> Array:
        draw = self._given["initial_state"]
        with draw.blamed():
            X = self._layout.join(self._layout.take(draw(rng)))
        if not np.isfinite(X).all():
            place = self._component(int(np.isfinite(X).argmin()))
            raise InputError(f"{draw.where} returns NaN in {place}. Return a finite state.")
        return X

    def tangent(self, X: Array, x: Array) -> Array:
        return self._functions["tangent"](X, x)

    def adjoint(self, X: Array, y: Array) -> Array:
        if "adjoint" in self._lacks:
            raise InputError(
                f"This needs an adjoint, but {self._lacks['adjoint']}. "
                f"Add adjoint(X, y) to {self._path.name}."
            )
        return self._functions["adjoint"](X, y)

    def inner(self, x: Array, y: Array) -> Array:
        x, y = as_states(x, self.size), as_states(y, self.size)
        if "inner" in self._functions:
            return self._functions["inner"](*(self._free(v) for v in (x, y)))
        if self._scale is None and not self._carried:
            return super().inner(x, y)
        return dot(self._weights * x, y)[..., 0][()]

    def random_perturbation(self, rng: np.random.Generator, norm: float) -> Array:
        if "initial_perturbation" in self._given:
            return self._perturbation(rng, self.initial_state(rng), norm)
        x = self._free(rng.standard_normal(self.size))
        x = x if self._scale is None else x * self._scale
        return norm * x / self.norm(x)

    def _perturbation(self, rng: np.random.Generator, X: Array, norm: float) -> Array:
        if not (draw := self._given.get("initial_perturbation")):
            return self.random_perturbation(rng, norm)
        layout, t = self._layout, X[-1] * self.dt if self._layout.has_clock else None
        with draw.blamed():
            x = layout.join(layout.take(draw(rng, layout.build(layout.split(X)), t=t), False))
        x = x if self._scale is None else x * (self._scale > 0)
        if not 0 < self.norm(x) < np.inf:
            raise InputError(f"{draw.where} returns a norm of {self.norm(x)}. Make it positive.")
        return norm * x / self.norm(x)

    def _free(self, x: Array) -> Array:
        return x * self._is_free if self._carried else x

    def _linear_step(self, points: Any, weights: Any, x: Array, *how: Any, **named: Any) -> Any:
        return super()._linear_step(points, weights, self._free(x), *how, **named)

    @cached_property
    def _weights(self) -> Array:
        scale = self._is_free * 1.0 if self._scale is None else self._scale
        return np.divide(1, scale**2, out=np.zeros(self.size), where=scale > 0)

    def _diagonal(self, most: float = np.inf) -> Array | None:
        return super()._diagonal(most) if "inner" in self._given else self._weights

    def _inner_matrix(self) -> Array:
        W = self._weights
        if "inner" in self._given:
            found = self._diagonal() if self.size > VECTORIZED else None
            W = super()._inner_matrix() if found is None else found
        # What is carried along is never perturbed, so any weight will do for it.
        W = W + (~self._is_free if W.ndim == 1 else np.diag(~self._is_free))
        if not (weights := W if W.ndim == 1 else W.diagonal()).all():
            raise InputError(
                f"The norm of {self._path.name} leaves out {self._component(weights.argmin())}, "
                "and this method needs all of the state in it. Give every variable a weight."
            )
        return W

    def _variables(self) -> dict[str, slice]:
        return {leaf.name or "state": leaf.place for leaf in self._layout.variables}

    def _component(self, index: Any) -> str:
        return self._layout.component(int(index))

    def _where(self, function: str = "") -> str:
        own = self._given[self._kind].where
        if function in self._given:
            return self._given[function].where
        return f"the derived {function} of {own}" if function else own

    def _find_layout(self) -> Layout:
        draw, f = self._given["initial_state"], self._given[self._kind]
        with draw.blamed():
            state = draw(np.random.default_rng(0))
            layout = Layout(state, clock=True)
        if not layout.free:
            raise InputError(
                f"{draw.where} returns no real or complex numbers. Return an array, or a dict or "
                "other tree of arrays."
            )
        if any(g.needs_time for g in self._given.values()):
            return layout
        if f.takes_time:  # one that only fills a solver's signature leaves the state as it is
            self._layout, X = layout, self._at_start(layout, state)
            flat, clock = self._flat(self._kind, X[None]), np.arange(layout.size) == layout.size - 1
            if any((flat(X + steps * clock) != flat(X)).any() for steps in 3 ** np.arange(13)):
                return layout
        return Layout(state)

    def _at_start(self, layout: Layout, state: Any) -> Array:
        with self._given["initial_state"].blamed():
            return layout.join(layout.take(state))

    def _read_scale(self, given: Any) -> Array | None:
        if given is None or isinstance(given, Real):  # one number for all weighs nothing
            return None
        try:
            scale = self._layout.per_value(given)
            if not (np.isfinite(scale).all() and scale.min() >= 0 and scale.any()):
                raise ValueError("it must be finite, nowhere negative and somewhere positive")
        except (TypeError, ValueError) as error:
            nodes = ast.walk(ast.parse(self._path.read_bytes()))
            read = {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Load)}
            if callable(given) or "scale" in read:
                return None  # the file has a use of its own for the name
            raise InputError(
                f"The scale in {self._path.name} does not fit its state: {error}. Give each "
                "variable's typical size, as a number or an array."
            ) from None
        return scale

    def _on_leaves(self, name: str, convert: Callable[[Any], Any] | None = None) -> FlatFunction:
        function, layout = self._given[name], self._layout

        def on_leaves(t: Any, *states: Any) -> Any:
            trees = (layout.build(list(map(convert, s)) if convert else s) for s in states)
            result = function(*trees, t=t)
            return result if name == "inner" else layout.take(result, carried=name == "step")

        batched = self._batched and name not in self._functions  # JAX does its own batching
        return FlatFunction(function, on_leaves, layout, self.dt, batched, name == "inner")

    def _flat(self, name: str, *arrays: Array) -> FlatFunction:
        """The function on flat states, checked. It gets JAX's arrays only if it needs them."""
        try:
            (function := self._on_leaves(name)).check(*arrays)
        except InputError as error:
            if not (error.__cause__ and sys.modules.get("jax")):
                raise
            function = self._on_leaves(name, sys.modules["jax"].numpy.asarray)
            try:
                function.check(*arrays)
            except InputError:
                raise error from error.__cause__
        return function

    def _find_derivatives(self, states: Array, x: Array) -> None:
        kind, found = self._kind, self._functions
        absent = dict.fromkeys(("tangent", "adjoint"), "the file gives none")
        if "tangent" not in self._given:
            uses_jax = self._uses_jax()
            if _double_precision_jax():
                derived, reasons = by_jax(self._on_leaves(kind), states[0], kind)
                found |= derived
                if uses_jax:
                    absent = {
                        name: f"JAX cannot derive it ({why})" for name, why in reasons.items()
                    }
        # Tracing would freeze a function that is random, so it is also tried as it stands.
        if kind not in found or self.size <= VECTORIZED:
            found.setdefault(kind, self._flat(kind, states))
        for name in "tangent", "adjoint":
            if name in self._given:
                found[name] = self._flat(name, states, x)

        self._precision = precision(self._layout, self._free(found[kind](states)))
        self._lacks = {name: absent[name] for name in ("tangent", "adjoint") if name not in found}
        if "tangent" in self._lacks:
            typical = np.maximum(states.std(axis=0), 0.01 * abs(states).max(axis=0))
            if self._scale is not None:
                typical = np.where(self._scale > 0, self._scale, typical)
            typical[typical == 0] = np.median(typical[typical > 0]) if typical.any() else 1
            differences = partial(by_differences, found[kind], typical, self._precision)
            found["tangent"] = lambda X, x: self._free(differences(X, self._free(x)))

    def _uses_jax(self) -> bool:
        files = [self._path, self._given[self._kind].file]
        return any(file.is_file() and b"jax" in file.read_bytes() for file in files)


class _Tendency(_FromFile, TendencyModel):
    def tendency(self, X: Array) -> Array:
        rate = self._functions["tendency"](X)
        if self._layout.has_clock:
            rate[..., -1] = 1 / self.dt
        return rate


class _Step(_FromFile, StepModel):
    def step(self, X: Array) -> Array:
        after = self._functions["step"](X)
        if self._layout.has_clock:
            after[..., -1] = np.asarray(X)[..., -1] + 1
        return after
