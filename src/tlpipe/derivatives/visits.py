"""The states at which the derivatives are tested: every member, at every step."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tlpipe.derivatives.verdicts import Place
from tlpipe.models.base import Model, TendencyModel, scheme_of
from tlpipe.numerics.arrays import Array, batches

FIRST_STEPS = 5  # before the spin-up; a multi-step scheme has started within so many
SAMPLES = 16  # states from which the scales are learnt
MAP = 1000  # the most cells along each side of a map of errors


@dataclass(frozen=True, eq=False)
class Visit:
    """Some members at one step."""

    step: int
    in_spin_up: bool
    first_member: int
    states: Array
    results: Array  # of the model's own function

    def place(self, row: int, component: int, expected: float, found: float) -> Place:
        member = self.first_member + row
        return Place(self.step, member, component, float(expected), float(found), self.in_spin_up)


@dataclass(frozen=True, eq=False)
class Runs:
    model: Model
    states: Array  # (member, state), where the window starts
    steps: int
    before_spin_up: Array | None  # the same members, if they were spun up

    def __iter__(self) -> Iterator[Visit]:
        if self.before_spin_up is not None:
            yield from self._visits(self.before_spin_up, FIRST_STEPS, True)
        yield from self._visits(self.states, self.steps, False)

    def samples(self) -> tuple[Array, list[tuple[int, int]]]:
        """States from all over the window, and the step and member of each."""
        steps = np.linspace(0, self.steps - 1, SAMPLES).round().astype(int).tolist()
        # In pairs, since the probe takes every other one.
        places = [(step, sample // 2 % len(self.states)) for sample, step in enumerate(steps)]
        found, X, done = [], self.states[: SAMPLES // 2], 0
        for step, member in places:
            X, done = scheme_of(self.model).run(X, step - done, done) if step > done else X, step
            found.append(X[member].copy())
        return np.array(found), places

    def row(self, visit: Visit) -> int:
        """In a record that has a row for each of the first steps, and then one for each cell."""
        if visit.in_spin_up:
            return visit.step
        return FIRST_STEPS + visit.step * min(self.steps, MAP) // self.steps

    @property
    def rows(self) -> int:
        return FIRST_STEPS + min(self.steps, MAP)

    def _visits(self, X: Array, steps: int, in_spin_up: bool) -> Iterator[Visit]:
        model = self.model
        parts = {rows.start: X[rows] for rows in batches(len(X), model.size)}
        for step in range(steps):
            for first, states in parts.items():
                parts[first] = results = scheme_of(model).run(states, 1, step)
                if isinstance(model, TendencyModel):
                    results = model.tendency(states)
                yield Visit(step, in_spin_up, first, states, results)


def cells(count: int) -> np.ndarray:
    """The first step or component in each cell of a map."""
    return -(-np.arange(min(count, MAP)) * count // min(count, MAP))
