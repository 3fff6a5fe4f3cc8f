"""The gradient of a forecast aspect J with respect to the start, and the change that it predicts.

For a change x₀ of the start, the estimate of J's change is g · x₀, where g is an adjoint run from
the gradient of J at the end. That gradient must be taken at the same place as the trajectory.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from tlpipe.errors import InputError
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.quadrature import gauss
from tlpipe.methods.relinearization import relinearize
from tlpipe.methods.results import DrawnResult
from tlpipe.methods.stepwise import relinearize_stepwise
from tlpipe.methods.trajectory import ALL, Trajectory
from tlpipe.methods.windows import window_about
from tlpipe.models.base import scheme_of, space_of
from tlpipe.models.schemes import Stages, weighted
from tlpipe.numerics.arrays import Array, as_numbers, dot
from tlpipe.operators.aspects import Aspect, aspect_of
from tlpipe.operators.fields import named
from tlpipe.operators.operator import Operator
from tlpipe.operators.space import Space
from tlpipe.storage import cf


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(DrawnResult):
    """How an aspect of a forecast depends on the start. `forecast_sensitivity` returns it.

    The aspect is one number, J. The dictionaries have an entry for each kind of adjoint run, such
    as "standard".

    Attributes:
        gradients: The derivative of J by each value of the initial state, of shape (..., size).
        value: J of the control run, of shape (...).
        true_change: J of the perturbed run less that, of shape (...). It is NaN without such a run.
        estimates: Each gradient times the change of the start, which estimates `true_change`, of
            shape (...).
    """

    gradients: dict[str, Array]
    value: Array
    true_change: Array
    estimates: dict[str, Array]
    _aspect: Aspect
    _space: Space
    _counts: Mapping[str, int] = field(default_factory=dict)  # of iterations or points

    @property
    def relative_errors(self) -> dict[str, Array]:
        """Each estimate's error as a share of the true change, or NaN where J does not change."""
        true = np.where(self.true_change == 0, np.nan, self.true_change)
        return {run: abs(estimate / true - 1) for run, estimate in self.estimates.items()}

    def __repr__(self) -> str:
        if np.isnan(self.true_change).all():
            return f"Sensitivity(of {self._aspect.meaning})"
        errors = (f"{run} {np.median(e):.2g}" for run, e in self.relative_errors.items())
        return f"Sensitivity(of {self._aspect.meaning}; median error: {', '.join(errors)})"

    def to_xarray(self) -> xr.Dataset:
        """Give the arrays by `run` and `member`, as the workflow stores them.

        The gradients are `<variable>_gradient`, where a flat state is the variable `state`.
        """
        aspect, both, members = self._aspect, ("run", "member"), self.value.size

        def by_run(values: dict[str, Array], *more: int) -> Array:
            return np.reshape(list(values.values()), (len(values), members, *more))

        with np.errstate(all="ignore"):  # an iterate may have overflowed
            fields = self._space.to_gradients(by_run(self.gradients, -1), both)
        data = named(fields, "gradient", "gradient of the aspect by {}", f"({aspect.units})/({{}})")
        data.update(aspect.region)
        counts = np.array([self._counts.get(run, 1) for run in self.gradients], np.int32)
        true, units = self.true_change.ravel(), aspect.units
        return data.assign(
            aspect=cf.variable("member", self.value.ravel(), aspect.meaning, units),
            true_change=cf.variable("member", true, "change of the aspect", units),
            estimate=cf.variable(both, by_run(self.estimates), "estimate of that change", units),
            relative_error=cf.variable(both, by_run(self.relative_errors), "its relative error"),
            iteration=cf.variable("run", counts, "iteration, or number of quadrature points"),
            run=cf.variable("run", list(self.gradients), "adjoint run"),
            member=cf.counter("member", members, "ensemble member"),
        ).assign_attrs(title=f"Sensitivity of {aspect.meaning}")


class AdjointRun(NamedTuple):
    """An adjoint about a trajectory that lies between the control run and another run."""

    adjoint: Callable[[Array], Array]  # from the end of the window to its start
    other_end: Array  # the final state of that other run
    number: int = 1  # of its iteration, or of its quadrature points


def sensitivity_of(
    operator: Operator,
    aspect: Aspect,
    X: Array,
    Y: Array | None = None,
    others: Mapping[str, AdjointRun] | None = None,
) -> Sensitivity:
    """The sensitivity of an aspect of any operator's result, at the flat input X.

    Given a perturbed input Y, it has `two_adjoints` beside `standard`: the mean of the gradients at
    X and at Y (Langland and Baker 2004). It also has any `others`.
    """
    end = operator.forward(X)
    value = aspect.value(end)
    change = np.full(value.shape, np.nan)
    gradients = {"standard": operator.adjoint(X, aspect.gradient(end))}
    if Y is not None:
        perturbed_end = operator.forward(Y)
        change = aspect.value(perturbed_end) - value
        at_Y = operator.adjoint(Y, aspect.gradient(perturbed_end))
        gradients["two_adjoints"] = (gradients["standard"] + at_Y) / 2
    for name, run in (others or {}).items():
        gradients[name] = run.adjoint(mean_gradient(aspect, end, run.other_end))
    gradients = {name: np.where(operator.inputs.is_free, g, 0) for name, g in gradients.items()}
    x0 = np.full(X.shape, np.nan) if Y is None else Y - X
    return Sensitivity(
        gradients,
        value,
        change,
        {name: dot(g, x0)[..., 0] for name, g in gradients.items()},
        aspect,
        operator.inputs,
        {name: run.number for name, run in (others or {}).items()},
    )


def mean_gradient(aspect: Aspect, X: Array, Y: Array) -> Array:
    """∫ ∇J(X + β (Y - X)) dβ from 0 to 1, whose product with Y - X is J(Y) - J(X)."""
    rule = gauss(aspect.points)
    terms = zip(rule["weights"], rule["nodes"], strict=True)
    return np.sum([alpha * aspect.gradient(X + beta * (Y - X)) for alpha, beta in terms], axis=0)


def forecast_sensitivity(
    control: Trajectory,
    perturbed: Trajectory | None = None,
    *,
    aspect: str,
    variable: str | None = None,
    region: Any = None,
    verifying: ArrayLike | None = None,
    runs: Mapping[str, Mapping[str, Any]] | Sequence[str] = ("optimal",),
) -> Sensitivity:
    """Find how one number at the end of a run depends on each value at its start.

    That number is the *aspect*. One adjoint run about the control gives its gradient, "standard",
    which predicts the effect of a small change of the start. For a large change, an adjoint about a
    trajectory between the two runs does better. A model without an adjoint takes a TL run for each
    value of its state instead.

    Args:
        control: The unperturbed run, which may have members.
        perturbed: A run from another start. With it, each gradient also gives an estimate of the
            aspect's change, and the true change is there to compare it with.
        aspect: "mean" or "mean_square" of a variable, weighted by area; "error", the squared norm
            of the distance from `verifying`; or the name of a function in the model's file.
        variable: The name of that variable. It is not needed if the model has only one.
        region: Where the aspect is taken. Give ranges of coordinates with their ends, such as
            `{"component": [10, 19]}`, or `{"mask": field}` with an xarray field. The default is
            everywhere.
        verifying: The state against which "error" is measured, of shape (..., size).
        runs: The adjoint runs to make if there is a perturbed run: any of "optimal", "quadrature",
            "relinearized" and "stepwise". A dictionary gives each its `points`, and "relinearized"
            its `iterations` and `first_guess`, as a config does. There are always "standard" and
            "two_adjoints", the mean of the gradients about the two runs.

    Returns:
        The gradient of each run, and its estimate of the change.

    Examples:
        >>> from tlpipe.methods import Trajectory, forecast_sensitivity
        >>> from tlpipe.models import Lorenz63
        >>> control = Trajectory.run(Lorenz63(), [1, 1, 20], steps=50)
        >>> perturbed = Trajectory.run(Lorenz63(), [3, 1, 20], steps=50)
        >>> found = forecast_sensitivity(control, perturbed, aspect="mean")
        >>> for run, error in found.relative_errors.items():
        ...     print(f"{run}: {error:.0%}")
        standard: 22%
        two_adjoints: 18%
        optimal: 0%
    """
    if not isinstance(control, Trajectory) or not isinstance(perturbed, Trajectory | None):
        raise InputError("control and perturbed are runs. Make each with Trajectory.run.")
    V = None if verifying is None else as_numbers(verifying, "verifying")
    J = aspect_of(space_of(control.model), aspect, variable, region, V)
    X, about_X = control.states[0], window_about(Linearization(control))
    if perturbed is None:
        return sensitivity_of(about_X, J, X)

    Linearization(control, perturbed)  # which checks that the two runs match
    Y, about_Y = perturbed.states[0], window_about(Linearization(perturbed))
    window = replace(
        about_X,
        forward=lambda start: (control if start is X else perturbed).states[-1],
        adjoint=lambda start, y: (about_X if start is X else about_Y).adjoint(start, y),
    )
    if not isinstance(runs, Mapping):
        runs = {run: {} for run in ([runs] if isinstance(runs, str) else runs)}
    with np.errstate(over="ignore", invalid="ignore"):
        others = {
            run: _adjoint_run(control, perturbed, run, **options)
            for run, options in runs.items()
            if run not in ("standard", "two_adjoints")
        }
        return sensitivity_of(window, J, X, Y, others)


def _adjoint_run(
    control: Trajectory,
    perturbed: Trajectory,
    run: str,
    points: int | None = None,
    iterations: int = 4,
    first_guess: str = "constant",
) -> AdjointRun:
    """The adjoint of the linear model that this kind of run integrates."""
    points = (3 if run == "quadrature" else 1) if points is None else points
    x0, number = perturbed.states[0] - control.states[0], points
    if first_guess not in ("constant", "zero"):
        raise InputError(f"first_guess is {first_guess!r}. Make it 'constant' or 'zero'.")
    if run == "relinearized":
        guess, number = x0 * (first_guess == "constant"), iterations
        iterates = relinearize(control, x0, iterations, first_guess=guess, points=points).increments
        perturbed = _Estimated.of(control, iterates, points, guess)
    elif run == "stepwise":
        fixed_point = relinearize_stepwise(control, x0, 0, points=points).increments
        perturbed = _Estimated.of(control, fixed_point[None], points, None)
    elif run not in ("optimal", "quadrature"):
        raise InputError(f"runs has {run!r}. Use optimal, quadrature, relinearized or stepwise.")
    window = window_about(Linearization(control, perturbed, **gauss(points)))
    return AdjointRun(lambda y: window.adjoint(control.states[0], y), perturbed.states[-1], number)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Estimated(Trajectory):
    """The control run plus the iterate about which the last of these iterates was integrated.

    Without a first guess there is one iterate, the fixed point, which is integrated about itself.
    """

    control: Trajectory
    iterates: Array  # (iteration, time, ..., state)
    points: int
    guess: Array | None

    @staticmethod
    def of(control: Trajectory, iterates: Array, points: int, guess: Array | None) -> "_Estimated":
        states = control.states + _previous(iterates, guess)[-1]
        own: Any = {"control": control, "iterates": iterates, "points": points, "guess": guess}
        return _Estimated(control.model, states, control.every, **own)

    def _stages(self, backward: bool = False, intervals: slice = ALL) -> Iterator[Stages]:
        times = range(len(self.states) - 1)
        for time in (times[::-1] if backward else times)[intervals]:
            steps = list(self._replay_interval(time))
            yield from (stages[::-1] for stages in steps[::-1]) if backward else steps

    def _replay_interval(self, time: int) -> Iterator[Stages]:
        x = self.iterates[:, time]
        for stages in self.control._replay(self.control.states[time]):
            own, x = self._step(stages, x)
            yield own

    def _step(self, stages: Stages, x: Array) -> tuple[Stages, Array]:
        own, rule = [], gauss(self.points)

        def linear_tendency(i: int, current: Array) -> Array:
            previous = _previous(current, self.guess)
            own.append(stages[i] + previous[-1])
            about = [stages[i] + beta * previous for beta in rule["nodes"]]
            return weighted(self.model.tangent, rule["weights"], about, current)

        return own, scheme_of(self.model).advance(linear_tendency, x)


def _previous(iterates: Array, guess: Array | None) -> Array:
    """For each iterate, the one about which it is integrated."""
    if guess is None:
        return iterates
    return np.concatenate([np.broadcast_to(guess, iterates[:1].shape), iterates[:-1]])
