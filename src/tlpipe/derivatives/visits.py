"""The states at which derivatives are tested: every step of a model's runs, or given samples."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from tlpipe.derivatives.verdicts import Place
from tlpipe.models.base import Model, TendencyModel, scheme_of
from tlpipe.models.scales import component_scales
from tlpipe.numerics.arrays import Array, batches
from tlpipe.operators.operator import Operator

FIRST_STEPS = 5  # rows of a record that are for the spin-up; the last holds all its later steps
SPREAD_FROM = 16  # states of a run from which the scales are learnt
MAP = 1000  # the most cells along each side of a map of errors
ROUNDS = 4  # visits among which an operator's samples are shared


@dataclass(frozen=True, eq=False)
class Visit:
    """Some members at one step, or some of an operator's samples."""

    states: Array  # (member, input)
    results: Array  # (member, output)
    first_member: int | None  # None for the only state that there is
    step: int | None = None
    in_spin_up: bool = False
    row: int = 0  # in a record of errors

    def place(
        self, member: int, component: int, expected: float = np.nan, found: float = np.nan
    ) -> Place:
        number = None if self.first_member is None else self.first_member + member
        return Place(self.step, number, self.in_spin_up, component, float(expected), float(found))


@dataclass(frozen=True, eq=False)
class Tour:
    """All the states to visit, in their order, and a few of them for the costlier tests."""

    visits: Callable[[], Iterator[Visit]]
    samples: list[Visit]  # of one state each
    scale: Array  # over which each input varies; zero if it has no derivative
    rows: int = 1
    is_step: bool = False  # a short time step is nearly the identity, so only its change counts


def tour_of_samples(operator: Operator, states: Array, scale: Array) -> Tour:
    """For (sample, input) states. A lone one is visited several times, with other vectors."""
    results = operator.forward(states)
    if len(states) == 1:
        visits = samples = [Visit(states, results, None)] * ROUNDS
    else:
        shares = batches(len(states), ROUNDS, len(states))
        visits = [Visit(states[rows], results[rows], rows.start) for rows in shares]
        samples = [Visit(states[[k]], results[[k]], k) for k in range(len(states))]
    return Tour(partial(iter, visits), samples[:3], scale * operator.inputs.is_free)


def tour_of_runs(model: Model, X: Array, steps: int, starts: Array | None, spin_up: int) -> Tour:
    """Each step of the spin-up from `starts`, if they are given, and then of the runs from X."""
    scheme, is_step = scheme_of(model), not isinstance(model, TendencyModel)

    def visit(states: Array, first: int, step: int, in_spin_up: bool) -> tuple[Visit, Array]:
        after = scheme.run(states, 1, step)
        results = model.tendency(states) if isinstance(model, TendencyModel) else after
        row = FIRST_STEPS + step * min(steps, MAP) // steps
        row = min(step, FIRST_STEPS - 1) if in_spin_up else row
        return Visit(states, results, first, step, in_spin_up, row), after

    def run(X: Array, count: int, in_spin_up: bool) -> Iterator[Visit]:
        parts = {rows.start: X[rows] for rows in batches(len(X), model.size)}
        for step in range(count):
            for first, states in parts.items():
                found, parts[first] = visit(states, first, step, in_spin_up)
                yield found

    def visits() -> Iterator[Visit]:
        if starts is not None:
            yield from run(starts, spin_up, True)
        yield from run(X, steps, False)

    states, samples, now, done = np.empty((SPREAD_FROM, model.size)), [], X[:SPREAD_FROM], 0
    for k, step in enumerate(np.linspace(0, steps - 1, SPREAD_FROM).round().astype(int).tolist()):
        now, done = scheme.run(now, step - done, done) if step > done else now, step
        states[k] = now[k % len(now)]
        if k % 5 == 0:
            samples.append(visit(states[[k]], k % len(now), step, False)[0])
    scale = component_scales(model, states)
    return Tour(visits, samples, scale, FIRST_STEPS + min(steps, MAP), is_step)


def cells(count: int) -> np.ndarray:
    """The first step or component in each cell of a map."""
    return -(-np.arange(min(count, MAP)) * count // min(count, MAP))
