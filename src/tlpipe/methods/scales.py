"""How large each of a state's values is, for a model of which nothing is known in advance."""

import numpy as np

from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.base import Model, operator_of, space_of
from tlpipe.numerics.arrays import Array

STEADY_SHARE = 0.01  # of its size: the scale of a value that hardly varies
# A value below this share of the largest in its variable is taken for round-off about zero.
ROUND_OFF = 1e-15
FADED = 1e-6  # of the initial states' norm: a run that has shrunk so far has come to rest
# States whose spread is below this share of their norm have settled. With a `scale`, a small
# variation about a large mean, as in a pressure, is to be expected.
SETTLED, SETTLED_WITH_SCALE = 1e-3, 1e-6
MIXED = 100  # the ratio of spreads beyond which the larger variable alone decides a plain norm
GAP = 10  # between spreads that are next in rank: it parts one array into two kinds of value


def component_scales(model: Model, states: Array) -> Array:
    """Each value's spread over these (sample, state) states; zero where it has no derivative.

    A value that has settled takes a share of its size. One that has faded away takes the scale
    that it had at the start.
    """
    # A smaller share of a value is too near its noise for differences to be taken within it.
    resolved = 100 * operator_of(model).precision() ** 0.5
    level, scale = _rms(states), states.std(axis=0)
    scale = np.where(scale > resolved * level, scale, np.maximum(scale, STEADY_SHARE * level))

    initial = _initial_states(model)
    at_start = np.maximum(initial.std(axis=0), STEADY_SHARE * _rms(initial))
    if (given := space_of(model).scale) is not None:
        at_start = np.where(given > 0, given, at_start)
    # The default initial states know nothing of the model's units, so only round-off has faded.
    faded = resolved if _has_own_start(model) else 100 * ROUND_OFF
    scale = np.where(scale < faded * at_start, at_start, scale)

    # An amount that is always positive, such as a trace gas, is real however small it is.
    is_amount = (initial.min(axis=0) > 0) & _has_own_start(model)
    for place in space_of(model).parts.values():
        part = scale[place]
        is_round_off = (part <= ROUND_OFF * part.max()) & ~is_amount[place]
        part[is_round_off] = np.median(part[~is_round_off]) if part.any() else 1
    return scale * space_of(model).is_free


def spread(run: Trajectory) -> tuple[float, str]:
    """The norm of a perturbation of size 1, and in words what that norm is."""
    model, mean = run.model, run.states.mean(axis=(0, 1))
    norm = float(_rms(np.concatenate([model.norm(X) for X in run.states])))
    anomaly = float(_rms(np.concatenate([model.norm(X - mean) for X in run.states])))
    at_start = float(_rms(model.norm(_initial_states(model))))
    has_faded = norm < FADED * at_start and _has_own_start(model)
    scale = space_of(model).scale
    has_settled = not anomaly > (SETTLED if scale is None else SETTLED_WITH_SCALE) * norm
    if not has_settled and not has_faded:
        return anomaly, "the states' spread"
    if scale is not None:
        return float(model.norm(scale)), "the norm of `scale`, as the states have settled"
    if has_faded:
        return at_start, "the initial states' norm, as the runs have come to rest"
    return norm or 1.0, "the states' norm, as they have settled"


def unequal_spreads(run: Trajectory) -> dict[str, float]:
    """The parts of the state that vary most and least, if by orders of magnitude, and how much."""
    model, states = run.model, run.states.reshape(-1, run.model.size)
    spreads = states.std(axis=0)
    noise = 100 * operator_of(model).precision() * _rms(states)
    spreads[spreads <= noise] = 0
    parts = {name: spreads[place] for name, place in space_of(model).parts.items()}
    if len(parts) == 1:
        parts = _two_kinds(model, *parts.values())
    found = {name: float(_rms(part)) for name, part in parts.items() if part.any()}
    ranked = sorted(found, key=found.__getitem__)
    if not ranked or found[ranked[-1]] < MIXED * found[ranked[0]]:
        return {}
    return {name: found[name] for name in (ranked[-1], ranked[0])}


def _two_kinds(model: Model, spreads: Array) -> dict[str, Array]:
    """The spreads above and below the widest gap between them, if it suggests two units."""
    ranked = np.sort(spreads[spreads > 10 * ROUND_OFF * spreads.max()])
    ratios = ranked[1:] / ranked[:-1]
    # A value or two may happen to vary little, so a gap just above those must be wider.
    if not ratios.size or ratios.max() < (GAP if ratios.argmax() > 1 else MIXED):
        return {}
    large = spreads >= ranked[ratios.argmax() + 1]
    groups = map(np.flatnonzero, [large, ~large & (spreads >= ranked[0])])
    return {_named(model, group): spreads[group] for group in groups}


def _named(model: Model, indices: np.ndarray) -> str:
    first, last = (space_of(model).component(int(index)) for index in indices[[0, -1]])
    if len(indices) == 1:
        return first
    if len(indices) <= indices[-1] - indices[0]:
        return f"{len(indices)} values from {first} on"
    return f"{first.replace('component', 'components')} to {last.removeprefix('component ')}"


def _has_own_start(model: Model) -> bool:
    return type(model).initial_state is not Model.initial_state


def _initial_states(model: Model) -> Array:
    return np.array([model.initial_state(np.random.default_rng(seed)) for seed in range(4)])


def _rms(values: Array) -> Array:
    return np.sqrt(np.mean(np.square(values), axis=0))
