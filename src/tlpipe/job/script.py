"""Read a rule's named inputs, call its script's function with them, and write what comes back."""

import hashlib
import json
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from tlpipe import netcdf
from tlpipe.errors import InputError
from tlpipe.job import stamps
from tlpipe.job.process import is_run_by_hand, supervised
from tlpipe.job.segments import Segments
from tlpipe.storage import files, sources

Snakemake: TypeAlias = Any  # the object that a script is given
BY_HAND = Path(".snakemake", "by_hand")


def run(snakemake: Snakemake, function: Callable[..., Any]) -> None:
    """Call `function(**inputs, **settings)`, and write its dataset, rows or text to the output."""
    with started(snakemake):
        make(snakemake, function)


@contextmanager
def started(snakemake: Snakemake) -> Iterator[None]:
    with supervised(snakemake.log[0], snakemake.params.context["only_our_code"]):
        if is_run_by_hand():
            _set_output_aside(snakemake)
        else:
            check_code(snakemake)
        yield


def make(snakemake: Snakemake, function: Callable[..., Any]) -> None:
    output, params = Path(snakemake.output[0]), snakemake.params
    if stamps.is_dataset(output):
        with Segments(output, _fingerprint(snakemake), params.context["segment_seconds"]):
            data = _dataset(snakemake, function)
            netcdf.write(
                data, output, params.context["provenance"] | stamps.attribute(params.stamp)
            )
    elif output.suffix == ".nc":  # a user's program writes it
        function(**arguments(snakemake), output=output, allotment=_allotment(snakemake))
        stamps.keep(output, params.stamp)
    else:
        write = files.write_csv if output.suffix == ".csv" else files.write_text
        write(function(**arguments(snakemake)), output)
        stamps.keep(output, params.stamp)


def _allotment(snakemake: Snakemake) -> dict[str, Any]:
    """What each of a program's commands gets. Its time grows with that of a later attempt."""
    request, seconds = snakemake.params.context["request"], None
    if minutes := request["command_minutes"]:
        seconds = 60 * minutes * max(1, snakemake.resources.runtime / request["minutes"])
    cpus = {"threads": snakemake.threads, "tasks": request["tasks"]}
    return cpus | {"seconds": seconds, "stamp": snakemake.params.stamp}


def check_code(snakemake: Snakemake) -> None:
    """A result of edited code must not get the stamp of the old."""
    context = snakemake.params.context
    if sources.digest(*context["sources"]) != context["code"]:
        raise InputError(
            f"The code behind {snakemake.output[0]} has changed since Snakemake started. "
            "Start it again."
        )


def _set_output_aside(snakemake: Snakemake) -> None:
    """Someone who debugs a step may edit its code or its values, so its result is set aside."""
    snakemake.output = [str(files.inside(BY_HAND, path)) for path in snakemake.output]
    snakemake.params.stamp, snakemake.params.context["segment_seconds"] = "by hand", math.inf
    print(f"Run by hand: this writes {snakemake.output[0]}, and no result or log.", file=sys.stderr)


def arguments(snakemake: Snakemake, members: range | None = None) -> dict[str, Any]:
    """The settings, and the inputs by name: NetCDF files as datasets, and others as paths."""

    def read(path: str, stamp: str) -> xr.Dataset | Path:
        if not stamps.is_current(Path(path), stamp):
            raise InputError(
                f"{path} is damaged, or was not made with the present config and code, so "
                f"{snakemake.output[0]} cannot be made from it. Start Snakemake again."
            )
        return netcdf.read_members(path, members) if stamps.is_dataset(Path(path)) else Path(path)

    inputs = {
        name: read(snakemake.input[name], stamp)
        if isinstance(stamp, str)
        else [read(*pair) for pair in zip(snakemake.input[name], stamp, strict=True)]
        for name, stamp in snakemake.params.context["stamps"].items()
    }
    return {**snakemake.params.settings, **inputs}


def _dataset(snakemake: Snakemake, function: Callable[..., xr.Dataset]) -> xr.Dataset:
    """Compute all members, or those of one part. If the inputs are such parts, join them."""
    members = snakemake.params.context["members"]
    given = arguments(snakemake, members)
    if parts := given.get("parts"):
        same: dict[str, Any] = {"data_vars": "minimal", "coords": "minimal", "compat": "override"}
        return xr.concat(parts, "member", join="exact", **same)
    if members is None:
        return function(**given)
    if "members" in given:  # a control run is told how many members to start
        given |= {"members": len(members), "first": members.start}
    data = function(**given)
    return data.assign_coords(member=data["member"].copy(data=np.array(members, np.int32)))


def _fingerprint(snakemake: Snakemake) -> str:
    """What stored progress must match. An input that was made again may have other rounding."""
    dates = [Path(path).stat().st_mtime_ns for path in snakemake.input]
    return hashlib.sha256(json.dumps([snakemake.params.stamp, dates]).encode()).hexdigest()[:16]
