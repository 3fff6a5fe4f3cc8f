"""What the jobs that run a program's adjoint share: their set-up, and the files of a region."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from tlpipe.datasets.start_files import read_mask
from tlpipe.external.scores import label
from tlpipe.inputs.weights import Choice
from tlpipe.programs.commands import Command
from tlpipe.programs.fields import Fields
from tlpipe.programs.linear_commands import LinearCommands
from tlpipe.programs.reading import read_run
from tlpipe.programs.receipts import parts_of
from tlpipe.programs.runs import check_listed
from tlpipe.programs.starts import Starts

Region = dict[str, Any] | None


def linear_commands(
    output: Path,
    region: Region = None,
    *,
    adjoint: Command,
    starts: Mapping[str, Any],
    control: Path,
    scales: Mapping[str, float | None],
    weights: Choice,
    lead_time: float | None,
    tangent: Command | None = None,
    scored: xr.Dataset | None = None,
) -> LinearCommands:
    """Those of the job that writes `output`, with any mask that its `region` names.

    `starts` has the arguments of `Starts`. A scale of None is that of the `scored` result.
    """
    pair = Starts(**starts)
    run = read_run(control, pair.reading)
    check_listed(pair, run)
    found = scored["scale"].to_series() if scored else {}
    known = {name: found[label(name)] if s is None else s for name, s in scales.items()}
    mask = (region or {}).get("mask")
    fields = Fields(pair, run, known, weights, mask if isinstance(mask, str) else None)
    return LinearCommands(fields, parts_of(output), adjoint, tangent, lead_time)


def with_mask_read(region: Region, fields: Fields) -> Region:
    """The region, with the field of a mask's file in the place of that file's setting."""
    if region and isinstance(file := region.get("mask"), Mapping):
        return region | {"mask": read_mask(space=fields.outputs, **file)}
    return region
