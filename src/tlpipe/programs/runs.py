"""The runs of a user's program. Each function runs one command, and `output` is its file."""

import logging
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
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
from tlpipe.programs.commands import Command, RunError, Writers
from tlpipe.programs.given_files import write_trajectory
from tlpipe.programs.reading import read_run
from tlpipe.programs.starts import Starts
from tlpipe.programs.timing import first_lead_time

log = logging.getLogger("tlpipe")
FAILURE = "tlpipe_failure"  # the attribute of a file that stands for an iterate that failed
# The size at which the floor is measured. In single precision, a smaller one would be round-off.
SMALL_SIZE, SMALL_SIZE_IN_SINGLE = 1e-4, 1e-2


def nonlinear_run(
    nonlinear: Command,
    starts: Mapping[str, Any],
    output: Path,
    size: float | None = 0,
    share: float = 1,
    point: Sequence[int] = (),
    control: Path | None = None,
) -> None:
    """Run from the start plus `share` times `size` times the perturbation.

    `starts` has the arguments of `Starts`. A size of None is the very small one, which needs the
    `control`. `point` is (j, J), for the share at the jth of J Gauss points.
    """
    reading = Reading(**starts["reading"])
    write: Callable[[Path], object] = partial(shutil.copyfile, starts["start"])
    if size != 0:
        pair = Starts(**starts)
        if size is None:
            assert control
            size = small_size(pair, read_run(control, reading))
        share = gauss(point[1])["nodes"][point[0]] if point else share
        write = partial(pair.write_start, size * share)
    nonlinear.run({"start": write}, partial(check_finite, starts["variables"], reading), output)


def tangent_run(
    tangent: Command,
    starts: Mapping[str, Any],
    size: float,
    about: Path,
    output: Path,
    perturbed: Path | None = None,
    previous: Path | None = None,
    share: float = 0.5,
    constant: bool = False,
) -> None:
    """Run `size` times the perturbation about a nonlinear run.

    Given the `perturbed` run, it is about the mean of the two; or if `constant`, about the run plus
    half their first difference. Given the `previous` iterate, it is about the run plus `share`
    times that, and a failure is a result.
    """
    pair = Starts(**starts)
    reading, variables = pair.reading, pair.variables
    run = read_run(about, reading)
    check_listed(pair, run)
    trajectory: Callable[[Path], object] = partial(shutil.copyfile, about)
    if constant and first_lead_time(pair, run).time:
        raise InputError(
            f"first_guess is constant, which needs the start to be the first record of {about}. "
            "Have the program write it, or make the first guess zero."
        )
    if perturbed:
        other = read_run(perturbed, reading)
        trajectory = partial(write_trajectory, run, 0.5, other, 0.5, variables, held=constant)
    if previous:
        if fault := fault_of_iterate(previous, run, variables, reading):
            return _keep_failure(f"It was not run, since the iterate before it {fault}.", output)
        iterate = read_run(previous, reading, run)
        trajectory = partial(write_trajectory, run, 1, iterate, share, variables)

    def keep(error: RunError) -> None:
        _keep_failure(f"The command {error.fault} See {output.with_suffix('.log')}.", output)

    inputs: Writers = {
        "trajectory": trajectory,
        "perturbation": partial(pair.write_perturbation, size, run),
    }
    check = partial(read_run, reading=reading)
    tangent.run(inputs, check, output, on_failure=keep if previous else None)


def failure_of(path: Path) -> str:
    """Why an iterate has no values, or nothing if it has."""
    return attribute_of(path, FAILURE)


def attribute_of(path: Path, name: str) -> str:
    """A global attribute of a run's file, or nothing if it has none of this name."""
    root = opening.sources(str(path))[0]
    root.close()
    return str(root.attrs.get(name, ""))


def small_size(starts: Starts, control: Run) -> float:
    """The size at which the floor is measured, by the precision of the perturbed variables."""
    fields = [
        run.field(n) for run in (starts.start, control) for n in starts.listed if run.holds(n)
    ]
    is_single = any(field.header.packing.dtype == np.float32 for field in fields)
    return SMALL_SIZE_IN_SINGLE if is_single else SMALL_SIZE


def check_listed(starts: Starts, run: Run) -> None:
    """Refuse a variable that is neither in the starts nor in the run."""
    if unknown := [name for name in starts.variables if name not in [*starts.listed, *run.fields]]:
        raise InputError(
            f"`variables` has {', '.join(unknown)}, which is neither in {starts.start.source} nor "
            f"in the runs. Their fields are {', '.join(run.fields)}."
        )


def check_finite(variables: Sequence[str], reading: Reading, path: Path) -> None:
    """Refuse a nonlinear run that has blown up. A field that is not listed may be empty."""
    run = read_run(path, reading)
    for name, first, last in _finite_counts(run, list(run.fields)):
        if not last and (first or name in variables):
            raise InputError(f"At its last time {name} has no finite values, so the run blew up.")


def _finite_counts(run: Run, names: Sequence[str]) -> Iterator[tuple[str, int, int]]:
    """Each of these fields, with the number of its finite values at its first and last time."""
    for name in (name for name in names if name in run.fields):
        ends = run.times[run.has([name], run.times)][[0, -1]]
        first, last = (np.isfinite(run.read(name, t, run.field_at(name, t))).sum() for t in ends)
        run.close()
        yield name, int(first), int(last)


def _overflowed(run: Run, names: Sequence[str]) -> set[str]:
    return {name for name, first, last in _finite_counts(run, names) if last < max(first, 1)}


def fault_of_iterate(path: Path, control: Run, variables: Sequence[str], keys: Reading) -> str:
    """Why no trajectory can be made of this iterate, or nothing if one can."""
    if failure_of(path):
        return "has no result"
    run = read_run(path, keys, control)
    if _overflowed(run, variables) - _overflowed(control, variables):
        return "overflowed"
    stored = run.has([], control.times, control.tolerance)
    return "ended early" if stored[0] and not stored[-1] and stored[: stored.sum()].all() else ""


def _keep_failure(reason: str, output: Path) -> None:
    log.warning(f"{output} has no result. {reason}")
    netcdf.write(xr.Dataset(attrs={"title": "An iterate that failed", FAILURE: reason}), output, {})
