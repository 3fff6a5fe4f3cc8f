"""How often the tests of derivatives catch a slip that is planted in right code.

Each slip is in the `tangent` or `adjoint` of a file in campaign_models or campaign_operators. Its
true size comes from the code before the slip, and owes nothing to the tests.
"""

import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.slips import HABITS, Slip, random_slip
from tlpipe.derivatives.diagnosis import diagnose, diagnose_operator
from tlpipe.derivatives.verdicts import Kind, Verdict
from tlpipe.errors import InputError
from tlpipe.models.base import Model, operator_of
from tlpipe.models.user.loading import load
from tlpipe.models.user.operator import UserOperator
from tlpipe.models.user.trials import WrongDerivativeError
from tlpipe.numerics.arrays import Array
from tlpipe.operators.identity import only
from tlpipe.operators.operator import Operator

HERE = Path(__file__).parent
MODELS = sorted(HERE.glob("campaign_models/*.py"))
OPERATORS = [*sorted(HERE.glob("campaign_operators/*.py")), HERE.parent / "examples/radiance.py"]
MEMBERS, SPIN_UP, STEPS, SAMPLES = 2, 10, 10, 12
SEEDS, SLIPS = range(1000, 1010), 6  # slips for each file and seed
NO_EFFECT = 1e-14
LIMIT = 3  # docs/derivatives.md: times the fault that the right code's verdict says would show


@dataclass(frozen=True)
class Outcome:
    file: str
    seed: int
    slip: Slip
    size: float  # the largest relative error that it makes in a component, at any state tested
    limit: float
    is_caught: bool
    is_other_blamed: bool  # the derivative that was left alone

    @property
    def kind(self) -> str:
        return self.slip.kind


def report() -> None:
    from timing import table

    cases = [(path, seed) for path in MODELS + OPERATORS for seed in SEEDS]
    right = Counter(verdict.kind for case in cases for verdict in right_verdicts(*case).values())
    table("Right code", "Verdict | Count", right.items())
    found = [outcome for case in cases for outcome in planted(*case, SLIPS)]
    header = "Above the limit | Caught | Below it | Caught | The other called wrong"
    for by in "file", "kind":
        groups = {getattr(outcome, by): [] for outcome in found} | {"all": found}
        for outcome in found:
            groups[getattr(outcome, by)].append(outcome)
        rows = ([name, *_counts(group)] for name, group in groups.items())
        table(f"Planted slips by {by}", f"{by.capitalize()} | {header}", rows)
    for outcome in found:
        if (outcome.size > outcome.limit and not outcome.is_caught) or outcome.is_other_blamed:
            print(f"\nMisjudged: {outcome}")


def _counts(found: list[Outcome]) -> list[int]:
    above = [outcome.is_caught for outcome in found if outcome.size > outcome.limit]
    below = [outcome.is_caught for outcome in found if outcome.size <= outcome.limit]
    return [len(above), sum(above), len(below), sum(below), sum(o.is_other_blamed for o in found)]


@cache
def right_verdicts(path: Path, seed: int) -> dict[str, Verdict]:
    return _verdicts(load(path), states_of(path, seed), seed)


def planted(path: Path, seed: int, count: int) -> Iterator[Outcome]:
    """The outcomes of so many slips."""
    states = states_of(path, seed)
    for slip, size, edited in slips_with_effect(path, seed, count, states):
        right = right_verdicts(path, seed)[slip.name]
        # A cut-off looks just like a solver's absolute tolerance, or like fixed decimals.
        is_hidden = slip.kind == "cut-off" and right.kind in (Kind.SOLVER, Kind.COARSE)
        limit = np.inf if is_hidden else LIMIT * right.resolution
        is_caught, is_other_blamed = True, False
        if edited:
            found = _verdicts(edited, states, seed)
            is_caught, (other,) = found.pop(slip.name).is_wrong, found.values()
            is_other_blamed = other.is_wrong and slip.kind != "lost in both"
        yield Outcome(path.stem, seed, slip, size, limit, is_caught, is_other_blamed)


def slips_with_effect(
    path: Path, seed: int, count: int, states: Array
) -> Iterator[tuple[Slip, float, Model | UserOperator | None]]:
    """So many slips that run and change a result at these states, with their true sizes.

    Each comes with its file as loaded, or with None if loading has already called it wrong.
    """
    rng, right = np.random.default_rng([seed, *path.stem.encode()]), _operator(load(path))
    while count:
        if not (slip := random_slip(path, rng)):
            continue
        with tempfile.TemporaryDirectory() as folder, np.errstate(all="ignore"):
            (file := Path(folder, path.name)).write_text(slip.code)
            try:
                edited = load(file)
                size = _true_size(right, _operator(edited), slip, states, rng)
            except WrongDerivativeError:
                edited, size = None, np.inf
            except InputError:
                continue
        if size > NO_EFFECT:
            yield slip, size, edited
            count -= 1


@cache
def states_of(path: Path, seed: int) -> Array:
    """As (step, member, input): a model's runs with their spin-up, or an operator's samples."""
    given, rng = load(path), np.random.default_rng(seed)
    if isinstance(given, UserOperator):
        return given.samples([rng] * SAMPLES)[None]
    states = [np.array([given.initial_state(rng) for _ in range(MEMBERS)])]
    while len(states) < SPIN_UP + STEPS:
        states.append(given.step(states[-1]))
    return np.array(states)


def _operator(given: Model | UserOperator) -> Operator:
    return given.operator if isinstance(given, UserOperator) else operator_of(given)


def _verdicts(given: Model | UserOperator, states: Array, seed: int) -> dict[str, Verdict]:
    if isinstance(given, UserOperator):
        found = diagnose_operator(given.operator, states[0], given.scale(states[0]), seed)
    else:
        found = diagnose(given, states[SPIN_UP], STEPS, seed, None, states[0], SPIN_UP)
    return {"tangent": found.tangent, "adjoint": found.adjoint}


def _true_size(
    right: Operator, edited: Operator, slip: Slip, states: Array, rng: np.random.Generator
) -> float:
    """Over random vectors on the scale of the states' spread, or for an adjoint its inverse."""
    spread = states[-STEPS:].reshape(-1, states.shape[-1]).std(axis=0)
    states = states.reshape(-1, states.shape[-1])
    level, is_varied = abs(states).max(axis=0), spread > 1e-9 * abs(states).max(axis=0)
    fallback = np.median(spread[is_varied]) if is_varied.any() else 1
    spread = np.where(is_varied, spread, np.where(level > 0, level / 100, fallback))
    states = states[:: 8 if slip.kind in HABITS else 1]  # those show at any state
    vectors = rng.standard_normal((4, *states.shape)) * spread * right.inputs.is_free
    space = right.inputs
    if slip.name == "adjoint":
        size, space = np.sqrt(np.mean(right.tangent(states, vectors) ** 2, (0, 1))), right.outputs
        vectors = rng.standard_normal((4, len(states), len(size))) / np.where(size, size, np.inf)
    trials = [vectors]
    if slip.kind in HABITS:
        trials += [
            1e-12 * vectors,
            1e9 * vectors,
            *(only(vectors, p) for p in space.parts.values()),
        ]
    pairs = [[getattr(o, slip.name)(states, v) for o in (right, edited)] for v in trials]
    if right.accumulate and edited.accumulate and slip.name == "adjoint":
        pairs += [[o.accumulate(states, vectors, pairs[0][0]) for o in (right, edited)]]
    errors = [0.0]
    for true, found in pairs:
        size = np.sqrt(np.mean(true**2, axis=(0, 1)))
        error = np.sqrt(np.mean((found - true) ** 2, axis=0))
        errors.append(np.nan_to_num(error[:, size > 0] / size[size > 0], nan=np.inf).max(initial=0))
    return float(max(errors))
