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
from tlpipe.config.docstrings import with_keys
from tlpipe.config.models import ModelEntry
from tlpipe.config.schema import load
from tlpipe.datasets.nonlinear import trajectory
from tlpipe.errors import InputError
from tlpipe.models.base import Model
from tlpipe.models.user.loading import load_model
from tlpipe.plan import workload

__all__ = ["assess"]

log = logging.getLogger(__name__)


@with_keys(ModelEntry, "file", "data", "gpus", "timing_limit")
def assess(
    model: Model | str | Path, seed: int = 0, *, quiet: bool = False, **settings: Any
) -> xr.Dataset:
    """Test a model's derivatives, and find for how long its linear models can be trusted.

    It spins the model up, perturbs it by several sizes, and compares each kind of linear run with
    the true increment. It writes no file, and gives the same numbers as the workflow does for an
    entry under `models` in the config.

    Args:
        model: A model, or the path of a model's Python file.
        seed: The seed of all random numbers.
        quiet: Unless this is true, it says what the work will cost, and shows its progress.
        **settings: Any of the keyword arguments below.

    Keyword Args:
        {keys}

    Returns:
        A dataset, which `tlpipe.plot` draws as one page. Its attribute `findings` says in words
        what was found, and `warnings` what to beware of. `tangent_right` and `adjoint_right` are 0
        if that derivative was shown to be wrong. `regime` is the time for which each linear run
        holds, in the unit of the model's `dt`, and `ended_by` says what ended it. Those two lie on
        `size`, `run` and `iteration`. `similarity` and `relative_error` lie on `lead_time` and
        `member` too. The attribute `long_name` of each variable says what it is.

    Examples:
        >>> from tlpipe.assessment import assess
        >>> from tlpipe.models import Lorenz63
        >>> short = dict(steps=20, spin_up_steps=100, members=2, sizes=[0.1], points=1)
        >>> result = assess(Lorenz63(), quiet=True, **short)
        >>> bool(result.tangent_right), bool(result.bilinear)
        (True, True)
        >>> result.ended_by.sel(size=0.1, run="optimal", iteration=1).item()  # it holds to the end
        'window'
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
    found = {"derivatives": derivatives(control, s.spin_up_steps, seed, s.tolerance)}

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
