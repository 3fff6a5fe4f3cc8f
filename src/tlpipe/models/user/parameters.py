"""Running a user's file with other values for some of the names that it sets.

A value is replaced right after the line that sets it, so all that the file derives from it follows.
"""

import ast
import runpy
import sys
from collections.abc import Mapping
from difflib import get_close_matches
from numbers import Real
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

from tlpipe.errors import InputError

Parameters: TypeAlias = Mapping[str, Any]
READ_BY_US = "dt", "scale", "precision", "batched", "isolated"
REPLACE = "__tlpipe_parameter__"  # the name of the function that gives the new value


class ParameterError(InputError):
    """A parameter that the file does not take. It is the config's fault, and not the file's."""


def run_with(path: Path, parameters: Parameters) -> dict[str, Any]:
    """The names that the file defines."""
    if not parameters:
        return runpy.run_path(str(path), None, path.stem)
    tree = ast.parse(path.read_bytes(), str(path))
    _refuse_stored_code(tree, path)
    for name in parameters:
        setter = _setter(tree, name, path)
        replacement = ast.parse(f"{name} = {REPLACE}({name!r}, {name})").body[0]
        ast.increment_lineno(replacement, setter.lineno - 1)
        tree.body.insert(tree.body.index(setter) + 1, replacement)
    module = ModuleType(path.stem)
    names = vars(module)
    names |= {"__file__": str(path), REPLACE: lambda n, old: _like(old, parameters[n], n, path)}
    hidden, sys.modules[path.stem] = sys.modules.get(path.stem), module  # as dataclasses need
    try:
        exec(compile(tree, str(path), "exec", dont_inherit=True), names)
    finally:
        del sys.modules[path.stem]
        sys.modules.update({path.stem: hidden} if hidden else {})
    return names


def _setter(tree: ast.Module, name: str, path: Path) -> ast.stmt:
    """The one line at the top level that gives this name its value."""
    lines = [line for line in tree.body if isinstance(line, ast.Assign | ast.AnnAssign)]
    known = {n: line for line in lines for n in _names(line, ast.Store)}
    if name not in known:
        close = get_close_matches(name, known, n=1)
        raise ParameterError(
            f"{name} is not a parameter of {path.name}, which has no line `{name} = …` at its top "
            f"level. {f'Did you mean {close[0]}?' if close else 'Add one, or remove it here.'}"
        )
    scopes = ast.FunctionDef, ast.ClassDef
    setters = [s for s in tree.body if not isinstance(s, scopes) and name in _names(s, ast.Store)]
    is_global = any(isinstance(n, ast.Global) and name in n.names for n in ast.walk(tree))
    if len(setters) > 1 or is_global:
        raise ParameterError(
            f"{path.name} sets {name} in more than one place, so it is unclear which to replace. "
            "Set it in one line, and give the other values names of their own."
        )
    if name not in (*READ_BY_US, *_names(tree, ast.Load)):
        raise ParameterError(
            f"{path.name} sets {name} but never uses it, so another value would change nothing. "
            "Use it there, or remove it here."
        )
    return known[name]


def _like(old: Any, new: Any, name: str, path: Path) -> Any:
    """The new value, of the old one's kind."""
    flags = bool | np.bool_
    if isinstance(old, flags) or isinstance(new, flags):
        if isinstance(old, flags) and isinstance(new, flags):
            return new
    elif isinstance(old, Real) and isinstance(new, Real):
        kind: Any = type(old)  # a whole number stays one, unless the new value is not whole
        return kind(new) if kind(new) == new or isinstance(old, np.floating) else new
    elif isinstance(old, str):
        return str(new)
    if old is None:
        return new
    if isinstance(old, flags | Real | str):
        raise ParameterError(
            f"{name} is {new!r}, but {path.name} has {name} = {old!r}. Give a value of that kind."
        )
    raise ParameterError(
        f"{name} in {path.name} is a {type(old).__name__}, and a parameter is a number, a text, or "
        "true or false. Give that a line of its own, and make this from it."
    )


def _refuse_stored_code(tree: ast.Module, path: Path) -> None:
    options = (node for node in ast.walk(tree) if isinstance(node, ast.keyword))
    if b"numba" in path.read_bytes() and any(ast.unparse(o) == "cache=True" for o in options):
        raise ParameterError(
            f"{path.name} compiles with cache=True, and code that numba has stored keeps the "
            "parameters that it had at that time. Remove cache=True."
        )


def _names(node: ast.AST, use: type) -> list[str]:
    return [n.id for n in ast.walk(node) if isinstance(n, ast.Name) and isinstance(n.ctx, use)]
