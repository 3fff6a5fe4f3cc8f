"""The table of the kinds of linear run. To add one, write its script and a row here.

The script is in workflow/scripts. Its function takes the datasets `control` and `perturbed`, the
run's options and `**linear_model`, as linear_integration.py shows.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator

from tlpipe.config.shared import Count, NonNegative, Number, Section

LINEAR = 2  # the cost of a linear run, in nonlinear runs


class Options(Section):
    """What an experiment may say of a run."""

    def arguments(self) -> dict[str, Any]:
        """As the run's script takes them."""
        return self.model_dump()


class InvertibleOptions(Options):
    inverse: bool = False


def _zero_by_name(value: object) -> object:
    """Accept a first guess of 0, since that is how the library writes it."""
    return "zero" if value in (0, "0") else value


class RelinearizedOptions(InvertibleOptions):
    iterations: Count = 4
    first_guess: Annotated[Literal["constant", "zero"], BeforeValidator(_zero_by_name)] = "constant"
    relaxation: NonNegative = 0.0
    quasi_inverse: Number = 0.0
    points: Count = 1
    nonnegative: bool = False


class StepwiseOptions(Options):
    tolerance: NonNegative = 1e-8
    points: Count = 1

    def arguments(self) -> dict[str, Any]:
        return {"points": self.points, "tolerances": [self.tolerance]}


class QuadratureOptions(InvertibleOptions):
    points: Count = 3
    per_step: bool = False


class Work(NamedTuple):
    """What a run takes, from which the plan estimates its time, memory and disk."""

    runs: float  # its time, in nonlinear runs
    estimates: int = 1  # of the increment, which it stores: one for each iteration, say
    states: int = 10  # that each member holds in memory at once
    replayed: int = 1  # nonlinear runs whose stages it must keep, in order to run backward


def _single_work(**_: Any) -> Work:
    return Work(runs=2 + LINEAR)


def _relinearized_work(iterations: int, points: int = 1, **_: Any) -> Work:
    return Work(1 + (1 + LINEAR) * iterations * points, iterations, states=10 * iterations)


def _stepwise_work(tolerances: list[float], points: int = 1, **_: Any) -> Work:
    return Work(len(tolerances) * (1 + 4 * (1 + LINEAR) * points), len(tolerances))


def _quadrature_work(points: int, **_: Any) -> Work:
    return Work(points * (2 + (1 + LINEAR) * (points + 1) / 2), points, replayed=2)


@dataclass(frozen=True)
class RunKind:
    label: str  # in figures
    script: str
    options: type[Options] = Options
    work: Callable[..., Work] = _single_work  # called with the script's options
    fixed: dict[str, Any] = field(default_factory=dict)  # further arguments of the script
    rule: str = "linear_integration"  # under which Snakemake runs the script


RUN_KINDS = {
    "standard": RunKind(
        "Standard TL", "linear_integration.py", InvertibleOptions, fixed={"about": "control"}
    ),
    "optimal": RunKind(
        "Optimal trajectory",
        "linear_integration.py",
        InvertibleOptions,
        fixed={"about": "midpoint"},
    ),
    "relinearized": RunKind(
        "Relinearized",
        "relinearization.py",
        RelinearizedOptions,
        _relinearized_work,
        rule="relinearization",
    ),
    "stepwise": RunKind(
        "Stepwise", "stepwise.py", StepwiseOptions, _stepwise_work, rule="stepwise"
    ),
    "quadrature": RunKind(
        "Quadrature", "quadrature.py", QuadratureOptions, _quadrature_work, rule="quadrature"
    ),
}
