"""A relinearization that converges on any window."""

from dataclasses import dataclass

import numpy as np

from tlpipe.errors import InputError
from tlpipe.methods.linearization import for_members
from tlpipe.methods.quadrature import gauss
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.base import scheme_of
from tlpipe.models.schemes import Stages
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.resumable import resumable


@dataclass(frozen=True, eq=False)
class Stepwise:
    increments: Array  # (time, ..., state)
    runs: Array  # each member's cost, in tangent linear runs over the whole window


def relinearize_stepwise(
    control: Trajectory, x0: Array, tolerance: float = 1e-8, *, points: int = 1
) -> Stepwise:
    """The fixed point of `relinearize`, found by iterating on one time step after another.

    A stage of an explicit scheme depends only on those before it, so each linear integration of a
    step makes one more stage exact. The iteration therefore ends, at the latest after as many
    integrations as there are stages, and it cannot diverge. Longer sub-windows only take more.

    It ends sooner where the step's result changes by less than its share, one over the number of
    steps, of the relative `tolerance`.
    """
    if not tolerance >= 0:
        raise InputError(f"tolerance is {tolerance}. Give a number of zero or more.")
    model, x, rule = control.model, for_members(control, x0), gauss(points)

    def settle(stages: Stages, x: Array) -> tuple[Array, Array]:
        """x after one step, and the integrations that each member took."""
        guess: Stages = [x] * len(stages)
        result, taken = x, np.zeros(x.shape[:-1])
        active = np.ones(taken.shape, bool)
        for _ in stages:
            about = [
                [X + beta * g for beta in rule["nodes"]] for X, g in zip(stages, guess, strict=True)
            ]
            guess, latest = scheme_of(model).linear_step(about, rule["weights"], x)
            settled = model.norm(latest - result) <= tolerance / control.steps * model.norm(latest)
            result, taken = np.where(active[..., None], latest, result), taken + active
            active = active & ~settled
            if not active.any():
                break
        return result, taken

    kept, spent = np.empty((len(control.states), *x.shape)), np.zeros(x.shape[:-1])
    kept[0] = x
    for time in resumable(kept, spent):
        x = kept[time - 1]
        for stages in control._stages(intervals=slice(time - 1, time)):
            x, taken = settle(stages, x)
            spent += taken
        kept[time] = x
    return Stepwise(kept, points * spent / max(control.steps, 1))
