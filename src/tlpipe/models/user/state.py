"""A user's state, of any structure and type, as the flat float64 array that methods work on."""

import dataclasses
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from tlpipe.numerics.arrays import Array


class Leaf(NamedTuple):
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    place: slice  # in the flat state, where a complex number takes two values

    @property
    def is_carried(self) -> bool:
        return self.dtype.kind not in "fc"

    def read(self, flat: Array) -> Any:
        values = flat[..., self.place]
        if self.dtype.kind == "c":
            values = np.ascontiguousarray(values).view(np.complex128)
        elif self.is_carried:
            values = np.rint(values)  # between two runs that differ in it, take the nearer one's
        # Always a copy, since a function may write to its arguments.
        return values.astype(self.dtype).reshape(flat.shape[:-1] + self.shape)[()]

    def write(self, value: Any, flat: Array) -> None:
        value, shape = np.asarray(value), flat.shape[:-1] + self.shape
        where = f" for {self.name}" if self.name else ""
        if value.dtype.kind not in ("biufc" if self.dtype.kind == "c" else "biuf"):
            raise MismatchError(f"returns {value.dtype}{where}. Make it return {self.dtype}")
        if value.shape != shape:
            raise MismatchError(f"returns shape {value.shape}{where}. Make it return {shape}")
        if self.is_carried and value.itemsize == 8 and (abs(value) > 2**53).any():
            raise MismatchError(f"returns an integer beyond 2**53{where}. Split it in two")
        if self.dtype.kind == "c":
            value = np.ascontiguousarray(value, np.complex128).view(np.float64)
        flat[..., self.place] = value.reshape(*flat.shape[:-1], -1)


class MismatchError(Exception):
    """A function's result is not like the state. The text follows the function's name."""


class Layout:
    """Real and complex leaves come first. Then come integers, and last any clock."""

    def __init__(self, state: Any, clock: bool = False) -> None:
        if isinstance(state, list | tuple) and not hasattr(state, "_fields"):
            state = np.array(state) if all(isinstance(v, Number) for v in state) else state
        self._state, self.is_array, self.has_clock = state, _children(state) is None, clock
        arrays = [(name, np.asarray(value)) for name, value in _leaves(state, state)]
        if self.is_array and arrays and arrays[0][1].dtype.kind in "iu":
            arrays = [("", arrays[0][1].astype(np.float64))]

        places, end = {}, 0
        for i, (_, a) in sorted(enumerate(arrays), key=lambda e: e[1][1].dtype.kind not in "fc"):
            start, end = end, end + a.size * (2 if a.dtype.kind == "c" else 1)
            places[i] = slice(start, end)
        self.leaves = [Leaf(n, a.shape, a.dtype, places[i]) for i, (n, a) in enumerate(arrays)]
        self.size = end + clock
        self.free = max((leaf.place.stop for leaf in self.variables), default=0)

    @property
    def variables(self) -> list[Leaf]:
        return [leaf for leaf in self.leaves if not leaf.is_carried and 0 not in leaf.shape]

    def split(self, flat: Array) -> list[Any]:
        return [leaf.read(flat) for leaf in self.leaves]

    def join(self, values: Sequence[Any], members: tuple[int, ...] = ()) -> Array:
        """The flat state from its leaves, with zeros for those that are None and for the clock."""
        flat = np.zeros((*members, self.size))
        for leaf, value in zip(self.leaves, values, strict=True):
            if value is not None:
                leaf.write(value, flat)
        return flat

    def build(self, values: Sequence[Any]) -> Any:
        """The user's kind of state from its leaves."""
        return _rebuilt(self._state, iter(values))

    def take(self, state: Any, carried: bool = True) -> list[Any]:
        """The leaves of the user's kind of state, with None for carried ones unless wanted."""
        values = []
        for leaf, (_, value) in zip(self.leaves, _leaves(self._state, state), strict=True):
            if leaf.is_carried and not carried:
                value = None
            elif value is None:
                lacking = f"no {leaf.name}" if leaf.name else "object None"
                raise MismatchError(f"returns {lacking}. Make it return all of the state")
            values.append(value)
        return values

    def per_value(self, given: Any) -> Array:
        """One number for each value, from numbers or arrays by variable; zero for those left out.

        `given` has the structure of the state, or is a dict by the names of variables.
        """
        names = [leaf.name for leaf in self.variables]
        if isinstance(given, Mapping) and all(_children(v) is None for v in given.values()):
            found: dict[str, Any] = {}
            for key, value in given.items():
                covered = [n for n in names if f"{n}.".startswith((f"{key}.", f"{key}["))]
                if not covered:
                    raise ValueError(f"there is no {key!r} among {', '.join(names) or 'one array'}")
                found |= dict.fromkeys(covered, value)
        else:
            found = dict(_leaves(self._state, given))
        flat = np.zeros(self.size)
        for leaf in self.variables:
            if found.get(leaf.name) is not None:
                values = np.broadcast_to(np.asarray(found[leaf.name], np.float64), leaf.shape)
                flat[leaf.place] = np.repeat(values, 2 if leaf.dtype.kind == "c" else 1)
        return flat

    def component(self, index: int) -> str:
        """Such as 'component 617', 'humidity[3, 4]' or 'q[0, 2].imag'."""
        leaf = next((f for f in self.leaves if f.place.start <= index < f.place.stop), None)
        if leaf is None:
            return "the clock"
        index, part = index - leaf.place.start, ""
        if leaf.dtype.kind == "c":
            index, part = index // 2, (".real", ".imag")[index % 2]
        position = ", ".join(map(str, np.unravel_index(index, leaf.shape)))
        if not leaf.name and len(leaf.shape) == 1 and not part:
            return f"component {position}"
        return f"{leaf.name or 'state'}{f'[{position}]' if position else ''}{part}"


def _children(node: Any) -> tuple[dict[Any, Any], Callable[[list[Any]], Any]] | None:
    """A container's parts by name or position, and how to make another like it."""
    if _is_numeric(node):
        return None
    if isinstance(node, dict):
        return dict(node), lambda values: _with_items(node, values)
    if isinstance(node, tuple) and hasattr(node, "_fields"):
        return dict(zip(node._fields, node, strict=True)), lambda values: type(node)(*values)
    if type(node) in (list, tuple):
        return dict(enumerate(node)), type(node)
    fields = dataclasses.fields(node) if dataclasses.is_dataclass(type(node)) else ()
    parts = {field.name: getattr(node, field.name) for field in fields}
    if sys.modules.get("jax") and node is not None:
        trees = sys.modules["jax"].tree_util
        pairs, tree = trees.tree_flatten_with_path(node, lambda part: part is not node)
        if not trees.treedef_is_leaf(tree):
            keys = [trees.keystr(path, simple=True) for path, _ in pairs]
            if len(parts) == len(keys) and all(key.isdigit() for key in keys):
                keys = list(parts)  # a dataclass that was registered without its names
            return dict(zip(keys, (part for _, part in pairs), strict=True)), tree.unflatten
    if parts:
        return parts, lambda values: dataclasses.replace(
            node, **dict(zip(parts, values, strict=True))
        )
    return None


def _with_items(node: dict[Any, Any], values: list[Any]) -> dict[Any, Any]:
    other = copy(node)
    other.update(zip(node, values, strict=True))
    return other


def _is_numeric(node: Any) -> bool:
    return isinstance(node, Number) or hasattr(node, "__array__")


def _leaves(template: Any, state: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """What `state` has wherever the template has numbers, by name; None where it has nothing."""
    if _is_numeric(template):
        yield name, state
    elif children := _children(template):
        found = _children(state)
        # A plain tuple or an array may stand for a container, part by part.
        is_sequence = type(state) in (list, tuple) or (not found and np.ndim(state))
        parts = dict(zip(children[0], state, strict=False)) if is_sequence else None
        parts = parts or (found[0] if found else {})
        for key, child in children[0].items():
            suffix = f"[{key}]" if isinstance(key, int) else f".{key}"
            path = name + suffix if name else f"state{suffix}".removeprefix("state.")
            yield from _leaves(child, parts.get(key), path)


def _rebuilt(template: Any, values: Iterator[Any]) -> Any:
    if _is_numeric(template):
        return next(values)
    if children := _children(template):
        return children[1]([_rebuilt(child, values) for child in children[0].values()])
    return template  # text, None and the like stay as they are
