"""Calling a user's function, so that whatever goes wrong points back at it."""

import inspect
import sys
import traceback
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from tlpipe.errors import InputError
from tlpipe.models.user import last_words
from tlpipe.models.user.imports import Imports
from tlpipe.models.user.leaf import MismatchError
from tlpipe.models.user.state import Layout
from tlpipe.numerics.arrays import Array, as_rows, over_members

# Takes the time and each argument's leaves, and returns the result's leaves.
OnLeaves: TypeAlias = Callable[..., Sequence[Any]]
DIVERGED = 1e100  # a state this large is on its way to overflow, and is not passed to the user


@dataclass
class Surroundings:
    """What must hold while a file's code runs."""

    imports: Imports | None  # None for functions that come from no file of their own
    jax_x64: bool

    def run(self, if_fatal: str, work: Callable[..., Any], *arguments: Any) -> Any:
        """work(*arguments). If it ends the process, `if_fatal` is the error message."""
        jax, outer = sys.modules.get("jax"), last_words.message
        last_words.message = if_fatal
        try:
            with self.imports or nullcontext():
                if not jax or jax.config.jax_enable_x64 == self.jax_x64:
                    return work(*arguments)
                with jax.enable_x64(self.jax_x64):
                    return work(*arguments)
        finally:
            last_words.message = outer


class UserFunction:
    """A function as the user wrote it, which takes so many arguments and perhaps the time."""

    def __init__(
        self,
        function: Callable[..., Any],
        name: str,
        arguments: int,
        surroundings: Surroundings,
        may_take_time: bool,
    ) -> None:
        self._function, self.name, self._surroundings = function, name, surroundings
        code = getattr(inspect.unwrap(function), "__code__", None)
        self.file = Path(code.co_filename if code else "")
        self.where = name + (f" ({self.file.name}, line {code.co_firstlineno})" if code else "")
        self._time = _time_parameter(function, arguments) if may_take_time else None
        is_draw = "initial" in name or name == "sample"
        self._if_fatal = last_words.about(self.where, can_be_isolated=not is_draw)

    @property
    def takes_time(self) -> bool:
        return self._time is not None

    @property
    def needs_time(self) -> bool:
        return self._time is not None and self._time[1].default is inspect.Parameter.empty

    def __call__(self, *arguments: Any, t: Any = None) -> Any:
        if self._time is None or (t is None and not self.needs_time):
            return self._function(*arguments)
        position, parameter = self._time
        if position > len(arguments) or parameter.kind is parameter.KEYWORD_ONLY:
            return self._function(*arguments, **{parameter.name: t})
        return self._function(*arguments[:position], t, *arguments[position:])

    def beside(self, function: Callable[..., Any], name: str) -> "UserFunction":
        """Another function of the same file, which takes a state and perhaps the time."""
        return UserFunction(function, name, 1, self._surroundings, True)

    def blamed(self, work: Callable[..., Any], *arguments: Any) -> Any:
        """work(*arguments), which calls this function. A failure is an InputError naming it."""
        try:
            return self._surroundings.run(self._if_fatal, work, *arguments)
        except MismatchError as error:
            raise InputError(
                f"{self.where} returns {error.found}. Make it return {error.wanted}."
            ) from None
        except (Exception, SystemExit) as error:
            raise InputError(
                f"{self.where} fails: {failure(error, self.file)}. Mend it."
            ) from error


@dataclass(frozen=True)
class FlatFunction:
    """A user's function, or one derived from it, on flat states with any leading axes."""

    source: UserFunction
    call: Callable[..., Array]  # one call, on single states or, if batched, on (member, state)
    layout: Layout  # of its first argument
    vector: Layout  # of its second, if it has one
    result: Layout
    batched: bool

    @property
    def is_scalar(self) -> bool:
        return self.source.name == "inner"

    def __call__(self, *arrays: Array) -> Array:
        if self.vector is self.layout or len(arrays) == 1:
            return over_members(self._on_rows, None, self.layout.size, *arrays)
        members = np.broadcast_shapes(*(array.shape[:-1] for array in arrays))
        rows = [as_rows(np.broadcast_to(array, (*members, array.shape[-1]))) for array in arrays]
        return self._on_rows(None, *rows).reshape(*members, -1)

    def one_by_one(self, *arrays: Array) -> Array:
        """For (member, state) arrays, with a call for each member."""
        return np.array([self.call(*rows) for rows in zip(*arrays, strict=True)])

    def _on_rows(self, _: None, *arrays: Array) -> Array:
        X, has_clock = arrays[0], self.layout.has_clock
        if X.size and max(X.max(), -X.min()) < DIVERGED:
            if not self.batched:
                return self.one_by_one(*arrays)
            if not has_clock or (X[:, -1] == X[0, -1]).all():
                return self.call(*arrays)
        # An iterate that has diverged is a result, and not the function's fault.
        sound = abs(X).max(axis=1) < DIVERGED
        out = np.full(len(X) if self.is_scalar else (len(X), self.result.size), np.nan)
        groups: Any = np.flatnonzero(sound)
        if self.batched:  # members share a call only if they share the time
            clock = X[:, -1] if has_clock else np.zeros(len(X))
            groups = [sound & (clock == time) for time in np.unique(clock[sound])]
        for rows in groups:
            out[rows] = self.call(*(array[rows] for array in arrays))
        return out


def failure(error: BaseException, file: Path) -> str:
    """The exception on one line, with the last line of the user's file that it passed."""
    lines = [
        f.lineno for f in traceback.extract_tb(error.__traceback__) if Path(f.filename) == file
    ]
    text = str(error).strip().partition("\n")[0].rstrip(".")
    return f"{type(error).__name__}{f' at line {lines[-1]}' if lines else ''}: {text}"


def _time_parameter(
    function: Callable[..., Any], arguments: int
) -> tuple[int, inspect.Parameter] | None:
    """One beyond the arguments that is named t or time, or else has no default; and its place."""
    parameters = []
    with suppress(TypeError, ValueError):  # compiled code may have no signature
        found = inspect.signature(function).parameters.values()
        parameters = [p for p in found if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    if len(parameters) <= arguments:
        return None
    required = [p for p in parameters if p.default is p.empty]
    named = [p for p in parameters if p.name in ("t", "time")]
    if len(required) == arguments:
        named = [p for p in named if p not in required]
    chosen = named or required[arguments:]
    return (parameters.index(chosen[0]), chosen[0]) if chosen else None
