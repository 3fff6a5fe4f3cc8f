"""The table of built-in models. To add one, write its class in `tlpipe.models` and a row here."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from math import isfinite
from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict, Field

from tlpipe.config.shared import NonNegative, Positive, Section, Truncation, Whole


class ModelChoice(Section):
    """What an experiment says of its model."""

    name: str = Field(description="The model's name.")


class Parameters(ModelChoice):
    """Those of a built-in model. One that is None takes its value from the model's row."""

    dt: Positive | None = Field(
        default=None,
        description="The time step. The default is that of the section `lorenz96` or `qg`, and "
        "0.01 for `lorenz63`.",
    )
    spin_up: NonNegative | None = Field(
        default=None,
        description="How long each member runs before the window. The default is that of the "
        "section `lorenz96` or `qg`, and 20 for `lorenz63`.",
    )


def _parameter(value: object) -> object:
    """YAML reads 1e-3 as text, and Snakemake every nested --config value."""
    if isinstance(value, str):
        for read in int, float, {"true": True, "false": False}.__getitem__:
            with suppress(ValueError, KeyError):
                value = read(str(value).lower())
                break
    if not isinstance(value, int | float | str) or (
        isinstance(value, float) and not isfinite(value)
    ):
        raise ValueError("Input should be a finite number or a text or true or false")
    return value


Parameter = Annotated[Any, BeforeValidator(_parameter)]


class OwnParameters(Parameters):
    """Those of a user's model: `dt`, `spin_up`, and any name to which its file gives a value."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Parameter]


class Lorenz96Parameters(Parameters):
    size: Annotated[Whole, Field(ge=4)] | None = Field(
        default=None, description="In place of `lorenz96.size`."
    )
    forcing: Positive | None = Field(default=None, description="In place of `lorenz96.forcing`.")


class TrilinearParameters(Lorenz96Parameters):
    alpha: NonNegative = Field(default=1.0, description="The weight α of the cubic term.")


class Lorenz63Parameters(Parameters):
    sigma: Positive = Field(default=10.0, description="The Prandtl number σ.")
    rho: Positive = Field(default=28.0, description="The scaled Rayleigh number ρ.")
    beta: Positive = Field(default=8 / 3, description="The geometric factor β.")


class QGParameters(Parameters):
    truncation: Truncation | None = Field(default=None, description="In place of `qg.truncation`.")
    hyperdiffusion_days: Positive | None = Field(
        default=None, description="In place of `qg.hyperdiffusion_days`."
    )


@dataclass(frozen=True)
class BuiltInModel:
    """What the config and the plan must know of a model, since neither may import it."""

    module: str  # of tlpipe.models
    class_name: str  # stored with each run. The class is called with all parameters but spin_up
    parameters: type[Parameters]
    size: Callable[[Any], int]  # the number of values in a state, given the parameters
    # The defaults of dt, spin_up and any other parameter that is None: one of these two.
    section: str = ""  # of the config
    defaults: dict[str, float] = field(default_factory=dict)
    has_tendency: bool = True  # False for a StepModel
    for_experiments: bool = True  # False if only a study of ours may use it


BUILT_IN_MODELS = {
    "lorenz96": BuiltInModel(
        "lorenz96", "Lorenz96", Lorenz96Parameters, size=lambda p: p.size, section="lorenz96"
    ),
    "trilinear": BuiltInModel(
        "trilinear",
        "TrilinearLorenz96",
        TrilinearParameters,
        size=lambda p: p.size,
        section="lorenz96",
    ),
    "transformed": BuiltInModel(
        "transformed",
        "TransformedLorenz96",
        Lorenz96Parameters,
        size=lambda p: p.size,
        section="lorenz96",
    ),
    "single_precision": BuiltInModel(
        "single_precision",
        "SinglePrecisionLorenz96",
        Lorenz96Parameters,
        size=lambda p: p.size,
        section="lorenz96",
        for_experiments=False,
    ),
    "lorenz63": BuiltInModel(
        "lorenz63",
        "Lorenz63",
        Lorenz63Parameters,
        size=lambda p: 3,
        defaults={"dt": 0.01, "spin_up": 20.0},
    ),
    "qg": BuiltInModel(
        "qg",
        "QG",
        QGParameters,
        size=lambda p: 3 * p.truncation * (p.truncation + 2),
        section="qg",
    ),
}


def module_of(class_name: str) -> str | None:
    """The full name of the module that holds a built-in model's class."""
    rows = (row for row in BUILT_IN_MODELS.values() if row.class_name == class_name)
    return next((f"tlpipe.models.{row.module}" for row in rows), None)
