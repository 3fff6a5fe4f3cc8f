"""A user's file, once it has been run: its settings, its functions and its kinds of array."""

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
from tlpipe.models.user.array_kinds import is_jax_array, to_numpy
from tlpipe.models.user.function import FlatFunction, OnLeaves, Surroundings, UserFunction, failure
from tlpipe.models.user.imports import Imports
from tlpipe.models.user.leaf import MismatchError
from tlpipe.models.user.parameters import ParameterError, Parameters, run_with
from tlpipe.models.user.state import Form, Layout
from tlpipe.numerics.arrays import Array


class Recipe(NamedTuple):
    """How to make a function on flat states. Unlike the function, it can be sent to a child."""

    name: str  # of the file's function
    form: Form
    library: str = ""  # "JAX" or "autograd", for a function derived from it
    mode: str = ""  # "itself", "forward", "reverse" or "reverse twice"


class Source(NamedTuple):
    """What a file has defined, and what must hold while that runs."""

    path: Path
    surroundings: Surroundings
    names: dict[str, Any]
    parameters: Parameters  # the values that replaced the file's own


class UserFile:
    """What a model's file and an operator's have in common."""

    kind: str  # the name of the function whose derivatives are wanted
    draw: str  # the name of the function that gives a random input
    layout: Layout  # of that input
    results: Layout  # of the function's result
    accumulates = is_linear = False  # see `OperatorFile`

    def __init__(self, source: Source, arguments: dict[str, int], takes_time: bool) -> None:
        """`arguments` has the functions that it may hold, and how many each takes besides time."""
        self.path, surroundings, self._names, self.parameters = source
        self.jax_x64 = surroundings.jax_x64
        self.functions = {
            name: UserFunction(self._names[name], name, count, surroundings, takes_time)
            for name, count in arguments.items()
            if callable(self._names.get(name))
        }
        self._batched = bool(self._names.get("batched", False))
        self.is_isolated = self._flag("isolated")
        self.precision: float | None = self._setting(
            "precision", _as_precision, "Give the relative noise of the results, such as 1e-7"
        )

    def set_clock(self, has_clock: bool) -> None:
        """Decide whether the flat state ends with a count of steps. Only a model's may."""

    def may_derive_by_jax(self) -> bool:
        """Whether JAX is there and worth trying. If so, it has been imported."""
        return use_double_precision_jax()

    def read_scale(self) -> Array | None:
        """Each value's typical size, if the file gives one."""
        remedy = "Give each variable's typical size, as a number or an array"
        scale: Array | None = self._setting("scale", self._as_scale, remedy)
        return scale

    def initial_state(self, rng: np.random.Generator) -> Array:
        draw, layout = self.functions[self.draw], self.layout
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

    def where(self, function: str) -> str:
        """How a message names "tangent", "adjoint", or with "" the function itself."""
        if function in self.functions:
            return self.functions[function].where
        own = self.functions[self.kind].where
        is_own = not function or (function == "tangent" and self.is_linear)
        return own if is_own else f"the derived {function} of {own}"

    def forms(self) -> list[Form]:
        """The forms of arrays with which to try a function, in turn."""
        return self.layout.forms() + [Form.JAX] * bool(sys.modules.get("jax"))

    def uses_jax(self) -> bool:
        files = [self.path, self.functions[self.kind].file]
        return any(file.is_file() and b"jax" in file.read_bytes() for file in files)

    def flat(self, recipe: Recipe) -> FlatFunction:
        """The function, as it runs in this process."""
        source, layout = self.functions[recipe.name], self.layout
        # The layouts of the arguments after X, and of the result.
        is_adjoint = recipe.name == "adjoint" or recipe.mode == "reverse"
        given, result = ([self.results, layout], layout) if is_adjoint else ([layout], self.results)
        own = [layout, *given] if not recipe.library else [layout]
        on_leaves = self._on_leaves(recipe, own, self.results if recipe.library else result)
        batched = self._batched
        if recipe.library == "JAX":
            self.may_derive_by_jax()
            from tlpipe.models.user import by_jax

            how = on_leaves, layout, self.results, recipe.mode
            on_leaves, batched = source.blamed(by_jax.derive, *how)
        elif recipe.library:
            from tlpipe.models.user import by_torch

            on_leaves = by_torch.derive(on_leaves, layout, self.results, recipe.mode)
        # A library's own arithmetic on perturbations must not meet NaN.
        form = Form.ZERO_ON_LAND if recipe.library else recipe.form
        is_inner, adds = recipe.name == "inner", recipe.name == "adjoint" and self.accumulates

        def call(X: Array, *x: Array) -> Array:
            x = (*x, np.zeros_like(X)) if adds and len(x) == 1 else x
            vectors = (kind.split(v, form, True) for kind, v in zip(given, x, strict=False))
            values = on_leaves(self._time(X), layout.split(X, form, is_inner), *vectors)
            members = X.shape[:-1]
            return _as_scalars(values, members) if is_inner else result.join(values, members)

        return FlatFunction(source, partial(source.blamed, call), layout, given[0], result, batched)

    def networks_in_training(self, recipe: Recipe, X: Array) -> list[str]:
        """The PyTorch networks in training mode that a call at X uses."""
        if not sys.modules.get("torch"):
            return []
        from tlpipe.models.user import by_torch

        return by_torch.networks_in_training(partial(self.flat(recipe).call, X), self._names)

    def _on_leaves(self, recipe: Recipe, given: list[Layout], result: Layout) -> OnLeaves:
        function, (name, form, *_) = self.functions[recipe.name], recipe

        def on_leaves(t: Any, *leaves: Any) -> Any:
            arguments = [kind.build(v, form) for kind, v in zip(given, leaves, strict=False)]
            value = function(*arguments, t=t)
            return value if name == "inner" else result.take(value, carried=name == "step")

        return on_leaves

    def _time(self, X: Array) -> float | None:
        return None

    def _draw_example(self) -> Any:
        draw = self.functions[self.draw]
        return draw.blamed(draw, np.random.default_rng(0))

    def _layout_of(self, name: str, value: Any, has_clock: bool = False) -> Layout:
        function = self.functions[name]
        layout: Layout = function.blamed(Layout, value, has_clock)
        if not layout.is_free.any():
            raise InputError(
                f"{function.where} returns no real or complex numbers, or only NaN. Return an "
                "array, or a dict or other tree of arrays."
            )
        return layout

    def _flag(self, name: str) -> bool:
        return self._setting(name, _as_flag, "Set it to True or False") or False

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


class ModelFile(UserFile):
    draw = "initial_state"

    def __init__(self, source: Source) -> None:
        arguments = {"tendency": 1, "step": 1, "initial_state": 1, "initial_perturbation": 2}
        super().__init__(source, arguments | {"tangent": 2, "adjoint": 2, "inner": 2}, True)
        path = self.path
        kinds = [name for name in ("tendency", "step") if name in self.functions]
        if len(kinds) != 1:
            raise InputError(
                f"{path.name} must define either tendency(X) or step(X). Give just one, or for an "
                "operator that is no time step, forward(X)."
            )
        self.kind, dt = kinds[0], self._names.get("dt")
        if not isinstance(dt, Real) or not 0 < float(dt) < np.inf:
            raise InputError(f"{path.name} has dt = {dt!r}. Set dt to the time step, above zero.")
        if "initial_state" not in self.functions:
            raise InputError(
                f"{path.name} lacks initial_state(rng). Make it return a random state."
            )
        self.dt, self._example = float(dt), self._draw_example()
        self.set_clock(any(function.needs_time for function in self.functions.values()))

    def set_clock(self, has_clock: bool) -> None:
        self.layout = self.results = self._layout_of(self.draw, self._example, has_clock)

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

    def _time(self, X: Array) -> float | None:
        # The clock counts steps, and a stage may lie halfway.
        return round(2 * float(X.flat[-1])) / 2 * self.dt if self.layout.has_clock else None


class OperatorFile(UserFile):
    """`forward` maps inputs like those of `sample` to outputs of any kind."""

    kind, draw = "forward", "sample"

    def __init__(self, source: Source) -> None:
        arguments = {"sample": 1, "forward": 1, "tangent": 2, "adjoint": 2}
        super().__init__(source, arguments, takes_time=False)
        if "sample" not in self.functions:
            raise InputError(
                f"{self.path.name} lacks sample(rng). Make it return a random input of forward."
            )
        self.accumulates = self._flag("accumulates")  # adjoint(X, y, x) adds to x
        self.is_linear = self._flag("linear")  # forward is its own tangent
        self.layout = self._layout_of("sample", self._draw_example())
        self.results = self._layout_of("forward", self._first_result())

    def may_derive_by_jax(self) -> bool:
        """Not if plain NumPy comes with a derivative: JAX would take longer than all the tests."""
        leaves = *self.layout.leaves, *self.results.leaves
        is_bare = not ({"tangent", "adjoint"} & set(self.functions) or self.is_linear)
        if not (is_bare or any(is_jax_array(leaf.example) for leaf in leaves)):
            return False
        with suppress(ImportError):
            return bool(import_module("jax"))
        return False

    def _first_result(self) -> Any:
        forward, errors = self.functions["forward"], []
        X = self.initial_state(np.random.default_rng(0))
        for form in self.forms():
            try:
                with np.errstate(all="ignore"):
                    return forward.blamed(
                        forward, self.layout.build(self.layout.split(X, form), form)
                    )
            except InputError as error:
                errors.append(error)
        raise errors[0]


def read_file(path: Path, jax_x64: bool, parameters: Parameters) -> ModelFile | OperatorFile:
    """Run the file. One with a step or a tendency is a model, whatever else it has."""
    source = _run(path, jax_x64, parameters)
    defined = {name for name, value in source.names.items() if callable(value)}
    is_operator = "forward" in defined and not defined & {"step", "tendency"}
    return OperatorFile(source) if is_operator else ModelFile(source)


def use_double_precision_jax() -> bool:
    """Before a file runs, or its constants would be rounded. False if there is no JAX."""
    with suppress(ImportError):
        import_module("jax").config.update("jax_enable_x64", True)
        return True
    return False


def _run(path: Path, jax_x64: bool, parameters: Parameters) -> Source:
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
    return Source(path, surroundings, names, parameters)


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
