"""How large each of a state's values is, for a model of which nothing is known in advance."""

import numpy as np

from tlpipe.models.base import Model, operator_of, space_of
from tlpipe.numerics.arrays import Array

STEADY_SHARE = 0.01  # of its size: the scale of a value that hardly varies
# A value below this share of the largest in its variable is taken for round-off about zero.
ROUND_OFF = 1e-15


def component_scales(model: Model, states: Array) -> Array:
    """Each value's spread over these (sample, state) states; zero where it has no derivative.

    A value that has settled takes a share of its size. One that has faded away takes the scale
    that it had at the start.
    """
    # A smaller share of a value is too near its noise for differences to be taken within it.
    resolved = 100 * operator_of(model).precision() ** 0.5
    level, scale = rms(states), states.std(axis=0)
    scale = np.where(scale > resolved * level, scale, np.maximum(scale, STEADY_SHARE * level))

    initial = initial_states(model)
    at_start = np.maximum(initial.std(axis=0), STEADY_SHARE * rms(initial))
    if (given := space_of(model).scale) is not None:
        at_start = np.where(given > 0, given, at_start)
    # The default initial states know nothing of the model's units, so only round-off has faded.
    faded = resolved if has_own_start(model) else 100 * ROUND_OFF
    scale = np.where(scale < faded * at_start, at_start, scale)

    # An amount that is always positive, such as a trace gas, is real however small it is.
    is_amount = (initial.min(axis=0) > 0) & has_own_start(model)
    for place in space_of(model).parts.values():
        part = scale[place]
        is_round_off = (part <= ROUND_OFF * part.max()) & ~is_amount[place]
        part[is_round_off] = np.median(part[~is_round_off]) if part.any() else 1
    return scale * space_of(model).is_free


def has_own_start(model: Model) -> bool:
    """Whether its initial states know its units, unlike the default ones."""
    return type(model).initial_state is not Model.initial_state


def initial_states(model: Model) -> Array:
    """A few of them, always the same, as (sample, state)."""
    return np.array([model.initial_state(np.random.default_rng(seed)) for seed in range(4)])


def rms(values: Array) -> Array:
    """The root mean square over the first axis."""
    return np.sqrt(np.mean(np.square(values), axis=0))
