"""An entry under `assimilations`: cycled twin 4D-Var. A list in it is a sweep."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, ClassVar

from pydantic import Field, TypeAdapter, ValidationError, WrapValidator

from tlpipe.config import cycling
from tlpipe.config.experiments import Models, Point, swept_points
from tlpipe.config.mistakes import explain
from tlpipe.config.run_kinds import with_options
from tlpipe.config.shared import Count, Positive, Section, Whole
from tlpipe.errors import InputError

MOST_QUADRATURE_POINTS = 50


def _one_or_by_variable(value: object, _: object) -> object:
    """Checks the one form that was given, so that a mistake gets one message and not two."""
    by_variable = isinstance(value, Mapping) and value
    return TypeAdapter(dict[str, Positive] if by_variable else Positive).validate_python(value)


class Network(Section):
    interval: Positive = Field(description="The time from one set of observations to the next.")
    spacing: Count = Field(
        default=1, description="Every so many values of each variable are observed."
    )
    error: Annotated[float | dict[str, float], WrapValidator(_one_or_by_variable)] = Field(
        description="The standard deviation of an observation's error, in its variable's units: "
        "one number, or one for each variable that is observed."
    )


class Background(Section):
    climatology: Positive | None = Field(
        default=None, description="B is this share of the covariance of the model's free runs."
    )
    samples: Annotated[Whole, Field(ge=2)] = Field(
        default=cycling.SAMPLES, description="How many states of the free runs make up B."
    )
    interval: Positive | None = Field(
        default=None,
        description=f"The time between those states; by default {cycling.SAMPLE_STEPS} steps.",
    )
    variance: Positive | None = Field(
        default=None,
        description="In place of a climatology: B is this variance times the identity.",
    )


class SolverOptions(Section):
    """The arguments of the class of this name in `tlpipe.assimilation`."""

    class_name: ClassVar[str]


class _Nested(SolverOptions):
    inner_tolerance: Annotated[Positive, Field(lt=1)] = Field(
        default=cycling.INNER_TOLERANCE,
        description="The factor by which each inner loop reduces the gradient.",
    )
    inner_iterations: Count = Field(default=200, description="The most steps of an inner loop.")


class _ByQuadrature(SolverOptions):
    points: Annotated[Count, Field(le=MOST_QUADRATURE_POINTS)] = Field(
        default=1, description="Quadrature points: at least half the degree of the model."
    )


class IncrementalOptions(_Nested):
    class_name = "Incremental"
    line_search: bool = Field(
        default=False, description="Whether to halve each step until the true cost falls."
    )


class FixedPointOptions(_Nested, _ByQuadrature):
    class_name = "FixedPoint"
    newton: bool = Field(
        default=False, description="Whether to update the trajectory by Newton's method."
    )
    trust_radius: Positive | None = Field(
        default=None,
        description="The most that the trajectory may move in one outer loop, in the model's norm.",
    )


class MergedOptions(_ByQuadrature):
    class_name = "Merged"
    refresh_every: Count | None = Field(
        default=None, description="The iterations from one nonlinear run to the next."
    )
    updated_adjoint: bool = Field(
        default=False, description="Whether the adjoint runs about the newest increment."
    )
    relinearize: bool = Field(
        default=True, description="False keeps the linearization about the background."
    )


class ExactGradientOptions(SolverOptions):
    class_name = "ExactGradient"


class Solvers(Section):
    incremental: IncrementalOptions | None = Field(
        default=None, description="Gauss-Newton, with a nonlinear run in each outer loop."
    )
    fixed_point: FixedPointOptions | None = Field(
        default=None, description="Outer loops by quadrature, with no further nonlinear run."
    )
    merged: MergedOptions | None = Field(
        default=None, description="One loop, which relinearizes as it goes."
    )
    exact_gradient: ExactGradientOptions | None = Field(
        default=None, description="L-BFGS on the true cost."
    )


class TwinSettings(Section):
    """Those of one point, less its models."""

    members: Count = Field(default=4, description="Independent twins, each with its own truth.")
    length: Positive = Field(description="How long the cycles go on, in the model's time unit.")
    window: Positive = Field(description="The length of one window, in the model's time unit.")
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] | None = Field(
        default=None, description="The seed of this entry, in place of the config's."
    )
    observations: Network = Field(description="What is observed, how often and how well.")
    background: Background = Field(description="The background error covariance B.")
    solvers: Solvers = Field(description="The solvers to compare, each with its options.")
    tolerance: Annotated[Positive, Field(lt=1)] = Field(
        default=cycling.TOLERANCE,
        description="The share of its first gradient at which a window has converged.",
    )
    max_runs: Count | None = Field(
        default=None,
        description="The model runs over one window after which a solver gives up. By default "
        f"{cycling.MAX_RUNS}, or with no adjoint at least {cycling.MAX_GRADIENTS} for each value.",
    )


class TwinEntry(TwinSettings, Models):
    """All its keys, for the manual and for suggestions after a mistake."""

    solvers: Solvers = Field(
        default=Solvers(),
        description="The solvers to compare, each with its options. The default is `incremental`, "
        "with a line search unless there is a `linear_model`.",
    )


SOLVERS = list(Solvers.model_fields)
# Every key, for suggestions after a mistake.
KNOWN = dict.fromkeys(TwinEntry.model_fields) | {
    "observations": dict.fromkeys(Network.model_fields),
    "background": dict.fromkeys(Background.model_fields),
    "solvers": Solvers.model_validate({name: {} for name in SOLVERS}).model_dump(),
}


def twin_points(name: str, entry: object, own_models: list[str]) -> list[Point[TwinSettings]]:
    key = f"assimilations.{name}"
    if not isinstance(entry, Mapping):
        raise InputError(f"{key} is {entry!r}. Make it a section with any of: {', '.join(KNOWN)}.")
    # Another model's gradient is not that of the true cost, and would stall a line search.
    advised = {"incremental": {"line_search": entry.get("linear_model") is None}}
    solvers = with_options(entry.get("solvers", advised))
    if not solvers or not isinstance(solvers, Mapping):
        raise InputError(
            f"{key}.solvers is {entry['solvers']!r}. Make it a section with any of: "
            f"{', '.join(SOLVERS)}."
        )
    return swept_points(key, {**entry, "solvers": solvers}, own_models, partial(_settings, key))


def _settings(key: str, given: dict[str, Any]) -> TwinSettings:
    try:
        s = TwinSettings.model_validate(given)
    except ValidationError as error:
        raise explain(error, KNOWN, key) from None
    B = s.background
    if (B.climatology is None) == (B.variance is None):
        fault = "both climatology and" if B.variance else "neither climatology nor"
        raise InputError(f"{key}.background has {fault} variance. Give one of them.")
    if B.variance and (unused := sorted(B.model_fields_set & {"samples", "interval"})):
        raise InputError(f"{key}.background.{unused[0]} is for a climatology. Remove it.")
    return s
