"""The one reader and the one writer of result files."""

from collections.abc import Hashable, Mapping
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.storage.files import atomic

__all__ = ["read"]

# Raise this when a layout changes, and make `read` migrate the older ones.
FORMAT_VERSION = 1


def read(path: str | Path) -> xr.Dataset:
    """Load a NetCDF result that this or an earlier release of tlpipe wrote.

    Args:
        path: The file, such as `results/experiments/l96_forward/trajectory.nc`.

    Returns:
        Its contents, in memory. Times stay plain numbers, and each variable has the attributes
        `long_name` and `units`.

    Raises:
        InputError: If the file cannot be read, is not tlpipe's, or is from a later release whose
            format this one does not know.
    """
    return read_members(path, None)


def read_members(path: str | Path, members: range | None) -> xr.Dataset:
    chosen = {"member": slice(members.start, members.stop)} if members else {}
    try:
        with xr.open_dataset(
            path, engine="netcdf4", decode_times=False, decode_timedelta=False
        ) as stored:
            data = stored.isel(chosen, missing_dims="ignore").load()
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"Cannot read {path}: {getattr(error, 'strerror', error)}. "
            "Delete it if it is there, and run the workflow to make it again."
        ) from error
    version = data.attrs.get("format_version")
    if not isinstance(version, int | np.integer):
        raise InputError(f"{path} has no format_version, so tlpipe did not write it. Use xarray.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this tlpipe reads up to {FORMAT_VERSION}. "
            "Upgrade tlpipe."
        )
    return data


def write(data: xr.Dataset, path: str | Path, provenance: Mapping[str, str | int]) -> None:
    """Write CF NetCDF atomically, with the provenance as global attributes."""
    for name, variable in data.variables.items():
        if missing := {"units", "long_name"} - set(variable.attrs):
            raise ValueError(f"The variable '{name}' for {path} lacks {sorted(missing)}.")
    data = data.drop_encoding().assign_attrs(
        Conventions="CF-1.11", format_version=FORMAT_VERSION, **provenance
    )
    encoding: dict[Hashable, dict[str, object]] = {n: {"_FillValue": None} for n in data.coords}
    for name in data.indexes:
        if data[name].dtype.kind in "OU":  # to CF that is a label, but xarray reads it as an index
            encoding[name]["dtype"] = "S1"
    with atomic(path) as scratch:
        try:
            # `to_netcdf` would import dask, only to ask it which lock to take.
            with netCDF4.Dataset(scratch, "w") as file:
                data.dump_to_store(xr.backends.NetCDF4DataStore(file), encoding=encoding)
        except RuntimeError as error:  # how netCDF4 reports a full disk
            raise OSError(str(error)) from error
