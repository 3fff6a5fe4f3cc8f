"""The linear run about the mean trajectory, for a program that has no tangent linear code.

Over each piece of the window, with N its nonlinear run and X̄ the mean of the control and the
perturbed run at its beginning, the increment x becomes (N(X̄ + εx) - N(X̄ - εx)) / 2ε.
"""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from tlpipe.inputs.runs import Run
from tlpipe.numerics.arrays import Array, shown_precision
from tlpipe.programs.commands import Command
from tlpipe.programs.given_files import altered_copy, check_same_times
from tlpipe.programs.reading import read_run
from tlpipe.programs.receipts import parts_of
from tlpipe.programs.restarts import Pieces, Reader, State
from tlpipe.programs.runs import check_listed, small_size
from tlpipe.programs.starts import Starts
from tlpipe.programs.timing import first_lead_time
from tlpipe.storage.files import atomic

WARNING = "tlpipe_warning"  # the attribute in which the output says that a restart is not exact
# A restart may miss by this many roundings of the state, or by this share of the increment.
ROUNDINGS, NEGLIGIBLE = 100, 1e-6


def differences_run(
    nonlinear: Command,
    starts: Mapping[str, Any],
    control: Path,
    perturbed: Path,
    size: float,
    pieces: int,
    floor_size: float | None,
    lead_time: float | None,
    output: Path,
) -> None:
    """Write the increments of `size` times the perturbation, in the layout of the control.

    `nonlinear` runs one of so many `pieces`. 2ε is `floor_size`, or else the very small size.
    `lead_time` is the config's `first_lead_time`.
    """
    pair = Starts(**starts)
    X, Y = (read_run(path, pair.reading) for path in (control, perturbed))
    check_listed(pair, X)
    names = [name for name in pair.variables if name in X.fields]
    check_same_times(X, Y, names)
    began = X.times[0] - first_lead_time(pair, X, lead_time).time
    window = Pieces(nonlinear, pair, X, began, pieces, parts_of(output))
    epsilon = (floor_size or small_size(pair, X)) / 2 / max(size, 1)
    warning = _restart_fault(window, X, Y, size) if pieces > 1 else ""
    with atomic(output) as scratch:
        with altered_copy(X, scratch, unbounded=names) as write:
            records = [(name, record) for name in names for record in X.records(name)]
            for times, increment in _increments(window, X, Y, size, epsilon):
                for name, record in records:
                    if (abs(times - record.time) <= X.tolerance).any():
                        write(name, record, increment(name, record.time, X.stored(name, record)))
        with netCDF4.Dataset(scratch, "r+") as file:
            file.setncattr(WARNING, warning)


def _increments(
    window: Pieces, X: Run, Y: Run, size: float, epsilon: float
) -> Iterator[tuple[Array, Reader]]:
    """For the start and then for each piece, its times and a function that reads its increments."""
    truth = _quotient(Y.read, X.read, 1)
    yield window.ends[:1], truth
    x: State = {}  # the first piece starts from the perturbation itself
    for k, (now, then) in enumerate(pairwise(window.ends)):
        at = {name: (name, now, window.grids[name]) for name in x}
        mean = {name: X.read(*at[name]) + truth(*at[name]) / 2 for name in x}
        above, below = (
            window.run(k, f"{label}{k}", size * (0.5 + e), {n: mean[n] + e * x[n] for n in x})
            for label, e in [("above", epsilon), ("below", -epsilon)]
        )
        increment = _quotient(above, below, 2 * epsilon)
        yield window.times_of(k), increment
        x = {name: increment(name, then, like) for name, like in window.grids.items()}


def _quotient(a: Reader, b: Reader, step: float) -> Reader:
    return lambda *where: (a(*where).astype(float) - b(*where)) / step


def _restart_fault(window: Pieces, X: Run, Y: Run, size: float) -> str:
    """A warning if the last piece, restarted from the perturbed run, does not reproduce that."""
    k, (now, then), shares = len(window.ends) - 2, window.ends[-2:], {}
    state = {name: Y.read(name, now, like).astype(float) for name, like in window.grids.items()}
    again = window.run(k, "restart", size, state)
    for name, like in window.grids.items():
        wanted = Y.read(name, then, like).astype(float)
        miss, change = again(name, then, like) - wanted, wanted - X.read(name, then, like)
        precision = max(like.precision, Y.field(name).precision, shown_precision(wanted))
        rounding = precision * _norm(wanted[change != 0])  # without any fill values
        if _norm(miss) > max(ROUNDINGS * rounding, NEGLIGIBLE * _norm(change)):
            shares[name] = _norm(miss) / max(_norm(change), rounding, np.finfo(float).tiny)
    if not shares:
        return ""
    worst = max(shares, key=shares.__getitem__)
    return (
        f"A restart does not reproduce the run: after one piece, {worst} is off by "
        f"{shares[worst]:.2g} times its true increment. So the error of `optimal` is too large. "
        "Have the output and the start hold the whole state, with the time scheme's earlier "
        "levels, list all of it under `variables`, and take the time from the start."
    )


def _norm(values: Array) -> float:
    return float(np.sqrt(np.nansum(values**2)))
