"""The operator that a user's file or functions define, with the inputs at which to test it."""

from collections.abc import Iterable

import numpy as np

from tlpipe.models.user import precision
from tlpipe.models.user.by_differences import Differences
from tlpipe.models.user.file import OperatorFile
from tlpipe.models.user.selection import Selection
from tlpipe.models.user.space import LayoutSpace
from tlpipe.numerics.arrays import Array
from tlpipe.operators.operator import Operator

SHARE = 0.1  # of its size: the scale of a value of which nothing else is known


class UserOperator:
    def __init__(self, file: OperatorFile, selection: Selection) -> None:
        self._file, self._selection, functions = file, selection, selection.functions
        inputs, outputs = LayoutSpace(file.layout, selection.scale), LayoutSpace(file.results)
        forward, adjoint = functions["forward"], functions.get("adjoint")
        # The tests measure any noise beyond this for themselves.
        layouts, results = (file.layout, file.results), forward(selection.states[0])
        noise = file.precision or max(precision.of_types(layout, results) for layout in layouts)
        self.operator = Operator(
            inputs,
            outputs,
            forward,
            functions.get("tangent") or Differences(forward, self.scale(selection.states), noise),
            adjoint or _no_adjoint,
            where=file.where,
            lacks=selection.lacks,
            accumulate=adjoint if file.accumulates and "adjoint" in file.functions else None,
            second_calls=selection.second_calls,
            precision=lambda: noise,
            notes=(*selection.notes, *file.layout.notes("inputs"), *file.results.notes("outputs")),
            warnings=tuple(selection.warnings),
        )

    def samples(self, rngs: Iterable[np.random.Generator]) -> Array:
        """The (sample, input) array of the inputs that the file draws with these generators."""
        return np.array([self._file.initial_state(rng) for rng in rngs])

    def scale(self, states: Array) -> Array:
        """Over how much each input varies: the file's `scale`, or what these samples show."""
        level, spread = abs(states).max(axis=0), states.std(axis=0)
        scale = np.where(spread > 1e-9 * level, np.maximum(spread, level / 100), SHARE * level)
        for leaf in self._file.layout.variables:
            part, values = scale[leaf.place], states[:, leaf.place]
            usual = np.median(part[part > 0]) if part.any() else 1.0
            # A value is near zero by chance, unless it is an amount, which is never negative.
            is_small = part < usual if values.min() < 0 and not spread.any() else part == 0
            part[is_small] = usual
        given = self._selection.scale
        return scale if given is None else np.where(given > 0, given, scale)


def _no_adjoint(X: Array, y: Array) -> Array:
    raise NotImplementedError("This operator lacks an adjoint.")
