"""How large each of a state's values is, for a model of which nothing is known in advance."""

import numpy as np

from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.base import Model
from tlpipe.numerics.arrays import Array

MIXED = 100  # the ratio of spreads beyond which the larger variable alone decides a plain norm


def component_scales(model: Model, states: Array) -> Array:
    """Each value's spread over these (sample, state) states; zero for what is carried along.

    A value that has settled takes a share of its size, and one that has faded the size that it
    had at the start.
    """
    least, level, scale = 100 * model._precision**0.5, _rms(states), states.std(axis=0)
    scale = np.where(scale > least * level, scale, np.maximum(scale, 0.01 * level))
    draws = _draws(model)
    start = np.maximum(draws.std(axis=0), 0.01 * _rms(draws))
    is_amount = draws.min(axis=0) > 0  # such as a trace gas, however small
    if model._scale is not None:
        start = np.where(model._scale > 0, model._scale, start)
    if type(model).initial_state is Model.initial_state:
        least, is_amount = 1e-13, is_amount & False  # those draws know nothing of its units
    scale = np.where(scale < least * start, start, scale)
    for place in model._variables().values():
        part = scale[place]
        is_round_off = (part <= 1e-15 * part.max()) & ~is_amount[place]
        part[is_round_off] = np.median(part[~is_round_off]) if part.any() else 1
    scale[model.size - model._carried :] = 0
    return scale


def spread(run: Trajectory) -> tuple[float, str]:
    """The norm of which a perturbation's size is a share, and what that norm is."""
    model, mean = run.model, run.states.mean(axis=(0, 1))
    size = float(_rms(np.concatenate([model.norm(X) for X in run.states])))
    anomaly = float(_rms(np.concatenate([model.norm(X - mean) for X in run.states])))
    start = float(_rms(model.norm(_draws(model))))
    has_faded = size < 1e-6 * start and type(model).initial_state is not Model.initial_state
    if anomaly > (1e-3 if model._scale is None else 1e-6) * size and not has_faded:
        return anomaly, "the states' spread"
    if model._scale is not None:
        return float(model.norm(model._scale)), "the norm of `scale`, as the states have settled"
    if has_faded:
        return start, "the initial states' norm, as the runs have come to rest"
    return size or 1.0, "the states' norm, as they have settled"


def unequal_spreads(run: Trajectory) -> dict[str, float]:
    """The parts of the state that vary most and least, if by orders of magnitude, and how much."""
    model, states = run.model, run.states.reshape(-1, run.model.size)
    spreads = states.std(axis=0)
    spreads[spreads <= 100 * model._precision * _rms(states)] = 0
    parts = {name: spreads[place] for name, place in model._variables().items()}
    if len(parts) == 1:
        (spreads,) = parts.values()
        ranked = np.sort(spreads[spreads > 1e-14 * spreads.max()])
        ratios = ranked[1:] / ranked[:-1]
        # One variable may have a wide spectrum, and a value or two that happen to vary little.
        if not ratios.size or ratios.max() < (10 if ratios.argmax() > 1 else MIXED):
            return {}
        large = spreads >= ranked[ratios.argmax() + 1]
        groups = map(np.flatnonzero, [large, ~large & (spreads >= ranked[0])])
        parts = {_named(model, group): spreads[group] for group in groups}
    found = {name: float(_rms(part)) for name, part in parts.items() if part.any()}
    ends = sorted(found, key=found.__getitem__)
    if not ends or found[ends[-1]] < MIXED * found[ends[0]]:
        return {}
    return {name: found[name] for name in (ends[-1], ends[0])}


def _named(model: Model, indices: np.ndarray) -> str:
    first, last = (model._component(int(index)) for index in indices[[0, -1]])
    if len(indices) == 1:
        return first
    if len(indices) <= indices[-1] - indices[0]:
        return f"{len(indices)} values from {first} on"
    return f"{first.replace('component', 'components')} to {last.removeprefix('component ')}"


def _draws(model: Model) -> Array:
    return np.array([model.initial_state(np.random.default_rng(seed)) for seed in range(4)])


def _rms(values: Array) -> Array:
    return np.sqrt(np.mean(np.square(values), axis=0))
