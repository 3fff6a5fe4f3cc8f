"""Opening a file or a store without reading its fields, or saying why that fails."""

import re
import warnings
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.inputs import grib_files, netcdf_files
from tlpipe.inputs.chunk_cache import ChunkCache
from tlpipe.inputs.failures import failing_as
from tlpipe.inputs.finding import is_remote, is_store
from tlpipe.inputs.grids import horizontal_kind
from tlpipe.inputs.sources import Index, Source, of_dataset

# The first bytes of files that are often mistaken for NetCDF or GRIB.
IMPOSTORS = {
    b"PK": "is a zip archive, whatever its name. Unzip it, and give the files inside.",
    b"\x1f\x8b": "is compressed with gzip, whatever its name. Unpack it with gunzip.",
    b"BZh": "is compressed with bzip2, whatever its name. Unpack it with bunzip2.",
    b"version https://git-lfs": "is only a Git LFS pointer. Get its contents with `git lfs pull`.",
    b"\x0e\x03\x13\x01": "is HDF4. Get it as NetCDF or GRIB.",
}
GRIB = re.compile(rb"^GRIB|GRIB...[\x01\x02]", re.DOTALL)  # a bulletin's header may come first
REFERENCES = re.compile(rb'\s*{.*("refs"|\.zgroup"|\.zarray")', re.DOTALL)
KERCHUNK = (
    "holds kerchunk references to other files, which are not followed. Give the files themselves."
)
LONGEST_HEADER = 2**16
AS_STORED: dict[str, Any] = dict.fromkeys(
    ["mask_and_scale", "decode_times", "decode_timedelta"], False
)


def sources(address: str, cache: ChunkCache | None = None) -> list[Source]:
    """A source for each group, the root first, for the caller to close. `cache` is for a URL."""
    path, kind = Path(address.removeprefix("file://")), format_of(address)
    if kind == "grib":
        return grib_files.records(path)
    with warnings.catch_warnings(
        action="ignore"
    ):  # about variables and metadata that we do not use
        if is_remote(address):
            from tlpipe.inputs import remote  # zarr is slow to import

            remedy = "Check that it is a public Zarr store; over HTTP, with consolidated metadata."
            with failing_as(f"Cannot open {address}", address, remedy):
                return [of_dataset(remote.open_store(address, cache, **AS_STORED), address)]
        with failing_as(f"Cannot read {path}"):
            if kind == "netcdf":
                groups = netcdf_files.groups(path)
            else:
                found = xr.open_groups(path, engine="zarr", cache=False, **AS_STORED)
                groups = {g.strip("/."): of_dataset(found[g], str(path)) for g in sorted(found)}
    return [_in_context(inner, groups) if inner else groups[""] for inner in groups]


def format_of(address: str) -> str:
    """The format, "netcdf", "zarr" or "grib", judged by the first bytes and not by the name."""
    path = Path(address.removeprefix("file://"))
    if is_remote(address):
        return "zarr"
    if path.is_dir():
        if not is_store(path):
            raise InputError(
                f"{path} is a folder, but no Zarr store. For the files in it, give {path}/*."
            )
        metadata = path / ".zmetadata"
        if metadata.is_file() and b'"record_size"' in metadata.read_bytes():  # as Parquet
            raise InputError(f"{path} {KERCHUNK}")
        return "zarr"
    with (
        failing_as(f"Cannot open {path}", remedy="Check its permissions."),
        path.open("rb") as file,
    ):
        head = file.read(LONGEST_HEADER)
    for start, message in IMPOSTORS.items():
        if head.startswith(start):
            raise InputError(f"{path} {message}")
    if head.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")):
        return "netcdf"
    if REFERENCES.match(head):
        raise InputError(f"{path} {KERCHUNK}")
    if GRIB.search(head):
        return "grib"
    state = "is not a NetCDF file, nor GRIB" if head else "is empty"
    raise InputError(f"{path} {state}. Writing it or its download may have failed; try it again.")


def _in_context(inner: str, groups: dict[str, Source]) -> Source:
    """A group with the coordinates and attributes of the groups around it.

    A field whose name is in another kind of group too is called group.name. Groups whose names
    differ only in numbers are of one kind, and hold members, tiles or times.
    """
    own, kinds = groups[inner], defaultdict(set)
    for path, group in groups.items():
        for name in group.variables.keys() - group.coords:
            kinds[name].add(re.sub(r"\d+", "", path))
    around = [path for path in groups if not path or inner.startswith(f"{path}/")]
    holders = {
        name: (path, name)
        for path in around
        for name, h in groups[path].variables.items()
        if len(h.dims) < 2 or name in groups[path].coords or horizontal_kind(name, h.attrs)
        if all(own.sizes.get(dim, n) == n for dim, n in zip(h.dims, h.shape, strict=True))
    }
    coords = own.coords | (holders.keys() - own.variables.keys())
    for name, header in own.variables.items():
        is_field = len(header.dims) > 1 and not horizontal_kind(name, header.attrs)
        prefix = f"{inner}/".replace("/", ".") * (is_field and len(kinds[name]) > 1)
        holders[prefix + name] = inner, name

    def raw(key: str, index: Index) -> np.ndarray:
        path, name = holders[key]
        return groups[path].raw(name, index)

    return replace(
        own,
        name=f"{own.name}/{inner}",
        variables={key: groups[path].variables[name] for key, (path, name) in holders.items()},
        attrs={k: v for path in [*around, inner] for k, v in groups[path].attrs.items()},
        raw=raw,
        coords=coords,
        paths={key: "/".join(holder) for key, holder in holders.items()},
    )
