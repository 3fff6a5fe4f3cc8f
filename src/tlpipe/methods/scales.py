"""How much a run's states vary, for a model of which nothing is known in advance."""

import numpy as np

from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.base import Model, operator_of, space_of
from tlpipe.models.scales import ROUND_OFF, has_own_start, initial_states, rms
from tlpipe.numerics.arrays import Array

FADED = 1e-6  # of the initial states' norm: a run that has shrunk so far has come to rest
# States whose spread is below this share of their norm have settled. With a `scale`, a small
# variation about a large mean, as in a pressure, is to be expected.
SETTLED, SETTLED_WITH_SCALE = 1e-3, 1e-6
MIXED = 100  # the ratio of spreads beyond which the larger variable alone decides a plain norm
GAP = 10  # between spreads that are next in rank: it parts one array into two kinds of value


def spread(run: Trajectory) -> tuple[float, str]:
    """The norm of a perturbation of size 1, and in words what that norm is."""
    model, mean = run.model, run.states.mean(axis=(0, 1))
    norm = float(rms(np.concatenate([model.norm(X) for X in run.states])))
    anomaly = float(rms(np.concatenate([model.norm(X - mean) for X in run.states])))
    at_start = float(rms(model.norm(initial_states(model))))
    has_faded = norm < FADED * at_start and has_own_start(model)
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
    noise = 100 * operator_of(model).precision() * rms(states)
    spreads[spreads <= noise] = 0
    parts = {name: spreads[place] for name, place in space_of(model).parts.items()}
    if len(parts) == 1:
        parts = _two_kinds(model, *parts.values())
    found = {name: float(rms(part)) for name, part in parts.items() if part.any()}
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
