"""A model as configured: what a script needs to build it, and its durations in steps."""

import math
from dataclasses import dataclass, replace
from typing import Any

from tlpipe.config.built_in_models import BUILT_IN_MODELS, BuiltInModel
from tlpipe.config.shared import MOST_STEPS, QGSettings, Shared
from tlpipe.errors import InputError
from tlpipe.plan.paths import resource
from tlpipe.plan.step import File


@dataclass(frozen=True)
class Setup:
    """Durations are in the model's reported time unit: days for QG."""

    section: str  # the section of the config that sets its dt, if any; for messages
    module: str  # of tlpipe.models
    model: dict[str, Any]  # the name of its class and the arguments, as `build_model` takes them
    size: int
    step: float
    spin_up: float
    data: File | None = None  # the fields that it is built from, such as orography
    start: File | None = None  # a state to start from, in place of a spin-up
    pace: float = 1e-8  # seconds for one step of one of the state's values
    footprint: float = 0  # MB that the model itself takes, such as a network's weights
    start_up: float = 0  # seconds to load it
    gpus: int = 0
    has_tendency: bool = True
    has_adjoint: bool = True
    variables: tuple[str, ...] = ("state",)  # as its results name them
    # Of a user's model in an experiment.
    free_values: int = 0  # that may be perturbed
    is_tried: bool = False  # by the main process, so that a job's plan need not load it

    @property
    def is_users(self) -> bool:
        return bool(self.model["name"] == "UserModel")

    @property
    def dt(self) -> float:
        """The time step in the model's own unit. For QG that is seconds, and `step` is in days."""
        return float(self.model.get("dt", self.step))

    @property
    def uses(self) -> tuple[str, ...]:
        """The code that a stamp must cover, although no script imports it."""
        return (f"tlpipe.models.{self.module}",)

    def beside(self, other: "Setup | None") -> "Setup":
        """This model, with the costs of a job that runs the other as well."""
        if other is None:
            return self
        return replace(
            self,
            pace=max(self.pace, other.pace),
            footprint=self.footprint + other.footprint,
            start_up=self.start_up + other.start_up,
            gpus=max(self.gpus, other.gpus),
        )

    def steps(self, duration: float, key: str) -> int:
        """The duration in steps, which must be a whole number. `key` names it in the config."""
        count = self.about(duration, key)
        if not math.isclose(count * self.step, duration):
            otherwise = f", or change {self.section}.dt" if self.section else ""
            raise InputError(
                f"{key} is {duration:g}, which is not a whole number of time steps. Make it "
                f"{max(count, 1) * self.step:.12g}{otherwise}."
            )
        return count

    def about(self, duration: float, key: str) -> int:
        """The nearest number of steps."""
        if not duration <= MOST_STEPS * self.step or not self.step:
            needed = duration / self.step if self.step else math.inf
            raise InputError(
                f"{key} is {duration:g}, which would need {needed:.3g} time steps, and the limit "
                f"is {MOST_STEPS:.0e}. Shorten it, or lengthen the step."
            )
        return round(duration / self.step)


def built_in(config: Shared, name: str, **given: Any) -> Setup:
    """Parameters that are not given come from the config's section for the model."""
    row = BUILT_IN_MODELS[name]
    if name == "qg":
        return _qg(row, config.qg.model_copy(update=given))
    values = (getattr(config, row.section).model_dump() if row.section else row.defaults) | given
    size = row.size(row.parameters.model_construct(**values))
    spin_up = values.pop("spin_up")
    return Setup(
        section="" if "dt" in given else row.section,
        module=row.module,
        model={"name": row.class_name} | values,
        size=size,
        step=values["dt"],
        spin_up=spin_up,
        has_tendency=row.has_tendency,
    )


def _qg(row: BuiltInModel, s: QGSettings) -> Setup:
    """QG differs from the others: it is built from data, and its dt is in seconds."""
    dt = s.dt or 2400 * 21 / s.truncation
    setup = Setup(
        row.section,
        row.module,
        {"name": row.class_name, "hyperdiffusion_days": s.hyperdiffusion_days, "dt": dt},
        size=row.size(s),
        step=dt / 86400,
        spin_up=s.spin_up,
        data=resource(f"qg_t{s.truncation}"),
        pace=1.1e-7 * (s.truncation / 21) ** 0.7,
        variables=("psi",),
    )
    return replace(setup, spin_up=0, start=resource("qg_start")) if s.analysis else setup
