"""The workflow's assessment of a model, as one call."""

from pathlib import Path
from typing import Any

import xarray as xr

from tlpipe.jobs.call import function
from tlpipe.models.base import Model
from tlpipe.models.user import LENT, load_model
from tlpipe.studies.config import load
from tlpipe.studies.task import Task
from tlpipe.studies.user_models.experiments import assessment

__all__ = ["assess"]


def assess(model: Model | str | Path, seed: int = 0, **settings: Any) -> xr.Dataset:
    """How far this model's tangent linear model can be trusted. It writes no file.

    The settings are those of an entry under `models` in the config, and give the same numbers.
    """
    name = type(model).__name__ if isinstance(model, Model) else Path(model).stem
    built = model if isinstance(model, Model) else load_model(model)
    handle = f"<model {id(built)}>"
    config = load({"seed": seed, "models": {"model": settings | {"file": handle}}})
    results: dict[str, xr.Dataset] = {}
    LENT[handle] = built
    try:
        final = assessment(name, config.models["model"], config.seed, digest="")
        for output, task in final.lineage.items():
            arguments = {
                key: results[value.output] if isinstance(value, Task) else value
                for key, value in task.arguments.items()
            }
            results[output] = function(task.function)(**arguments)
    finally:
        del LENT[handle]
    return results[final.output]
