"""The table of the kinds of linear run, for every section of the config.

To add one to experiments, write its script in workflow/scripts and a row here. The script's
function takes the datasets `control` and `perturbed`, the run's options and `**linear_model`, as
linear_integration.py shows.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, Field, create_model

from tlpipe.config.shared import Count, Iterations, NonNegative, Number, Section, listed
from tlpipe.errors import InputError

LINEAR = 2  # the cost of a linear run, in nonlinear runs


class Options(Section):
    """What a config may say of a run."""

    def arguments(self) -> dict[str, Any]:
        """As the run's script takes them."""
        return self.model_dump()


class InvertibleOptions(Options):
    inverse: bool = Field(
        default=False,
        description="Run backward from the final increment. This needs a linear model with a "
        "tendency.",
    )


def _zero_by_name(value: object) -> object:
    """Accept a first guess of 0, since that is how the library writes it."""
    return "zero" if value in (0, "0") else value


FirstGuess = Annotated[Literal["constant", "zero"], BeforeValidator(_zero_by_name)]


class RelinearizedOptions(InvertibleOptions):
    iterations: Iterations = 4
    first_guess: FirstGuess = Field(
        default="constant",
        description="The increment that the first iteration assumes: `constant`, the initial "
        "perturbation at all times, or `zero`. The default is `constant`, but "
        "`zero` for a program.",
    )
    relaxation: NonNegative = Field(
        default=0.0,
        description="A rate that damps the iteration towards the last estimate. This needs a "
        "tendency.",
    )
    quasi_inverse: Number = Field(
        default=0.0,
        description="The weight with which the model's dissipation is reversed in a backward run."
        " This needs a tendency.",
    )
    points: Count = Field(
        default=1, description="How many Gauss points take the place of the midpoint."
    )
    nonnegative: bool = Field(
        default=False, description="Linearize about a trajectory that has no negative values."
    )


class StepwiseOptions(Options):
    tolerance: NonNegative = Field(default=1e-8, description="The error that each step may make.")
    points: Count = Field(
        default=1, description="How many Gauss points take the place of the midpoint."
    )

    def arguments(self) -> dict[str, Any]:
        return {"points": self.points, "tolerances": [self.tolerance]}


class QuadratureOptions(InvertibleOptions):
    points: Count = Field(
        default=3,
        description="One run is made with one point, one with two, and so on up to this many.",
    )
    per_step: bool = Field(
        default=False,
        description="Apply the points once in each step, and not at every stage. This cannot go "
        "with `inverse`.",
    )


class WholeRunOptions(QuadratureOptions):
    """Each number of points is asked for by itself, since each takes runs of its own."""

    points: Annotated[list[Count], BeforeValidator(listed), Field(min_length=1)] = Field(  # type: ignore[assignment]
        default=[3], description="The number of Gauss points, or a list of such numbers."
    )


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
    key: str  # under `runs`, and in tables
    label: str  # in figures
    options: type[Options] = Options
    # Whether `models` and `programs` offer it, and which of its options.
    offered: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    # How an experiment makes it, if it has a script. Experiments offer all of its options.
    script: str = ""
    work: Callable[..., Work] = _single_work  # called with the script's options
    fixed: dict[str, Any] = field(default_factory=dict)  # further arguments of the script
    rule: str = "linear_integration"  # under which Snakemake runs the script


KINDS = [
    RunKind(
        "standard",
        "Standard TL",
        InvertibleOptions,
        {"models": (), "programs": ()},
        "linear_integration.py",
        fixed={"about": "control"},
    ),
    RunKind(
        "optimal",
        "Optimal trajectory",
        InvertibleOptions,
        {"models": (), "programs": ()},
        "linear_integration.py",
        fixed={"about": "midpoint"},
    ),
    RunKind(
        "relinearized",
        "Relinearized",
        RelinearizedOptions,
        dict.fromkeys(["models", "programs"], ("iterations", "first_guess")),
        "relinearization.py",
        _relinearized_work,
        rule="relinearization",
    ),
    RunKind(
        "stepwise", "Stepwise", StepwiseOptions, {}, "stepwise.py", _stepwise_work, rule="stepwise"
    ),
    RunKind(
        "quadrature",
        "Quadrature",
        QuadratureOptions,
        {"models": ("points",)},
        "quadrature.py",
        _quadrature_work,
        rule="quadrature",
    ),
    # A program cannot average its Jacobian within a step, so this averages whole linear runs.
    RunKind("quadrature", "Quadrature of whole runs", WholeRunOptions, {"programs": ("points",)}),
    RunKind("opposite", "Opposite run", Options, {"programs": ()}),
]
# No config asks for it: it stands beside the other runs wherever there is a `sensitivity`.
TWO_ADJOINTS = RunKind("two_adjoints", "Mean of two adjoints")


def kinds_in(section: str) -> dict[str, RunKind]:
    """Those that `experiments`, `models` or `programs` offers, by their keys."""
    return {
        kind.key: kind
        for kind in KINDS
        if (kind.script if section == "experiments" else section in kind.offered)
    }


def runs_section(section: str) -> Any:
    """The type of its `runs`. It has a key for every kind, which `chosen_runs` may refuse."""
    kinds = {kind.key: kind for kind in KINDS} | kinds_in(section)
    fields: Any = {
        key: (kind.options | None, Field(default=None, description=f"{kind.label}."))
        for key, kind in kinds.items()
    }
    return create_model("Runs", __base__=Section, **fields)


def with_options(runs: object) -> object:
    """A run that is only named, alone or in a list, has its default options."""
    if all(isinstance(run, str) for run in listed(runs)):
        runs = dict.fromkeys(listed(runs))
    if isinstance(runs, Mapping):
        return {run: {} if options in (None, "") else options for run, options in runs.items()}
    return runs


def chosen_runs(section: str, name: str, runs: Section) -> dict[str, Options]:
    """The runs of the entry of this name. What its section cannot offer is refused."""
    chosen, kinds = {run: options for run, options in runs if options}, kinds_in(section)
    for run, options in chosen.items():
        key = f"{section}.{name}.runs.{run}"
        if run not in kinds:
            others = [s for s in ("experiments", "models", "programs") if run in kinds_in(s)]
            raise InputError(
                f"{key} is a kind of run that only {' and '.join(others)} offer. Remove it, or "
                f"use one of: {', '.join(kinds)}."
            )
        asked = options.model_dump(exclude_defaults=True)
        if refused := [o for o in asked if o not in kinds[run].offered.get(section, asked)]:
            raise InputError(f"{key}.{refused[0]} is offered only in experiments. Remove it.")
    return chosen


def first_guess_note(first_guess: str | None) -> str:
    """For a figure, since the sections have different defaults."""
    about = "run" if first_guess == "zero" else "plus half the initial perturbation"
    note = f"Relinearization starts about the control {about} (first_guess: {first_guess})."
    return note if first_guess else ""


RUN_KINDS = kinds_in("experiments")
