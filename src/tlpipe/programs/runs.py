"""The runs of a user's program. Each function runs one command, and `output` is its file."""

import logging
import shutil
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from tlpipe import netcdf
from tlpipe.errors import InputError
from tlpipe.inputs import opening
from tlpipe.inputs.pieces import Reading
from tlpipe.inputs.runs import Run
from tlpipe.methods.quadrature import gauss
from tlpipe.programs.commands import RunError, run_command, scratch_of
from tlpipe.programs.given_files import Starts, write_trajectory
from tlpipe.programs.reading import read_run

log = logging.getLogger("tlpipe")
FAILURE = "tlpipe_failure"  # the attribute of a file that stands for an iterate that failed
# The size at which the floor is measured. In single precision, a smaller one would be round-off.
SMALL_SIZE, SMALL_SIZE_IN_SINGLE = 1e-4, 1e-2


def nonlinear_run(
    command: str,
    start: str,
    reading: Mapping[str, Any],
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
    keys, write = Reading(**reading), partial(shutil.copyfile, start)
    if perturbed_start:
        starts = Starts(start, perturbed_start, variables, keys)
        if size is None:
            assert control
            size = small_size(starts, read_run(control, keys))
        size *= gauss(point[1])["nodes"][point[0]] if point else 1
        write = partial(starts.write_start, size)

    def check(written: Path) -> None:
        run = read_run(written, keys)
        if name := overflowed(run, list(run.fields), wholly=True):
            raise InputError(f"At its last time {name} has no finite values, so the run blew up.")

    run_command(command, {"start": write}, check, output, threads, tasks)


def tangent_run(
    command: str,
    start: str,
    perturbed_start: str,
    variables: Sequence[str],
    reading: Mapping[str, Any],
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
    keys = Reading(**reading)
    starts, run = Starts(start, perturbed_start, variables, keys), read_run(about, keys)
    check_listed(starts, run, variables)
    trajectory = partial(shutil.copyfile, about)
    if constant and first_lead_time(starts, run):
        raise InputError(
            f"first_guess is constant, which needs the start to be the first record of {about}. "
            "Have the program write it, or make the first guess zero."
        )
    if perturbed:
        other = read_run(perturbed, keys)
        trajectory = partial(write_trajectory, run, 0.5, other, 0.5, variables, held=constant)
    if previous:
        if fault := _fault_of_iterate(previous, run, variables, keys):
            return _keep_failure(f"It was not run, since the iterate before it {fault}.", output)
        trajectory = partial(
            write_trajectory, run, 1, read_run(previous, keys, run), share, variables
        )
    inputs = {
        "trajectory": trajectory,
        "perturbation": partial(starts.write_perturbation, size, run),
    }
    try:
        run_command(command, inputs, partial(read_run, reading=keys), output, threads, tasks)
    except RunError as error:
        if not (previous and error.by_model):
            raise
        shutil.rmtree(scratch_of(output), ignore_errors=True)
        _keep_failure(f"The command {error.fault} See {output.with_suffix('.log')}.", output)


def failure_of(path: Path) -> str:
    """Why an iterate has no values, or nothing if it has."""
    root = opening.sources(str(path))[0]
    root.close()
    return str(root.attrs.get(FAILURE, ""))


def small_size(starts: Starts, control: Run) -> float:
    """The size at which the floor is measured, by the precision of the perturbed variables."""
    fields = [
        run.field(n) for run in (starts.start, control) for n in starts.listed if run.holds(n)
    ]
    is_single = any(field.header.packing.dtype == np.float32 for field in fields)
    return SMALL_SIZE_IN_SINGLE if is_single else SMALL_SIZE


def first_lead_time(starts: Starts, control: Run) -> float:
    """The time from the start to the first record, which a program may write an interval later."""
    start = starts.start
    is_timed = any(piece.contents.times and piece.contents.times.names for piece in start.pieces)
    if not is_timed or start.clock != control.clock or len(start.times) != 1:
        return 0.0
    delay = control.times[0] - start.times[0]
    interval = np.diff(control.times).max(initial=0) or np.inf
    return round(delay, 9) if control.tolerance < delay <= interval + control.tolerance else 0.0


def check_listed(starts: Starts, run: Run, variables: Sequence[str]) -> None:
    """Refuse a variable that is neither in the starts nor in the run."""
    if unknown := [name for name in variables if name not in [*starts.listed, *run.fields]]:
        raise InputError(
            f"`variables` has {', '.join(unknown)}, which is neither in {starts.start.source} nor "
            f"in the runs. Their fields are {', '.join(run.fields)}."
        )


def overflowed(run: Run, names: Sequence[str], wholly: bool = False) -> str:
    """A field that has lost finite values between its first time and its last, or `wholly` all."""
    for name in (name for name in names if name in run.fields):
        ends = run.times[run.has([name], run.times)][[0, -1]]
        first, last = (np.isfinite(run.read(name, t, run.field_at(name, t))).sum() for t in ends)
        if (first and not last) if wholly else (last < first or not last):
            run.close()
            return name
    run.close()
    return ""


def _fault_of_iterate(path: Path, control: Run, variables: Sequence[str], keys: Reading) -> str:
    if failure_of(path):
        return "has no result"
    run = read_run(path, keys, control)
    if overflowed(run, [name for name in variables if not overflowed(control, [name])]):
        return "overflowed"
    stored = run.has([], control.times, control.tolerance)
    return "ended early" if stored[0] and not stored[-1] and stored[: stored.sum()].all() else ""


def _keep_failure(reason: str, output: Path) -> None:
    log.warning(f"{output} has no result. {reason}")
    netcdf.write(xr.Dataset(attrs={"title": "An iterate that failed", FAILURE: reason}), output, {})
