"""Calling the function of a task."""

import json
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from tlpipe import netcdf


def function(name: str) -> Callable[..., Any]:
    module, _, attribute = name.rpartition(".")
    found: Callable[..., Any] = getattr(import_module(module), attribute)
    return found


def call(task: str, members: range | None = None) -> Any:
    """Call a serialized task with the NetCDF in its arguments read, for all members or for some."""

    @cache
    def read(path: str) -> xr.Dataset | Path:
        return netcdf.read_members(path, members) if path.endswith(".nc") else Path(path)

    parts = json.loads(task, object_hook=lambda d: read(d["$file"]) if "$file" in d else d)
    stage, arguments = function(parts["function"]), parts["arguments"]
    if members is None:
        return stage(**arguments)
    if "members" in arguments:  # the stage that creates them
        arguments |= {"members": len(members), "first": members.start}
    data = stage(**arguments)
    return data.assign_coords(member=data["member"].copy(data=np.array(members, np.int32)))


def gather(paths: list[str]) -> xr.Dataset:
    """What one job would have made, from the parts that several did."""
    parts = [netcdf.read(path) for path in paths]
    return xr.concat(
        parts, "member", data_vars="minimal", coords="minimal", compat="override", join="exact"
    )
