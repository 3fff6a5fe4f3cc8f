"""The workflow's assessment of a model, as one call."""

import logging
from pathlib import Path
from typing import Any

import xarray as xr

from tlpipe.assessment.derivatives import derivatives
from tlpipe.assessment.growth import growth
from tlpipe.assessment.regimes import regimes
from tlpipe.assessment.summary import summary
from tlpipe.config.models import ModelEntry
from tlpipe.config.schema import load
from tlpipe.datasets.nonlinear import trajectory
from tlpipe.models.base import Model
from tlpipe.models.user.loading import MODELS_IN_MEMORY, load_model

__all__ = ["assess"]

log = logging.getLogger(__name__)


def assess(model: Model | str | Path, seed: int = 0, **settings: Any) -> xr.Dataset:
    """How far this model's tangent linear model can be trusted. It writes no file.

    The settings are those of an entry under `models` in the config, and give the same numbers.
    """
    name = type(model).__name__ if isinstance(model, Model) else Path(model).stem
    built = model if isinstance(model, Model) else load_model(model)
    handle = f"<model {id(built)}>"
    config = load({"seed": seed, "models": {"model": settings | {"file": handle}}})
    MODELS_IN_MEMORY[handle] = built
    try:
        return _assessed(name, config.models["model"], config.seed)
    finally:
        del MODELS_IN_MEMORY[handle]


def _assessed(name: str, s: ModelEntry, seed: int) -> xr.Dataset:
    """What workflow/rules/models.smk declares."""
    spec = {"name": "UserModel", "file": s.file, "digest": ""}
    control = trajectory(spec, None, seed, "model", s.members, s.spin_up_steps, s.steps, s.stride)
    verdicts = derivatives(control, seed, s.tolerance)
    held = regimes(control, seed, "model", s.distinct_sizes, s.every, s.iterations, s.points)
    rates = growth(control, seed, "model", s.every, s.singular_values)
    if rates["window_too_short"]:
        log.warning(rates.attrs["warnings"])
    return summary(verdicts, held, rates, name)
