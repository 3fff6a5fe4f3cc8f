"""A relinearization that converges on any window."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.methods.linearization import for_members
from tlpipe.methods.quadrature import gauss
from tlpipe.methods.results import DrawnResult, Labels
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.base import scheme_of
from tlpipe.models.schemes import Stages
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.resumable import resumable


@dataclass(frozen=True, eq=False, repr=False)
class Stepwise(DrawnResult):
    """The increment that `relinearize_stepwise` finds, and what it cost.

    Attributes:
        increments: The increment at the control's stored times, of shape (time, ..., size).
        runs: Each member's cost, of shape (...), counted in TL runs over the whole window.
    """

    increments: Array
    runs: Array

    def to_xarray(self) -> xr.Dataset:
        """Give both arrays. The increments are `<variable>_increment`, or `state_increment`."""
        labels = self._labels
        x = labels.increments(["lead_time", ...], self.increments)
        runs = labels.array([...], self.runs, "cost in tangent linear runs")
        return labels.dataset(Stepwise, x.assign(runs=runs))


def relinearize_stepwise(
    control: Trajectory, x0: Array, tolerance: float = 1e-8, *, points: int = 1
) -> Stepwise:
    """Find the increment that `relinearize` converges to, on a window of any length.

    It iterates on one time step until that has settled, and then goes on to the next. A stage of an
    explicit time scheme depends only on those before it, so each linear run of a step makes one
    more stage exact. The iteration therefore cannot diverge. For each quadrature point it costs at
    most four TL runs with a `TendencyModel`, and one with a `StepModel`.

    Args:
        control: The unperturbed run.
        x0: The increment at the start, of shape (size,) for all members or (..., size) for each.
        tolerance: The relative error to allow over the window, before chaos amplifies it. A step
            has settled once its result changes by less than this over the number of steps.
        points: The number of quadrature points. The result is the true increment if this is at
            least half the model's degree, so 1 serves for a bilinear model.

    Returns:
        The increments, and the cost.

    Examples:
        >>> from tlpipe.methods import Trajectory, compare, relinearize_stepwise
        >>> from tlpipe.models import Lorenz63
        >>> model = Lorenz63()
        >>> control = Trajectory.run(model, [1, 1, 20], steps=200)
        >>> x = Trajectory.run(model, [3, 1, 20], steps=200).states - control.states
        >>> found = relinearize_stepwise(control, x[0])
        >>> print(compare(model, x, found.increments).relative_error[-1] < 1e-8)
        True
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
    found = Stepwise(kept, points * spent / max(control.steps, 1))
    return found._labelled(Labels(model, control.times))
