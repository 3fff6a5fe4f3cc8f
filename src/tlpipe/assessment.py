"""The workflow's assessment of a model, as one call."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from tlpipe.config.models import UserModel
from tlpipe.config.schema import load
from tlpipe.datasets import runs
from tlpipe.datasets.assessment import degree, derivatives, growth
from tlpipe.datasets.graded import graded
from tlpipe.datasets.indices import indices
from tlpipe.datasets.nonlinear import trajectory
from tlpipe.datasets.summary import summary
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.quadrature import gauss
from tlpipe.methods.relinearization import relinearize
from tlpipe.models.base import Model
from tlpipe.models.user import LENT, load_model

__all__ = ["assess"]


def assess(model: Model | str | Path, seed: int = 0, **settings: Any) -> xr.Dataset:
    """How far this model's tangent linear model can be trusted. It writes no file.

    The settings are those of an entry under `models` in the config, and give the same numbers.
    """
    name = type(model).__name__ if isinstance(model, Model) else Path(model).stem
    built = model if isinstance(model, Model) else load_model(model)
    handle = f"<model {id(built)}>"
    config = load({"seed": seed, "models": {"model": settings | {"file": handle}}})
    LENT[handle] = built
    try:
        return _assessed(name, config.models["model"], config.seed)
    finally:
        del LENT[handle]


def _assessed(name: str, s: UserModel, seed: int) -> xr.Dataset:
    """What workflow/rules/models.smk declares."""
    spec, sizes = {"name": "UserModel", "file": s.file, "digest": ""}, s.distinct_sizes
    members = s.members * len(sizes)
    control = trajectory(spec, None, seed, "model", members, s.spin_up_steps, s.steps, s.every)
    verdicts = derivatives(control, seed)
    perturbed = graded(control, seed, "model", sizes)
    X, Y = runs.from_dataset(control), runs.from_dataset(perturbed)
    x0 = Y.states[0] - X.states[0]
    with np.errstate(over="ignore", invalid="ignore"):
        standard = Linearization(X).tangent(x0)[None]
        points = [Linearization(X, Y, **gauss(J + 1)).tangent(x0) for J in range(s.points)]
    iterated = relinearize(X, x0, s.iterations, first_guess=x0).increments
    return summary(
        indices(control, perturbed, runs.increments_dataset(X, standard, "Standard")),
        indices(control, perturbed, runs.increments_dataset(X, iterated, "Relinearized")),
        indices(control, perturbed, runs.quadrature_dataset(X, np.array(points), "Quadrature")),
        verdicts,
        degree(control, perturbed, s.points),
        growth(control, seed, "model"),
        sizes,
        name,
    )
