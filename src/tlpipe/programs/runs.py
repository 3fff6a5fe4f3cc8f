"""The runs of a user's program. Each function runs one command, and `output` is its file."""

import logging
import shutil
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from tlpipe import netcdf
from tlpipe.errors import InputError
from tlpipe.external.runs import Piece, Run, open_file
from tlpipe.methods.quadrature import gauss
from tlpipe.programs.commands import RunError, run_command, scratch_of
from tlpipe.programs.given_files import Starts, write_trajectory

log = logging.getLogger("tlpipe")
FAILURE = "tlpipe_failure"  # the attribute of a file that stands for an iterate that failed
# The size at which the floor is measured. In single precision, a smaller one would be round-off.
SMALL_SIZE, SMALL_SIZE_IN_SINGLE = 1e-4, 1e-2


def nonlinear_run(
    command: str,
    start: str,
    time: str | None,
    output: Path,
    threads: int,
    tasks: int = 1,
    perturbed_start: str = "",
    variables: Sequence[str] = (),
    size: float | None = None,
    point: Sequence[int] = (),
    control: Path | None = None,
) -> None:
    """From the start, plus `size` times the perturbation if there is one.

    `point` is (j, J), for the share of that at the jth of J Gauss points. Given the `control`, the
    size is the very small one.
    """
    write = partial(shutil.copyfile, start)
    if perturbed_start:
        starts = Starts(start, perturbed_start, variables, time)
        if size is None:
            assert control
            size = small_size(starts, read_run(control, time))
        size *= gauss(point[1])["nodes"][point[0]] if point else 1
        write = partial(starts.write_start, size)

    def check(written: Path) -> None:
        run = read_run(written, time)
        if name := overflowed(run, run.fields, wholly=True):
            raise InputError(f"At its last time {name} has no finite values, so the run blew up.")

    run_command(command, {"start": write}, check, output, threads, tasks)


def tangent_run(
    command: str,
    start: str,
    perturbed_start: str,
    variables: Sequence[str],
    time: str | None,
    size: float,
    about: Path,
    output: Path,
    threads: int,
    tasks: int = 1,
    perturbed: Path | None = None,
    previous: Path | None = None,
    share: float = 0.5,
    constant: bool = False,
) -> None:
    """Of `size` times the perturbation, about a nonlinear run.

    Given the `perturbed` run, it is about the mean of the two; or if `constant`, about the run plus
    half their first difference. Given the `previous` iterate, it is about the run plus `share`
    times that, and a failure is a result.
    """
    starts, run = Starts(start, perturbed_start, variables, time), read_run(about, time)
    check_listed(starts, run, variables)
    trajectory = partial(shutil.copyfile, about)
    if constant and first_lead_time(starts, run):
        raise InputError(
            f"first_guess is constant, which needs the start to be the first record of {about}. "
            "Have the program write it, or make the first guess zero."
        )
    if perturbed:
        other = read_run(perturbed, time)
        trajectory = partial(write_trajectory, run, 0.5, other, 0.5, variables, held=constant)
    if previous:
        if fault := _fault_of_iterate(previous, run, variables, time):
            return _keep_failure(f"It was not run, since the iterate before it {fault}.", output)
        trajectory = partial(write_trajectory, run, 1, read_run(previous, time), share, variables)
    inputs = {
        "trajectory": trajectory,
        "perturbation": partial(starts.write_perturbation, size, run),
    }
    try:
        run_command(command, inputs, partial(read_run, time=time), output, threads, tasks)
    except RunError as error:
        if not (previous and error.by_model):
            raise
        shutil.rmtree(scratch_of(output), ignore_errors=True)
        _keep_failure(f"The command {error.fault} See {output.with_suffix('.log')}.", output)


def read_run(path: Path, time: str | None) -> Run:
    return Run([Piece.of(path, time=time)])


def failure_of(path: Path) -> str:
    """Why an iterate has no values, or nothing if it has."""
    with open_file(path) as data:
        return str(data.attrs.get(FAILURE, ""))


def small_size(starts: Starts, control: Run) -> float:
    pieces = starts.start, *control.pieces
    kinds = {piece.data[n].dtype for piece in pieces for n in starts.listed if n in piece.data}
    return SMALL_SIZE_IN_SINGLE if np.dtype(np.float32) in kinds else SMALL_SIZE


def first_lead_time(starts: Starts, control: Run) -> float:
    """A program may write its first record an interval after its start."""
    axis = starts.start.time
    if axis is None or axis.clock != control.clock or len(axis.values) != 1:
        return 0.0
    delay = control.times[0] - axis.values[0]
    interval = np.diff(control.times).max(initial=0) or np.inf
    return round(delay, 9) if control.tolerance < delay <= interval + control.tolerance else 0.0


def check_listed(starts: Starts, run: Run, variables: Sequence[str]) -> None:
    if unknown := [name for name in variables if name not in [*starts.listed, *run.fields]]:
        raise InputError(
            f"`variables` has {', '.join(unknown)}, which is neither in {starts.start.source} nor "
            f"in the runs. Their fields are {', '.join(run.fields)}."
        )


def overflowed(run: Run, names: Sequence[str], wholly: bool = False) -> str:
    """A field that has lost finite values between its first time and its last, or `wholly` all."""
    for name in (name for name in names if name in run.fields):
        times, grid = run.times[run.has([name], run.times)], run.grid(name)
        first, last = (np.isfinite(run.read(name, time, grid)).sum() for time in times[[0, -1]])
        run.close()
        if (first and not last) if wholly else (last < first or not last):
            return name
    return ""


def _fault_of_iterate(path: Path, control: Run, variables: Sequence[str], time: str | None) -> str:
    if failure_of(path):
        return "has no result"
    run = read_run(path, time)
    if overflowed(run, [name for name in variables if not overflowed(control, [name])]):
        return "overflowed"
    stored = run.has([], control.times, control.tolerance)
    return "ended early" if stored[0] and not stored[-1] and stored[: stored.sum()].all() else ""


def _keep_failure(reason: str, output: Path) -> None:
    log.warning(f"{output} has no result. {reason}")
    netcdf.write(xr.Dataset(attrs={"title": "An iterate that failed", FAILURE: reason}), output, {})
