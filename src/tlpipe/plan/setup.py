"""A model as configured: what a script needs to build it, and its durations in steps."""

import math
from dataclasses import dataclass, replace
from typing import Any

from tlpipe.config.shared import MOST_STEPS, QGSettings, Shared
from tlpipe.errors import InputError
from tlpipe.plan.paths import resource
from tlpipe.plan.step import File

LORENZ96 = {  # its variants, each with its class and module
    "lorenz96": ("Lorenz96", "lorenz96"),
    "trilinear": ("TrilinearLorenz96", "trilinear"),
    "transformed": ("TransformedLorenz96", "transformed"),
    "single_precision": ("SinglePrecisionLorenz96", "single_precision"),
}


@dataclass(frozen=True)
class Setup:
    """Durations are in the model's reported time unit: days for QG."""

    section: str  # of the config, if its dt is set there
    module: str  # of tlpipe.models
    model: dict[str, Any]
    size: int
    step: float
    spin_up: float
    data: File | None = None
    start: File | None = None  # a state to start from, in place of a spin-up
    pace: float = 1e-8  # seconds for one step of one of the state's values
    has_tendency: bool = True

    def steps(self, duration: float, key: str) -> int:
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
    if name == "qg":
        return _qg(config.qg.model_copy(update=given))
    if name == "lorenz63":
        kind, module, section, settings = "Lorenz63", name, "", {"dt": 0.01, "spin_up": 20.0}
    else:
        (kind, module), section, settings = LORENZ96[name], "lorenz96", config.lorenz96.model_dump()
    section = "" if "dt" in given else section
    model: dict[str, Any] = {"name": kind} | settings | given
    spin_up = model.pop("spin_up")
    return Setup(section, module, model, model.get("size", 3), model["dt"], spin_up)


def _qg(s: QGSettings) -> Setup:
    dt = s.dt or 2400 * 21 / s.truncation
    setup = Setup(
        "qg",
        "qg",
        {"name": "QG", "hyperdiffusion_days": s.hyperdiffusion_days, "dt": dt},
        size=3 * s.truncation * (s.truncation + 2),
        step=dt / 86400,
        spin_up=s.spin_up,
        data=resource(f"qg_t{s.truncation}"),
        pace=1.1e-7 * (s.truncation / 21) ** 0.7,
    )
    return replace(setup, spin_up=0, start=resource("qg_start")) if s.analysis else setup
