"""The workflow's assessment of a model, as one call."""

import logging
import sys
from pathlib import Path
from typing import Any

import xarray as xr

from tlpipe.assessment.derivatives import derivatives
from tlpipe.assessment.growth import growth
from tlpipe.assessment.progress import Progress, on_screen, watched
from tlpipe.assessment.reference import reference
from tlpipe.assessment.regimes import regimes
from tlpipe.assessment.side_by_side import side_by_side
from tlpipe.assessment.summary import summary
from tlpipe.assessment.sweep import sweep
from tlpipe.assessment.timing import timed_profile
from tlpipe.config.models import ModelEntry
from tlpipe.config.schema import load
from tlpipe.datasets.nonlinear import trajectory
from tlpipe.errors import InputError
from tlpipe.models.base import Model
from tlpipe.models.user.loading import load_model
from tlpipe.plan import workload

__all__ = ["assess"]

log = logging.getLogger(__name__)


def assess(
    model: Model | str | Path, seed: int = 0, *, quiet: bool = False, **settings: Any
) -> xr.Dataset:
    """How far this model's tangent linear model can be trusted. It writes no file.

    The settings are those of an entry under `models` in the config, and give the same numbers.
    Unless it is `quiet`, it says what that will cost, and shows its progress, on standard error.
    """
    name = type(model).__name__ if isinstance(model, Model) else Path(model).stem
    if isinstance(model, Model) and settings.get("parameters"):
        raise InputError("parameters are for a model's file. Build this model with those values.")
    built = model if isinstance(model, Model) else load_model(model, settings.get("parameters"))
    handle = f"<model {id(built)}>"  # stands for its file
    config = load({"seed": seed, "models": {"model": settings | {"file": handle}}})
    entry, profile = config.models["model"], timed_profile(built)
    if not quiet:
        print(workload.announcement(name, profile, entry), file=sys.stderr, flush=True)
    with (
        on_screen(workload.whole(profile, entry), quiet) as progress,
        watched(handle, built, progress),
    ):
        spec = {"name": "UserModel", "file": handle, "digest": ""}
        found = all_steps(name, spec, entry, config.seed, profile, progress)
    if found["growth"]["window_too_short"]:
        log.warning(found["growth"].attrs["warnings"])
    return found["summary"]


def all_steps(
    name: str,
    spec: dict[str, str],
    s: ModelEntry,
    seed: int,
    profile: workload.Profile,
    progress: Progress,
) -> dict[str, xr.Dataset]:
    """Those that workflow/rules/models.smk declares, one after the other, by their files' names."""
    work = workload.by_job(profile, s)
    progress.begin("the control run", work["control"])
    sizes_of_run, direction = (s.members, s.spin_up_steps, s.steps, s.stride), workload.direction(s)
    control = trajectory(spec, None, seed, "model", *sizes_of_run, **direction.breeding)

    progress.begin("testing the derivatives", work["derivatives"])
    found = {"derivatives": derivatives(control, seed, s.tolerance)}

    progress.begin("the standard linear run", work["reference"])
    shared, sizes = reference(control, seed, "model", **direction.settings), {}
    for size in s.distinct_sizes:
        progress.begin(f"size {size:g}", work["size"])
        sizes[f"size_{size}"] = side_by_side(shared, size, s.every, **s.linear_runs)
    for gather in sweep, regimes:
        found[gather.__name__] = gather(shared, list(sizes.values()), s.every)

    progress.begin("growth rates", work["growth"])
    found["growth"] = growth(control, seed, "model", s.every, s.singular_values)
    first = {"trajectory": control, "reference": shared}
    return first | sizes | found | {"summary": summary(**found, name=name)}
