"""A forecast aspect that a user's model file defines: a function of the state, by any name."""

from collections.abc import Callable
from functools import partial

import numpy as np

from tlpipe.errors import InputError
from tlpipe.models.user.file import ModelFile
from tlpipe.models.user.selection import Selection
from tlpipe.numerics.arrays import Array

MOST_BY_DIFFERENCES = 5000  # values in a state: each takes two calls for one gradient
Function = Callable[[Array], Array]


def own_aspect(
    file: ModelFile, selection: Selection, name: str
) -> tuple[Function, Function] | None:
    """The function and its gradient on flat states: `<name>_gradient`, or centred differences."""
    if not (value := file.of_state(name, is_scalar=True)):
        return None
    free, noise = np.flatnonzero(file.layout.is_free), selection.precision
    steps = noise ** (1 / 3) * selection.spreads * file.layout.is_free

    def by_differences(X: Array) -> Array:
        gradient = np.zeros(X.shape)
        for i in free:
            x = steps * (np.arange(X.size) == i)
            gradient[i] = (value(X + x) - value(X - x)) / (2 * steps[i])
        return gradient

    if given := file.of_state(f"{name}_gradient", is_scalar=False):
        # Along one direction, from a state that is moved off any kink or state of rest.
        x = steps * np.random.default_rng(0).standard_normal(steps.shape)
        X = selection.states[0] + 20 * x
        change, terms = (value(X + x) - value(X - x)) / 2, given(X) * x
        if abs(change - terms.sum()) > 0.01 * abs(terms).sum() + 10 * noise * abs(value(X)):
            raise InputError(
                f"{name}_gradient in {file.path.name} predicts a change of {terms.sum():.3g} where "
                f"{name} changes by {change:.3g}. Mend it, or remove it."
            )
    elif len(free) > MOST_BY_DIFFERENCES:
        raise InputError(
            f"Differences give the gradient of {name} for up to {MOST_BY_DIFFERENCES} values, and "
            f"the state has {len(free)}. Add {name}_gradient(X) to {file.path.name}."
        )
    each = (partial(np.apply_along_axis, f, -1) for f in (value, given or by_differences))
    return next(each), next(each)
