"""Calling a user's function, so that whatever goes wrong points back at it."""

import inspect
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from tlpipe.errors import InputError
from tlpipe.models.user.imports import Imports
from tlpipe.models.user.state import Layout, MismatchError
from tlpipe.numerics.arrays import Array, over_members

# Takes the time and each argument's leaves, and returns the result's leaves.
OnLeaves: TypeAlias = Callable[..., Sequence[Any]]


@dataclass
class Surroundings:
    """What must hold while a file's code runs."""

    imports: Imports
    jax_x64: bool

    @contextmanager
    def entered(self) -> Iterator[None]:
        jax = sys.modules.get("jax")
        with self.imports, jax.enable_x64(self.jax_x64) if jax else nullcontext():
            yield


class UserFunction:
    """A function as the user wrote it, which takes so many arguments and perhaps the time."""

    def __init__(
        self, function: Callable[..., Any], name: str, arguments: int, surroundings: Surroundings
    ) -> None:
        self._function, self.name, self._surroundings = function, name, surroundings
        code = getattr(inspect.unwrap(function), "__code__", None)
        self.file = Path(code.co_filename if code else "")
        self.where = name + (f" ({self.file.name}, line {code.co_firstlineno})" if code else "")
        self._time = _time_parameter(function, arguments)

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

    @contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            with self._surroundings.entered():
                yield
        except MismatchError as error:
            raise InputError(f"{self.where} {error}.") from None
        except Exception as error:
            raise InputError(
                f"{self.where} fails: {failure(error, self.file)}. Mend it."
            ) from error


@dataclass(frozen=True)
class FlatFunction:
    """A user's function, or one derived from it, on flat states with any leading axes."""

    source: UserFunction
    on_leaves: OnLeaves
    layout: Layout
    dt: float
    batched: bool  # `on_leaves` takes members on a leading axis
    is_scalar: bool = False

    def __call__(self, *arrays: Array) -> Array:
        return over_members(self._on_rows, None, self.layout.size, *arrays)

    def check(self, *arrays: Array) -> Array:
        """Call it on sound (member, state) arrays, and refuse what cannot be right."""
        with np.errstate(all="ignore"), self.source.blamed():
            alone = np.array([self._on_leaves(*rows) for rows in zip(*arrays, strict=True)])
        if not np.isfinite(alone).all():
            index = int(np.argwhere(~np.isfinite(alone))[0, -1])
            place = "" if self.is_scalar else f", first in {self.layout.component(index)}"
            raise InputError(
                f"{self.source.where} returns NaN or infinity for a finite state{place}. Mend it."
            )
        allowed = max(1e-9, 100 * precision(self.layout, alone)) * np.abs(alone).max()
        if np.abs(self(*arrays) - alone).max() > allowed:
            raise InputError(
                f"{self.source.where} gives other results for the same states. Make it depend on "
                "its arguments alone and, if `batched` is set, treat each member alone (for a flat "
                "state, act on the last axis alone)."
            )
        return alone

    def _on_rows(self, _: None, *arrays: Array) -> Array:
        X = arrays[0]
        # An iterate that has diverged is a result, and not the function's fault.
        sound = np.maximum(X.max(axis=1), -X.min(axis=1)) < 1e100
        # Members share a call only if they share the time.
        clock = X[:, -1] if self.layout.has_clock else np.zeros(len(X))
        with self.source.blamed():
            if self.batched and sound.all() and (clock == clock[0]).all():
                return self._on_leaves(*arrays)
            out = np.full(X.shape[:1] if self.is_scalar else X.shape, np.nan)
            groups: Any = np.flatnonzero(sound)
            if self.batched:
                groups = [sound & (clock == time) for time in np.unique(clock[sound])]
            for rows in groups:
                out[rows] = self._on_leaves(*(array[rows] for array in arrays))
        return out

    def _on_leaves(self, *arrays: Array) -> Array:
        members, t = arrays[0].shape[:-1], None
        if self.layout.has_clock:  # it counts steps, and a stage may lie halfway
            t = round(2 * float(arrays[0].flat[-1])) / 2 * self.dt
        result = self.on_leaves(t, *map(self.layout.split, arrays))
        if not self.is_scalar:
            return self.layout.join(result, members)
        if np.shape(result) != members:
            raise MismatchError(f"returns shape {np.shape(result)}. Make it return {members}")
        return np.real(result).astype(np.float64)


def precision(layout: Layout, results: Array) -> float:
    """The spacing of the numbers that the model computes in, as its types or its results show."""
    values = results[np.isfinite(results)]
    with np.errstate(over="ignore"):
        # Round numbers fit in half precision too, and show nothing.
        is_single = (values == values.astype("f4")).all() and (values != values.astype("f2")).any()
    # A lone number of lower precision, such as a clock, says nothing of the fields.
    leaves = [leaf for leaf in layout.variables if leaf.shape] or layout.variables
    types = [*(leaf.dtype for leaf in leaves), np.dtype("f4" if is_single else "f8")]
    return max(float(np.finfo(dtype).eps) for dtype in types)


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
