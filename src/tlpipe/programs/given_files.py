"""A program's inputs in its own layout: each is a copy of one of its files, with other values."""

import re
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import netCDF4
import numpy as np

from tlpipe.errors import InputError
from tlpipe.inputs.opening import format_of
from tlpipe.inputs.runs import Record, Run
from tlpipe.numerics.arrays import Array

Writer = Callable[[str, Record, Array], None]  # takes a variable's name, a record and its values
# Attributes that other values would make false. MOM6 and FV3 refuse a restart with a wrong one.
CHECKSUM = re.compile(r".*(checksum|che?c?k_?sum|cksum|md5|sha_?(1|256|512)|crc32).*", re.I)
VALID_RANGE = re.compile(r"valid_(min|max|range)")


def write_trajectory(
    control: Run,
    weight: float,
    other: Run,
    share: float,
    variables: Iterable[str],
    path: Path,
    held: bool = False,
) -> None:
    """`weight` times the control plus `share` times the other, in the fields that both have.

    If `held`, what that adds to the control at its first time is added at every time.
    """
    names = [name for name in variables if name in control.fields and name in other.fields]
    check_same_times(control, other, names)
    with altered_copy(control, path) as write:
        for name in names:
            first_change = None
            for record in (record for record in control.records(name) if np.isfinite(record.time)):
                like = control.stored(name, record)
                a = control.read_record(name, record, like).astype(float)
                b = other.read(name, record.time, like).astype(float)
                # What both have alike may be a fill value that no attribute declares.
                combined = np.where(a == b, a, weight * a + share * b)
                if held and first_change is None:
                    first_change = combined - a
                write(name, record, combined if first_change is None else a + first_change)
    control.close()
    other.close()


def check_same_times(control: Run, other: Run, names: Iterable[str]) -> None:
    """Refuse a run that lacks these fields at any of the control's times."""
    if other.clock != control.clock or not other.has(names, control.times, control.tolerance).all():
        raise InputError(
            f"A trajectory combines {control.source} and {other.source} at each time. The first "
            f"has {len(control.times)} times, {control.span()}, and the second {len(other.times)}, "
            f"{other.span()}. Have both commands write the same times."
        )


@contextmanager
def altered_copy(run: Run, path: Path, unbounded: Iterable[str] = ()) -> Iterator[Writer]:
    """Copy a run's file, and yield a function that replaces its values other than by NaN.

    The `unbounded` variables lose their valid range, outside which a reader would see no value.
    """
    original = file_of(run)
    if format_of(original) != "netcdf":
        raise InputError(f"{original} is not NetCDF, and a program's inputs must be. Convert it.")
    shutil.copyfile(original, path)
    with netCDF4.Dataset(path, "r+") as file:
        file.set_auto_maskandscale(False)
        drop_attributes(file, CHECKSUM)

        def variable_of(name: str, record: Record) -> netCDF4.Variable:
            return file[record.piece.source.paths.get(name, name)]

        for variable in (variable_of(name, r) for name in unbounded for r in run.records(name)):
            drop_attributes(variable, VALID_RANGE)

        def write(name: str, record: Record, values: Array) -> None:
            variable, (piece, index) = variable_of(name, record), record
            if variable.dtype.kind != "f" and values.dtype.kind == "f":
                raise InputError(
                    f"{name} in {original} is stored as whole numbers, which cannot hold a "
                    "small change. Store it as floating point, or leave it out of `variables`."
                )
            drop_attributes(variable, CHECKSUM)
            where = piece.source.index(name, piece.where(index))
            values = values - getattr(variable, "add_offset", 0)
            values = values / getattr(variable, "scale_factor", 1)
            if (missing := np.isnan(values)).any():
                values = np.where(missing, variable[where], values)
            with np.errstate(over="ignore"):
                variable[where] = values.astype(variable.dtype)

        yield write


def file_of(run: Run) -> str:
    """The one file that holds a program's run or start."""
    return run.pieces[0].source.file


def drop_attributes(owner: netCDF4.Dataset | netCDF4.Variable, names: re.Pattern[str]) -> None:
    """Remove the attributes whose names match from an open file or variable."""
    for name in filter(names.fullmatch, owner.ncattrs()):
        owner.delncattr(name)
