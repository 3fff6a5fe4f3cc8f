"""The containers of a state: dicts, tuples, dataclasses, JAX pytrees and xarray Datasets.

Their arrays are taken in the containers' own order, on which stored states rely.
"""

import dataclasses
import sys
from collections.abc import Callable, Iterator
from copy import copy
from functools import partial
from numbers import Number
from typing import Any

import numpy as np

from tlpipe.models.user.array_kinds import is_dataset


class Tree:
    """The structure of an example state, by which others are taken apart and put together."""

    def __init__(self, example: Any, name: str = "") -> None:
        self._example, self._name, self.is_leaf = example, name, is_numeric(example)
        parts, self._rebuild = children(example) or ({}, lambda _: example)  # text or None stays
        self._branches = {key: Tree(part, _joined(name, key)) for key, part in parts.items()}

    def examples(self) -> Iterator[tuple[str, Any]]:
        """The name and value of each of the example's arrays."""
        if self.is_leaf:
            yield self._name, self._example
        for branch in self._branches.values():
            yield from branch.examples()

    def leaves(self, state: Any) -> list[Any]:
        """What `state` has wherever the example has an array; None where it has nothing."""
        if self.is_leaf:
            return [state]
        found = children(state) if self._branches else ({}, None)
        # A plain tuple or an array may stand for a container, part by part.
        if type(state) in (list, tuple) or (not found and np.ndim(state)):
            parts = dict(zip(self._branches, state, strict=False))
        else:
            parts = found[0] if found else {}
        return [v for key, branch in self._branches.items() for v in branch.leaves(parts.get(key))]

    def build(self, values: Iterator[Any]) -> Any:
        """A state like the example, with these arrays."""
        if self.is_leaf:
            return next(values)
        return self._rebuild([branch.build(values) for branch in self._branches.values()])


def is_numeric(node: Any) -> bool:
    return isinstance(node, Number) or (hasattr(node, "__array__") and not is_dataset(node))


def children(node: Any) -> tuple[dict[Any, Any], Callable[[list[Any]], Any]] | None:
    """A container's parts by name or position, and how to make another like it."""
    if is_numeric(node):
        return None
    if isinstance(node, dict):
        return dict(node), partial(_with_items, node)
    if isinstance(node, tuple) and hasattr(node, "_fields"):
        return dict(zip(node._fields, node, strict=True)), lambda values: type(node)(*values)
    if type(node) in (list, tuple):
        return dict(enumerate(node)), type(node)
    if is_dataset(node):
        parts = {name: v for name, v in node.data_vars.items() if v.dtype.kind in "biufc"}
        return parts, partial(_with_variables, node, list(parts))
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


def _joined(name: str, key: Any) -> str:
    """Such as 'ocean.u', 'levels[0]' or 'state[1]'."""
    if isinstance(key, int):
        return f"{name or 'state'}[{key}]"
    return f"{name}.{key}" if name else str(key)


def _with_items(node: dict[Any, Any], values: list[Any]) -> dict[Any, Any]:
    other = copy(node)
    other.update(zip(node, values, strict=True))
    return other


def _with_variables(dataset: Any, names: list[str], arrays: list[Any]) -> Any:
    data, given = dict(dataset.variables), dict(zip(names, arrays, strict=True))
    if any(array.ndim > data[name].ndim for name, array in given.items()):  # it has members
        return dataset.assign({name: array.variable for name, array in given.items()})
    # Several times faster than `assign`, which aligns the coordinates.
    values = {name: given.get(name, data[name]).data for name in dataset.data_vars}
    return dataset.copy(deep=False, data=values)
