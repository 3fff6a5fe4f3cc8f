"""A user's model file, once it has been run: its settings, its functions and its kind of state."""

import ast
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tlpipe.errors import InputError
from tlpipe.models.user import last_words
from tlpipe.models.user.array_kinds import to_numpy
from tlpipe.models.user.function import FlatFunction, OnLeaves, Surroundings, UserFunction, failure
from tlpipe.models.user.imports import Imports
from tlpipe.models.user.leaf import MismatchError
from tlpipe.models.user.parameters import ParameterError, Parameters, run_with
from tlpipe.models.user.state import Form, Layout
from tlpipe.numerics.arrays import Array

# The functions that a file may hold, and how many arguments each takes besides the time.
ARGUMENTS = {"tendency": 1, "step": 1, "initial_state": 1}
ARGUMENTS |= {"tangent": 2, "adjoint": 2, "inner": 2, "initial_perturbation": 2}


class Recipe(NamedTuple):
    """How to make a function on flat states. Unlike the function, it can be sent to a child."""

    name: str  # of the file's function
    form: Form
    library: str = ""  # "JAX" or "autograd", for a function derived from it
    mode: str = ""  # "itself", "forward", "reverse" or "reverse twice"


class ModelFile:
    def __init__(self, path: Path, jax_x64: bool, parameters: Parameters) -> None:
        self.path, self.jax_x64, self.parameters = path, jax_x64, parameters
        surroundings, self._names = _run(path, jax_x64, parameters)
        self.functions = {
            name: UserFunction(self._names[name], name, count, surroundings)
            for name, count in ARGUMENTS.items()
            if callable(self._names.get(name))
        }
        kinds = [name for name in ("tendency", "step") if name in self.functions]
        if len(kinds) != 1:
            raise InputError(
                f"{path.name} must define either tendency(X) or step(X). Give just one."
            )
        self.kind, dt = kinds[0], self._names.get("dt")
        if not isinstance(dt, Real) or not 0 < float(dt) < np.inf:
            raise InputError(f"{path.name} has dt = {dt!r}. Set dt to the time step, above zero.")
        if "initial_state" not in self.functions:
            raise InputError(
                f"{path.name} lacks initial_state(rng). Make it return a random state."
            )
        self.dt, self._batched = float(dt), bool(self._names.get("batched", False))
        self.is_isolated = self._setting("isolated", _as_flag, "Set it to True or False") or False
        self.precision: float | None = self._setting(
            "precision", _as_precision, "Give the relative noise of the results, such as 1e-7"
        )
        draw = self.functions["initial_state"]
        self._example = draw.blamed(draw, np.random.default_rng(0))
        self.set_clock(any(function.needs_time for function in self.functions.values()))
        if not self.layout.is_free.any():
            raise InputError(
                f"{draw.where} returns no real or complex numbers, or only NaN. Return an array, "
                "or a dict or other tree of arrays."
            )

    def set_clock(self, has_clock: bool) -> None:
        """Decide whether the flat state ends with a count of steps."""
        self.layout: Layout = self.functions["initial_state"].blamed(
            Layout, self._example, has_clock
        )

    def read_scale(self) -> Array | None:
        """Each value's typical size, if the file gives one."""
        remedy = "Give each variable's typical size, as a number or an array"
        scale: Array | None = self._setting("scale", self._as_scale, remedy)
        return scale

    def initial_state(self, rng: np.random.Generator) -> Array:
        draw, layout = self.functions["initial_state"], self.layout
        values = draw.blamed(lambda: layout.take(draw(rng)))
        X: Array = draw.blamed(layout.join, values)
        for leaf, value in zip(layout.leaves, values, strict=True):
            if leaf.land is not None and not leaf.missing(value)[leaf.land].all():
                raise InputError(
                    f"{draw.where} does not always leave the same values masked or NaN. They are "
                    "taken for land, so make them the same in every state."
                )
        if not np.isfinite(X).all():
            place = layout.component(int(np.isfinite(X).argmin()))
            raise InputError(
                f"{draw.where} returns NaN or infinity in {place}. Return a finite state, but for "
                "land that is the same in every state."
            )
        return X

    def initial_perturbation(self, rng: np.random.Generator, X: Array) -> Array:
        draw, layout, errors = self.functions["initial_perturbation"], self.layout, []

        def in_form(form: Form) -> Array:
            state = layout.build(layout.split(X, form), form)
            x = layout.join(layout.take(draw(rng, state, t=self._time(X)), carried=False))
            if not np.isfinite(x).all():
                place = layout.component(int(np.isfinite(x).argmin()))
                raise MismatchError(f"NaN or infinity in {place}", "finite values")
            return x

        before = rng.bit_generator.state
        for form in self.forms():
            try:
                x: Array = draw.blamed(in_form, form)
                return x
            except InputError as error:
                errors.append(error)
                rng.bit_generator.state = before
        raise errors[0]

    def named(self, name: str) -> Any:
        """What the file has given this name, if anything."""
        return self._names.get(name)

    def of_state(self, name: str, is_scalar: bool) -> Callable[[Array], Array] | None:
        """The file's function of this name on one flat state. It gives a number, or a vector."""
        if not callable(own := self.named(name)):
            return None
        function, layout = self.functions[self.kind].beside(own, name), self.layout

        def call(X: Array) -> Array:
            result = function(layout.build(layout.split(X)), t=self._time(X))
            return _as_scalars(result, ()) if is_scalar else layout.join(layout.take(result, False))

        return partial(function.blamed, call)

    def forms(self) -> list[Form]:
        """The forms of arrays with which to try a function, in turn."""
        return self.layout.forms() + [Form.JAX] * bool(sys.modules.get("jax"))

    def uses_jax(self) -> bool:
        files = [self.path, self.functions[self.kind].file]
        return any(file.is_file() and b"jax" in file.read_bytes() for file in files)

    def flat(self, recipe: Recipe) -> FlatFunction:
        """The function, as it runs in this process."""
        source, layout = self.functions[recipe.name], self.layout
        on_leaves, batched = self._on_leaves(recipe), self._batched
        if recipe.library == "JAX":
            use_double_precision_jax()
            from tlpipe.models.user import by_jax

            on_leaves, batched = source.blamed(by_jax.derive, on_leaves, layout, recipe.mode)
        elif recipe.library:
            from tlpipe.models.user import by_torch

            on_leaves = by_torch.derive(on_leaves, layout, recipe.mode)
        # A library's own arithmetic on perturbations must not meet NaN.
        form = Form.ZERO_ON_LAND if recipe.library else recipe.form
        is_inner = recipe.name == "inner"

        def call(X: Array, *x: Array) -> Array:
            leaves = [layout.split(X, form, is_inner), *(layout.split(v, form, True) for v in x)]
            result, members = on_leaves(self._time(X), *leaves), X.shape[:-1]
            return _as_scalars(result, members) if is_inner else layout.join(result, members)

        return FlatFunction(source, partial(source.blamed, call), layout, batched)

    def networks_in_training(self, recipe: Recipe, X: Array) -> list[str]:
        """The PyTorch networks in training mode that a call at X uses."""
        if not sys.modules.get("torch"):
            return []
        from tlpipe.models.user import by_torch

        return by_torch.networks_in_training(partial(self.flat(recipe).call, X), self._names)

    def _on_leaves(self, recipe: Recipe) -> OnLeaves:
        function, layout, (name, form, *_) = self.functions[recipe.name], self.layout, recipe

        def on_leaves(t: Any, *arguments: Any) -> Any:
            result = function(*[layout.build(leaves, form) for leaves in arguments], t=t)
            return result if name == "inner" else layout.take(result, carried=name == "step")

        return on_leaves

    def _time(self, X: Array) -> float | None:
        # The clock counts steps, and a stage may lie halfway.
        return round(2 * float(X.flat[-1])) / 2 * self.dt if self.layout.has_clock else None

    def _setting(self, name: str, read: Callable[[Any], Any], remedy: str) -> Any:
        """None if the file lacks it, or if it does not fit and the file has a use for the name."""
        if (given := self._names.get(name)) is None:
            return None
        try:
            return read(given)
        except (TypeError, ValueError) as error:
            if callable(given) or _reads(self.path, name):
                return None
            raise InputError(
                f"The {name} in {self.path.name} does not fit: {error}. {remedy}."
            ) from None

    def _as_scale(self, given: Any) -> Array | None:
        if isinstance(given, Real):  # one number for all weighs nothing
            return None
        scale = self.layout.per_value(given)
        if not (np.isfinite(scale).all() and scale.min() >= 0 and scale.any()):
            raise ValueError("it must be finite, nowhere negative and somewhere positive")
        return scale


def use_double_precision_jax() -> bool:
    """Before a file runs, or its constants would be rounded. False if there is no JAX."""
    with suppress(ImportError):
        import_module("jax").config.update("jax_enable_x64", True)
        return True
    return False


def _run(path: Path, jax_x64: bool, parameters: Parameters) -> tuple[Surroundings, dict[str, Any]]:
    if b"jax" in path.read_bytes():
        use_double_precision_jax()
    surroundings, had_jax = Surroundings(Imports(path.parent), jax_x64), "jax" in sys.modules
    if_fatal = last_words.about(f"the import of {path.name}", can_be_isolated=False)
    try:
        names = surroundings.run(if_fatal, run_with, path, parameters)
    except ParameterError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{path.name} fails to import: {failure(error, path)}. Mend it."
        ) from error
    if "jax" in sys.modules and not had_jax:  # a neighbour brought it in, in its 32-bit mode
        use_double_precision_jax()
        return _run(path, jax_x64, parameters)
    return surroundings, names


def _reads(path: Path, name: str) -> bool:
    names = (node for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.Name))
    return any(node.id == name and isinstance(node.ctx, ast.Load) for node in names)


def _as_flag(given: Any) -> bool:
    if not isinstance(given, int | np.bool_):
        raise TypeError(f"it is {given!r}")
    return bool(given)


def _as_precision(given: Any) -> float:
    if not isinstance(given, Real) or not 0 < float(given) < 1:
        raise ValueError(f"it is {given!r}, and not a number between 0 and 1")
    return float(given)


def _as_scalars(result: Any, members: tuple[int, ...]) -> Array:
    values = to_numpy(result)
    if values.shape != members:
        raise MismatchError(f"shape {values.shape}", members)
    return np.real(values).astype(np.float64)
