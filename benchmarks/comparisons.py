"""The time and memory of scoring large runs, and runs in many files, and of reading them.

`python benchmarks/comparisons.py 0.2` tries another size than 5 GB. The files go to $TMPDIR.
"""

import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import netCDF4
import numpy as np
from timing import table

GRID = {"level": 30, "lat": 180, "lon": 360}
FIELDS, RUNS, FILL = ("u", "v", "temp"), ("control", "perturbed", "standard", "optimal"), 1e20


def report(gigabytes: float = 5) -> None:
    record = 4 * np.prod(list(GRID.values())) * len(FIELDS) * len(RUNS)
    times = int(np.ceil(gigabytes * 1e9 / record))
    with TemporaryDirectory() as folder:
        files = [Path(folder, f"{run}.nc") for run in RUNS]
        _in_new_process(_write, files, times)
        title = "four runs of three fields in single precision, with land"
        _compare(f"{times * record / 1e9:.2f} GB: {title}", files)
    for count in 8, 80:
        with TemporaryDirectory() as folder:
            folders = [Path(folder, run) for run in RUNS[:3]]
            _in_new_process(_write_many, folders, count)
            _compare(f"Three runs, each in {count} files of 100 fields of 80 kB", folders)


def _compare(title: str, runs: list[Path]) -> None:
    rows = {"Reading with netCDF4": _read, "Scoring": _score}
    found = {name: _in_new_process(work, runs) for name, work in rows.items()}
    reading = found["Reading with netCDF4"][1]
    table(
        title,
        "Work | Wall time (s) | CPU time (s) | Peak memory (MB) | CPU time over reading's",
        ([name, *values, values[1] / reading] for name, values in found.items()),
    )


def _in_new_process(work: Callable[..., None], *arguments: object) -> list[float]:
    with ProcessPoolExecutor(1, get_context("fork")) as pool:
        return pool.submit(_measure, work, *arguments).result()


def _measure(work: Callable[..., None], *arguments: object) -> list[float]:
    # So that the time leaves imports out. xarray imports dask with its first variable.
    import_module("tlpipe.external")
    import_module("xarray").Variable((), 0.0)

    start, cpu = time.perf_counter(), time.process_time()
    work(*arguments)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024e-6
    return [time.perf_counter() - start, time.process_time() - cpu, peak]


def _write(files: list[Path], times: int) -> None:
    rng = np.random.default_rng(0)
    X, x, error = rng.standard_normal((3, *GRID.values()), np.float32)
    land = np.broadcast_to(np.kron(rng.random((18, 18)) < 0.3, np.ones((10, 20), bool)), X.shape)
    for path, values in zip(files, [X, X + x, x + error / 4, x], strict=True):
        with netCDF4.Dataset(path, "w") as file:
            for dim, size in {"time": None, **GRID}.items():
                file.createDimension(dim, size)
            file.createVariable("time", "f8", ["time"])[:] = np.arange(times)
            file.createVariable("lat", "f8", ["lat"])[:] = np.linspace(-89.5, 89.5, GRID["lat"])
            for name in FIELDS:
                field = file.createVariable(name, "f4", ["time", *GRID], fill_value=FILL)
                for t in range(times):
                    field[t] = np.where(land, np.float32(FILL), values * (1 + t))


def _write_many(folders: list[Path], count: int) -> None:
    """A file for each time."""
    X, x = np.random.default_rng(0).standard_normal((2, 10, 40, 50), np.float32)
    for folder, values in zip(folders, [X, X + x, 0.75 * x], strict=True):
        folder.mkdir()
        for t in range(count):
            with netCDF4.Dataset(folder / f"{t}.nc", "w") as file:
                for dim, size in zip(["time", *GRID], [None, *X.shape], strict=True):
                    file.createDimension(dim, size)
                fields = [file.createVariable(f"v{i}", "f4", ["time", *GRID]) for i in range(100)]
                file.createVariable("time", "f8", ["time"])[0] = t
                for field in fields:
                    field[0] = values * (1 + t)


def _read(runs: list[Path]) -> None:
    """One time of one variable at once, with the library's defaults."""
    for path in (path for run in runs for path in (run.iterdir() if run.is_dir() else [run])):
        with netCDF4.Dataset(path) as file:
            for field in (field for field in file.variables.values() if field.ndim > 1):
                for t in range(len(field)):
                    field[t]


def _score(files: list[Path]) -> None:
    from tlpipe.external import compare_runs

    control, perturbed, *linear = files
    result = compare_runs(control, perturbed, {path.stem: path for path in linear})
    assert np.allclose(result.relative_error.sel(run="standard"), 0.25, atol=0.01)


if __name__ == "__main__":
    report(*map(float, sys.argv[1:]))
