"""Random slips in the `tangent` or the `adjoint` of a file that is right."""

import ast
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

# These change one place in the code, and those that follow change what the function does.
EDITS = "sign", "lost term", "constant", "comparison", "state for perturbation", "the reverse"
EDITS += ("= for +=",)
HABITS = "clip", "cut-off", "early return", "not cleared", "lost variable", "lost in both"


class Slip(NamedTuple):
    kind: str
    name: str  # of the function
    code: str  # of the whole file


def random_slip(path: Path, rng: np.random.Generator) -> Slip | None:
    """None if the function that was drawn has no place for the kind that was drawn."""
    kind, name = str(rng.choice(EDITS * 2 + HABITS)), str(rng.choice(["tangent", "adjoint"]))
    tree = ast.parse(path.read_text())
    functions = {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef)}
    if name not in functions or (kind in EDITS and not _edit(functions[name], kind, rng)):
        return None
    code, draw = ast.unparse(tree), rng.random()
    names = {"tangent", "adjoint"} & set(functions) if kind == "lost in both" else {name}
    for function in sorted(names) if kind in HABITS else []:
        code += f"\nfrom {__name__} import with_habit"
        code += f"\n{function} = with_habit({function}, {kind!r}, {draw})"
    return Slip(kind, name, code)


def with_habit(function: Callable[..., Any], kind: str, draw: float) -> Callable[..., Any]:
    """The derivative with a slip of this kind, whose details follow from a draw in [0, 1)."""
    cap, floor, last = 10 ** (1 + 3 * draw), 10 ** (-6 - 4 * draw), []
    is_adjoint = function.__name__ == "adjoint"

    def lose(vector: Any) -> Any:
        fields = _fields(vector)
        fields[int(draw * len(fields))] *= len(fields) == 1
        return _like(vector, fields)

    @wraps(function)
    def slipped(X: Any, v: Any, *rest: Any) -> Any:
        fields = _fields(v)
        if kind == "clip":
            v = _like(v, [np.clip(f, -cap, cap) for f in fields])
        elif kind == "cut-off":
            v = _like(v, [f * (abs(f) > floor) for f in fields])
        elif kind == "early return":
            v = _like(v, [f * fields[0].any() for f in fields])
        elif kind.startswith("lost") and not is_adjoint:
            v = lose(v)
        result = function(X, v, *rest)
        if kind == "not cleared":
            fresh = _fields(result)
            if last and last[0].shape == fresh[0].shape:
                result = _like(result, [a + b for a, b in zip(fresh, last, strict=True)])
            last[:] = fresh
        return lose(result) if kind.startswith("lost") and is_adjoint else result

    return slipped


def _fields(vector: Any) -> list[np.ndarray]:
    if isinstance(vector, dict):
        vector = tuple(vector[key] for key in sorted(vector))
    return [np.array(field) for field in (vector if isinstance(vector, tuple) else [vector])]


def _like(vector: Any, fields: list[np.ndarray]) -> Any:
    if isinstance(vector, dict):
        return dict(zip(sorted(vector), fields, strict=True))
    return tuple(fields) if isinstance(vector, tuple) else fields[0]


def _edit(function: ast.FunctionDef, kind: str, rng: np.random.Generator) -> bool:
    """Make one slip of this kind in place. False if the function has no place for one."""
    state, perturbation = (argument.arg for argument in function.args.args[:2])
    places = [
        n for line in function.body for n in ast.walk(line) if _fits(n, kind, state, perturbation)
    ]
    if not places:
        return False
    node = places[rng.integers(len(places))]
    match kind:
        case "sign":
            node.op = ast.Sub() if isinstance(node.op, ast.Add) else ast.Add()
        case "lost term":
            side = str(rng.choice(["left", "right"]))
            setattr(node, side, ast.BinOp(ast.Constant(0), ast.Mult(), getattr(node, side)))
        case "constant" if isinstance(node.value, int) and rng.random() < 0.5:
            node.value += 1
        case "constant":
            node.value *= 1 + float(rng.choice([-1, 1]) * 10 ** rng.uniform(-4, 0))
        case "comparison" if rng.random() < 0.5:
            node.ops = [ast.Lt() if isinstance(node.ops[0], ast.Gt | ast.GtE) else ast.Gt()]
        case "comparison":
            node.comparators[0] = ast.BinOp(node.comparators[0], ast.Add(), ast.Constant(0.1))
        case "= for +=":
            node.__class__, node.targets, node.type_comment = ast.Assign, [node.target], None
        case _:
            node.id = state if node.id == perturbation else perturbation
    return True


def _fits(node: ast.AST, kind: str, state: str, perturbation: str) -> bool:
    match node:
        case ast.BinOp(op=ast.Add() | ast.Sub()):
            return kind in ("sign", "lost term")
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return kind == "constant"
        case ast.AugAssign():
            return kind == "= for +="
        case ast.Compare():
            return kind == "comparison"
        case ast.Name(id=name):
            return (kind, name) in [
                ("state for perturbation", perturbation),
                ("the reverse", state),
            ]
    return False
