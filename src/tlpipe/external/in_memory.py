"""The workflow's comparison of runs, as one call."""

from collections.abc import Mapping
from warnings import warn

import xarray as xr

from tlpipe.config.docstrings import with_keys
from tlpipe.config.external import ComparisonEntry
from tlpipe.external.comparison import Scoring, matched, score
from tlpipe.inputs.members import Sources
from tlpipe.inputs.pieces import Reading
from tlpipe.inputs.weights import Choice, Names, listed
from tlpipe.scoring.regimes import THRESHOLD


@with_keys(ComparisonEntry, "mem_mb", "runtime")
def compare_runs(
    control: Sources,
    perturbed: Sources,
    linear: Mapping[str, Sources] | Sources | None = None,
    *,
    opposite: Sources | None = None,
    variables: Mapping[str, float | None] | Names | None = None,
    weights: Choice = None,
    threshold: float = THRESHOLD,
    show: str | None = None,
    time: str | None = None,
    first_lead_time: float = 0.0,
    calendar: str | None = None,
    dimensions: Mapping[str, str] | None = None,
    files: str | None = None,
    repeated: str | None = None,
    units: Mapping[str, str] | None = None,
    prefix: str | None = None,
    ignore: Names = (),
) -> xr.Dataset:
    """Score linear runs that another program has made against the difference of two nonlinear runs.

    Each run is an xarray dataset, a file, a folder or a glob. A list of those is either the members
    of an ensemble or the pieces of one run. The runs' fields must have a time, and may have any
    other dimensions. The arguments are the keys of an entry under `comparisons` in the config. Most
    are needed only where the files leave something open, and an error then names the one to give.

    Args:
        {keys}

    Returns:
        A dataset, which `tlpipe.plot` draws. It has `similarity`, `relative_error` and the other
        indices by `run`, `variable`, `lead_time` and `member`. The variable "all" stands for all
        together. `regime` is the time for which each run holds, and `ended_by` says what ended it.
        The attribute `layout` says how the runs were read.

    Examples:
        >>> import numpy as np
        >>> import xarray as xr
        >>> from tlpipe.external import compare_runs
        >>> h = np.sin([[0, 1, 2], [1, 2, 3]])
        >>> wave = xr.Dataset({"h": (("time", "x"), h)}, {"time": [0, 1]})
        >>> result = compare_runs(control=wave, perturbed=1.1 * wave, linear={"tl": 0.09 * wave})
        >>> result.relative_error.sel(run="tl", variable="all", member=0).values.round(3)
        array([0.1, 0.1])
    """
    scoring = Scoring(variables, weights, threshold, show, first_lead_time)
    reading = Reading(
        time, calendar, dimensions or {}, files, repeated, units or {}, prefix, listed(ignore)
    )
    result = score(matched(control, perturbed, linear, opposite, reading), scoring)
    for line in result.attrs["warnings"].splitlines():
        warn(line, stacklevel=2)
    return result
