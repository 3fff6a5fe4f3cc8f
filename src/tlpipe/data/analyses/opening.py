"""Opening a NetCDF file or a Zarr store without reading its fields, or saying why that fails."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from tlpipe.errors import InputError

AGAIN = "It is truncated or damaged. Download or copy it again."
IMPOSTORS = {
    b"PK": "is a zip archive, whatever its name. Unzip it, and give the NetCDF files inside.",
    b"\x1f\x8b": "is compressed with gzip, whatever its name. Unpack it with gunzip.",
    b"GRIB": "is GRIB. Convert it to NetCDF, as with `cdo -f nc4 copy` or `grib_to_netcdf`.",
}
ZARR_MARKS = "zarr.json", ".zgroup", ".zmetadata"


@contextmanager
def opened(source: str) -> Iterator[xr.Dataset]:
    options, remedy = _how_to_open(source)
    with failing_as(f"Cannot open {source}", remedy), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about variables and metadata that we do not use
        data = xr.open_dataset(source, decode_timedelta=False, cache=False, **options)
    with data:
        yield data


@contextmanager
def failing_as(what: str, remedy: str = AGAIN) -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise InputError(
            f"{what}: {str(error).rstrip('.')}. For a gs:// address, install tlpipe's `gcs` extra, "
            "as with `uv run --extra gcs snakemake`."
        ) from error
    except MemoryError:
        raise
    except Exception as error:  # each backend and codec has errors of its own
        cause = str(getattr(error, "strerror", None) or error).strip().partition("\n")[0]
        raise InputError(f"{what} ({cause}). {remedy}") from error


def _how_to_open(source: str) -> tuple[dict[str, Any], str]:
    if "://" in source:
        public = {"storage_options": {"token": "anon"}} if source.startswith("gs://") else {}
        return {
            "engine": "zarr",
            **public,
        }, "Check the network, and that it is a public Zarr store."
    path = Path(source)
    if path.is_dir():
        if not any((path / mark).exists() for mark in ZARR_MARKS):
            raise InputError(
                f"{source} is a folder, but no Zarr store. For the files in it, give {path}/*.nc."
            )
        return {"engine": "zarr"}, AGAIN
    with failing_as(f"Cannot open {source}", "Check its permissions."), path.open("rb") as file:
        magic = file.read(4)
    for start, message in IMPOSTORS.items():
        if magic.startswith(start):
            raise InputError(f"{source} {message}")
    if magic in (b"CDF\x01", b"CDF\x02"):
        # The NetCDF library would read zeros beyond the end of a truncated classic file.
        return {"engine": "scipy"}, AGAIN
    if magic == b"CDF\x05":  # so it would here, and SciPy does not read this kind
        with failing_as(f"Cannot open {source}"), xr.open_dataset(path, decode_cf=False) as raw:
            if raw.nbytes > path.stat().st_size:
                raise OSError("it is shorter than its contents")
    if magic not in (b"\x89HDF", b"CDF\x05"):
        state = "is not a NetCDF file" if magic else "is empty"
        raise InputError(f"{source} {state}. Its download may have failed; try it again.")
    return {"engine": "netcdf4"}, AGAIN
