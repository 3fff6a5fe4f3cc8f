"""How often the tests of derivatives catch a slip that is planted in right code.

Each slip is one random edit to the `tangent` or `adjoint` of a file in campaign_models. Its true
size comes from the code before the edit, and owes nothing to the tests.
"""

import ast
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from tlpipe.derivatives.diagnosis import diagnose
from tlpipe.derivatives.verdicts import Verdict
from tlpipe.derivatives.visits import Runs
from tlpipe.errors import InputError
from tlpipe.models import Model, load_model
from tlpipe.models.base import space_of
from tlpipe.numerics.arrays import Array

MODELS = sorted((Path(__file__).parent / "campaign_models").glob("*.py"))
MEMBERS, SPIN_UP, STEPS = 2, 20, 10
SEEDS, SLIPS = range(1000, 1010), 12  # slips for each model and seed
OPERATORS = "tangent", "adjoint"
KINDS = "sign", "lost term", "constant", "comparison", "state for perturbation", "the reverse"
NO_EFFECT = 1e-14
LIMIT = 3  # docs/derivatives.md: times the fault that the right code's verdict says would show


@dataclass(frozen=True)
class Slip:
    model: str
    seed: int
    kind: str
    operator: str
    code: str  # the edited function
    size: float  # the largest relative error that it makes in a component, at any state tested
    limit: float
    verdict: Verdict
    other: Verdict  # on the operator that was left alone


def report() -> None:
    from timing import table

    right = [v for path in MODELS for seed in SEEDS for v in right_verdicts(path, seed).values()]
    slips = [slip for path in MODELS for seed in SEEDS for slip in planted(path, seed, SLIPS)]
    header = "Above the limit | Caught | Below it | Caught | The other called wrong"
    for by in "model", "kind":
        groups = {getattr(slip, by): [] for slip in slips} | {"all": slips}
        for slip in slips:
            groups[getattr(slip, by)].append(slip)
        rows = ([name, *_counts(group)] for name, group in groups.items())
        table(f"Planted slips by {by}", f"{by.capitalize()} | {header}", rows)
    table("Right code", "Verdict | Count", Counter(verdict.kind for verdict in right).items())
    for slip in slips:
        if (slip.size > slip.limit and not slip.verdict.is_wrong) or slip.other.is_wrong:
            print(f"\nMisjudged: {slip}")


def _counts(slips: list[Slip]) -> list[int]:
    above = [slip.verdict.is_wrong for slip in slips if slip.size > slip.limit]
    below = [slip.verdict.is_wrong for slip in slips if slip.size <= slip.limit]
    return [len(above), sum(above), len(below), sum(below), sum(s.other.is_wrong for s in slips)]


@cache
def right_verdicts(path: Path, seed: int) -> dict[str, Verdict]:
    return _verdicts(load_model(path), _runs(path, seed), seed)


def planted(path: Path, seed: int, count: int) -> Iterator[Slip]:
    """So many slips that run, and that change a result at some state."""
    rng, runs = np.random.default_rng([seed, *path.stem.encode()]), _runs(path, seed)
    states = np.concatenate([visit.states for visit in runs])
    while count:
        kind, (operator, other) = str(rng.choice(KINDS)), rng.permutation(OPERATORS).tolist()
        tree = ast.parse(path.read_text())
        (function,) = (node for node in tree.body if getattr(node, "name", "") == operator)
        if not _edit(function, kind, rng):
            continue
        with tempfile.TemporaryDirectory() as folder, np.errstate(all="ignore"):
            (file := Path(folder, path.name)).write_text(ast.unparse(tree))
            try:
                model = load_model(file)
                size = _true_size(runs.model, model, operator, states, rng)
            except InputError:
                continue
            if not size > NO_EFFECT:
                continue
            found = _verdicts(model, runs, seed)
        limit, code = LIMIT * right_verdicts(path, seed)[operator].resolution, ast.unparse(function)
        yield Slip(
            path.stem, seed, kind, operator, code, size, limit, found[operator], found[other]
        )
        count -= 1


@cache
def _runs(path: Path, seed: int) -> Runs:
    model, rng = load_model(path), np.random.default_rng(seed)
    starts = np.array([model.initial_state(rng) for _ in range(MEMBERS)])
    return Runs(model, model.run(starts, SPIN_UP), STEPS, starts)


def _verdicts(model: Model, runs: Runs, seed: int) -> dict[str, Verdict]:
    found = diagnose(model, runs.states, runs.steps, seed, before_spin_up=runs.before_spin_up)
    return {"tangent": found.tangent, "adjoint": found.adjoint}


def _true_size(
    right: Model, edited: Model, operator: str, states: Array, rng: np.random.Generator
) -> float:
    """Over random vectors on the scale of the states' spread, or for an adjoint its inverse."""
    shape, spread = (6, *states.shape), states[-MEMBERS * STEPS :].std(axis=0)
    spread = np.where(spread > 0, spread, np.median(spread[spread > 0])) * space_of(right).is_free
    vectors = rng.standard_normal(shape) * spread
    if operator == "adjoint":
        size = np.sqrt(np.mean(right.tangent(states, vectors) ** 2, axis=(0, 1)))
        vectors = rng.standard_normal(shape) * np.divide(1, size, out=0 * size, where=size > 0)
    true, found = (getattr(model, operator)(states, vectors) for model in (right, edited))
    size = np.sqrt(np.mean(true**2, axis=(0, 1)))
    error = np.sqrt(np.mean((found - true) ** 2, axis=0))
    return float(np.nan_to_num(error[:, size > 0] / size[size > 0], nan=np.inf).max())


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
        case _:
            node.id = state if node.id == perturbation else perturbation
    return True


def _fits(node: ast.AST, kind: str, state: str, perturbation: str) -> bool:
    match node:
        case ast.BinOp(op=ast.Add() | ast.Sub()):
            return kind in ("sign", "lost term")
        case ast.Constant(value=int() | float()):
            return kind == "constant"
        case ast.Compare():
            return kind == "comparison"
        case ast.Name(id=name):
            return (kind, name) in [
                ("state for perturbation", perturbation),
                ("the reverse", state),
            ]
    return False
