"""Calling a user's function, so that whatever goes wrong points back at it."""

import inspect
import traceback
from collections.abc import Callable
from copy import copy
from pathlib import Path
from typing import Any, Self

import numpy as np

from tlpipe.errors import InputError
from tlpipe.numerics.arrays import Array, over_members


class UserFunction:
    """A function of one state or, if `batched`, of a (member, state) array."""

    def __init__(
        self,
        function: Callable[..., Any],
        name: str,
        size: int,
        batched: bool,
        shape: tuple[int, ...] | None = None,
    ) -> None:
        self.function, self.name, self._size, self._batched = function, name, size, batched
        self._shape, self._is_compiled = (size,) if shape is None else shape, False
        code = getattr(inspect.unwrap(function), "__code__", None)
        self.file = Path(code.co_filename if code else "")
        self._place = f" ({self.file.name}, line {code.co_firstlineno})" if code else ""

    @property
    def where(self) -> str:
        return self.name + self._place

    def compiled(self, function: Callable[..., Any], name: str) -> Self:
        """A batched function that was derived from this one."""
        other = copy(self)
        other.function, other._is_compiled, other._batched = function, True, True
        other.name = name if name == self.name else f"{name} of {self.name}"
        return other

    def __call__(self, *arrays: Array) -> Array:
        return over_members(self._on_rows, None, self._size, *arrays)

    def attempt(self, *arguments: Any) -> Array:
        try:
            result = np.asarray(self.function(*arguments))
            if result.dtype.kind not in "iuf" or (result.dtype.kind == "f" and result.itemsize < 8):
                raise TypeError(f"it returns {result.dtype} and not float64")
        except Exception as error:
            raise InputError(
                f"{self.where} fails: {failure(error, self.file)}. Mend it."
            ) from error
        return result.astype(np.float64)

    def check(self, *arrays: Array) -> Array:
        """Call it on sound (member, state) arrays, and refuse what cannot be right."""
        with np.errstate(all="ignore"):
            alone = self(*arrays) if self._is_compiled else self._one_by_one(*arrays)
        if not np.isfinite(alone).all():
            raise InputError(f"{self.where} returns NaN or infinity for a finite state. Mend it.")
        if np.abs(self(*arrays) - alone).max() > 1e-9 * np.abs(alone).max():
            raise InputError(
                f"{self.where} gives other results for the same states. Make it depend on its "
                "arguments alone and, if `batched` is set, act on their last axis alone."
            )
        return alone

    def _on_rows(self, _: None, *arrays: Array) -> Array:
        if self._batched:
            return self._shaped((len(arrays[0]), *self._shape), *arrays)
        return self._one_by_one(*arrays)

    def _one_by_one(self, *arrays: Array) -> Array:
        # An iterate that has diverged is a result, and not the function's fault.
        sound = (abs(arrays[0]) < 1e100).all(axis=1)
        out = np.full((len(arrays[0]), *self._shape), np.nan)
        for member in np.flatnonzero(sound):
            out[member] = self._shaped(self._shape, *(a[member] for a in arrays))
        return out

    def _shaped(self, shape: tuple[int, ...], *arrays: Array) -> Array:
        result = self.attempt(*(a.copy() for a in arrays))  # it may write to its arguments
        if result.shape != shape:
            raise InputError(
                f"{self.where} returns shape {result.shape} when given {arrays[0].shape}. "
                f"Make it return {shape}."
            )
        return result


def failure(error: BaseException, file: Path) -> str:
    """The exception on one line, with the last line of the user's file that it passed."""
    lines = [
        f.lineno for f in traceback.extract_tb(error.__traceback__) if Path(f.filename) == file
    ]
    text = str(error).strip().partition("\n")[0].rstrip(".")
    return f"{type(error).__name__}{f' at line {lines[-1]}' if lines else ''}: {text}"
