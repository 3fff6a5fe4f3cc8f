"""Storing a job's long loops as they go, so that its next attempt need not start over."""

import logging
import shutil
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from time import monotonic

import xarray as xr

from tlpipe import netcdf
from tlpipe.errors import InputError
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.resumable import SAVING_LOOP
from tlpipe.storage import cf
from tlpipe.storage.files import inside

log = logging.getLogger(__name__)
FOLDER = Path(".snakemake", "segments")


class Segments:
    """Within this context, `resumable` loops store their progress every so many seconds.

    A job with the same fingerprint runs the same loops in the same order, so each loop's folder is
    named by its place in that order. All are deleted when the context ends without an error.
    """

    def __init__(self, output: Path, fingerprint: str, seconds: float) -> None:
        self._folder = inside(FOLDER, output) / fingerprint
        self._seconds, self._loops = seconds, count()

    def __enter__(self) -> None:
        if not self._folder.exists():
            self._clear()
        SAVING_LOOP.set(self._loop)

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        SAVING_LOOP.set(None)
        if error is None:
            self._clear()

    def _clear(self) -> None:
        shutil.rmtree(self._folder.parent, ignore_errors=True)

    def _loop(self, history: Array, *carried: Array) -> Iterator[int]:
        folder = self._folder / str(next(self._loops))
        first = _restore(folder, history, carried)
        if first > 1:
            log.info(f"Resuming after {first - 1} of {len(history) - 1} intervals.")
        SAVING_LOOP.set(None)  # a loop inside this one is not stored by itself
        stored_at = monotonic()
        for time in range(first, len(history)):
            yield time
            if monotonic() - stored_at >= self._seconds:
                _store(folder / f"{first}.nc", history[first : time + 1], *carried)
                first, stored_at = time + 1, monotonic()
        SAVING_LOOP.set(self._loop)


def _store(path: Path, *arrays: Array) -> None:
    variables = {
        f"array{i}": cf.variable([f"axis{i}_{k}" for k in range(x.ndim)], x, "state of a loop")
        for i, x in enumerate(arrays)
    }
    netcdf.write(xr.Dataset(variables, attrs={"title": "Segment of an unfinished run"}), path, {})


def _restore(folder: Path, history: Array, carried: tuple[Array, ...]) -> int:
    """Read segments until one is missing or damaged, and return the first time left to do."""
    first = 1
    while (path := folder / f"{first}.nc").exists():
        try:
            rows, *others = netcdf.read(path).data_vars.values()
        except InputError:
            break
        for array, stored in zip(
            (history[first : first + len(rows)], *carried), (rows, *others), strict=True
        ):
            array[...] = stored.to_numpy()
        first += len(rows)
    return first
