"""Opening a file or a store without reading its fields, or saying why that fails."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from tlpipe.errors import InputError
from tlpipe.inputs.analyses.arrays import ArrayContents
from tlpipe.inputs.analyses.chunk_cache import ChunkCache
from tlpipe.inputs.analyses.failures import AGAIN, failing_as
from tlpipe.inputs.analyses.field import Contents
from tlpipe.inputs.analyses.grib import GribContents

# The first bytes of files that are often mistaken for NetCDF or GRIB.
IMPOSTORS = {
    b"PK": "is a zip archive, whatever its name. Unzip it, and give the files inside.",
    b"\x1f\x8b": "is compressed with gzip, whatever its name. Unpack it with gunzip.",
    b"BZh": "is compressed with bzip2, whatever its name. Unpack it with bunzip2.",
    b"version https://git-lfs": "is only a Git LFS pointer. Get its contents with `git lfs pull`.",
    b"\x0e\x03\x13\x01": "is HDF4. Get it as NetCDF or GRIB.",
}
ZARR_MARKS = "zarr.json", ".zgroup", ".zmetadata"
GRIB = re.compile(rb"^GRIB|GRIB...[\x01\x02]", re.DOTALL)  # a bulletin's header may come first
REFERENCES = re.compile(rb'\s*{.*("refs"|\.zgroup"|\.zarray")', re.DOTALL)
KERCHUNK = (
    "holds kerchunk references to other files, which are not followed. Give the files themselves."
)
LONGEST_HEADER = 2**16


@contextmanager
def opened(
    source: str, named: Mapping[str, str] | None = None, cache: ChunkCache | None = None
) -> Iterator[Contents]:
    """`named` has the config's name for some quantities. `cache` is for a remote store."""
    path = Path(source.removeprefix("file://"))
    is_remote = "://" in source and not source.startswith("file://")
    engine = "zarr" if is_remote else _format(path)
    if engine == "grib":
        with failing_as(f"Cannot read {path}, which is GRIB"):
            grib = GribContents(path, named or {})
        yield grib
        return
    remedy = AGAIN
    if is_remote:
        remedy = "Check that it is a public Zarr store; over HTTP, with consolidated metadata."
    options: dict[str, Any] = {"decode_times": False, "decode_timedelta": False}
    with failing_as(f"Cannot open {source}", source, remedy), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about variables and metadata that we do not use
        if is_remote:
            from tlpipe.inputs.analyses import remote  # zarr is slow to import

            data = remote.open_store(source, cache, **options)
        else:
            data = xr.open_dataset(path, engine=engine, cache=False, **options)
    with data:
        with failing_as(f"Cannot read {source}", source):
            contents = ArrayContents(data, source, named or {})
        yield contents


def _format(path: Path) -> str:
    """The engine that reads it, judged by its first bytes and not by its name."""
    if path.is_dir():
        if not any((path / mark).exists() for mark in ZARR_MARKS):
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
    if head.startswith((b"CDF\x01", b"CDF\x02")):
        # The NetCDF library would read zeros beyond the end of a truncated classic file.
        return "scipy"
    if head.startswith(b"CDF\x05"):  # SciPy cannot read this kind, so check its length here
        with failing_as(f"Cannot open {path}"), xr.open_dataset(path, decode_cf=False) as raw:
            if raw.nbytes > path.stat().st_size:
                raise OSError("it is shorter than its contents")
    if head.startswith((b"\x89HDF", b"CDF\x05")):
        return "netcdf4"
    if REFERENCES.match(head):
        raise InputError(f"{path} {KERCHUNK}")
    if GRIB.search(head):
        return "grib"
    state = "is not a NetCDF file, nor GRIB" if head else "is empty"
    raise InputError(f"{path} {state}. Its download may have failed; try it again.")
