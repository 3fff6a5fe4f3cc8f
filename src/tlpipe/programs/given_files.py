"""A program's inputs in its own layout: each is a copy of one of its files, with other values."""

import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import netCDF4
import numpy as np

from tlpipe.errors import InputError
from tlpipe.inputs.opening import format_of
from tlpipe.inputs.passes import differ, varying
from tlpipe.inputs.pieces import Reading
from tlpipe.inputs.runs import Record, Run
from tlpipe.numerics.arrays import Array
from tlpipe.programs.reading import read_start

Writer = Callable[[str, Record, Array], None]  # takes a variable's name, a record and its values


class Starts:
    """A member's two starts. Their times may differ, as those of a state and a later one do."""

    def __init__(
        self, start: str, perturbed: str, variables: Sequence[str], reading: Reading
    ) -> None:
        self.start, self.perturbed = read_start(start, reading), read_start(perturbed, reading)
        # Others may be only in the runs, as fluxes are.
        self.listed = [name for name in variables if self.start.holds(name)]
        if lacking := [name for name in self.listed if not self.perturbed.holds(name)]:
            raise InputError(f"{perturbed} lacks {', '.join(lacking)}, which {start} has. Add it.")
        if not any(map(self.differs, self.listed)):
            others = ", ".join(self.unlisted())
            raise InputError(
                f"{start} and {perturbed} differ in none of {', '.join(variables)}, so there is no "
                f"perturbation. {f'List {others}.' if others else 'Give another perturbed_start.'}"
            )

    def differs(self, name: str) -> bool:
        """Whether the two starts differ in this variable."""
        return any(differ(a, b) for _, a, b in self._records(name))

    def unlisted(self) -> list[str]:
        """The fields that differ, and are not perturbed."""
        return [
            name
            for name in _reals(self.start)
            if name not in self.listed and self.perturbed.holds(name) and self.differs(name)
        ]

    def write_start(self, size: float, path: Path) -> None:
        """The start plus so many times the perturbation."""
        with _copy(self.start, path) as write:
            for name in self.listed:
                for record, a, b in self._records(name):
                    write(name, record, b if size == 1 else a + size * (b - a))

    def write_perturbation(self, size: float, run: Run, path: Path) -> None:
        """A field that is not listed is zero in it, unless the run shows it to be a constant."""
        others = [n for n in _reals(self.start) if n in run.fields and n not in self.listed]
        unperturbed = {
            *self.unlisted(),
            *varying(run, [n for n in others if run.field(n).grid.dims]),
        }
        with _copy(self.start, path, unbounded=[*self.listed, *unperturbed]) as write:
            for name in self.listed:
                for record, a, b in self._records(name):
                    write(name, record, size * (b - a))
            for name in unperturbed:
                for record in self.start.records(name):
                    like = self.start.stored(name, record)
                    write(name, record, 0 * self.start.read_record(name, record, like))

    def _records(self, name: str) -> Iterator[tuple[Record, Array, Array]]:
        """Each record of the start, with its values in both starts."""
        start, perturbed = self.start, self.perturbed
        ours, theirs = start.records(name), perturbed.records(name)
        if len(ours) != len(theirs):
            raise InputError(
                f"{name} has {len(ours)} records in {start.source} and {len(theirs)} in "
                f"{perturbed.source}. Give the starts the same layout."
            )
        for record, other in zip(ours, theirs, strict=True):
            like = start.stored(name, record)
            a = start.read_record(name, record, like).astype(float)
            b = perturbed.read_record(name, other, like).astype(float)
            start.close()
            perturbed.close()
            if name in self.listed and (lost := (np.isfinite(a) & ~np.isfinite(b)).sum()):
                raise InputError(
                    f"{perturbed.source} lacks {lost} values of {name} that {start.source} has. "
                    "Give the starts the same mask."
                )
            yield record, a, b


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
    stored = other.has(names, control.times, control.tolerance)
    if other.clock != control.clock or not stored.all():
        raise InputError(
            f"A trajectory combines {control.source} and {other.source} at each time. The first "
            f"has {len(control.times)} times, {control.span()}, and the second {len(other.times)}, "
            f"{other.span()}. Have both commands write the same times."
        )
    with _copy(control, path) as write:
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


@contextmanager
def _copy(run: Run, path: Path, unbounded: Iterable[str] = ()) -> Iterator[Writer]:
    """Copy a run's file, and yield a function that replaces its values other than by NaN.

    The `unbounded` variables lose their valid range, outside which a reader would see no value.
    """
    original = run.pieces[0].source.file
    if format_of(original) != "netcdf":
        raise InputError(f"{original} is not NetCDF, and a program's inputs must be. Convert it.")
    shutil.copyfile(original, path)
    with netCDF4.Dataset(path, "r+") as file:
        file.set_auto_maskandscale(False)

        def variable_of(name: str, record: Record) -> netCDF4.Variable:
            return file[record.piece.source.paths.get(name, name)]

        for variable in (variable_of(name, r) for name in unbounded for r in run.records(name)):
            for limit in {"valid_min", "valid_max", "valid_range"} & set(variable.ncattrs()):
                variable.delncattr(limit)

        def write(name: str, record: Record, values: Array) -> None:
            variable, (piece, index) = variable_of(name, record), record
            if variable.dtype.kind != "f":
                raise InputError(
                    f"{name} in {original} is stored as whole numbers, which cannot hold a "
                    "small change. Store it as floating point, or leave it out of `variables`."
                )
            where = piece.source.index(name, piece.where(index))
            values = values - getattr(variable, "add_offset", 0)
            values /= getattr(variable, "scale_factor", 1)
            if (missing := np.isnan(values)).any():
                values = np.where(missing, variable[where], values)
            with np.errstate(over="ignore"):
                variable[where] = values.astype(variable.dtype)

        yield write


def _reals(run: Run) -> list[str]:
    """The variables that are stored as floating point, but for coordinates and times."""
    found = {n: p.source.variables[n] for p in run.pieces for n in p.contents.numbers}
    return [
        n for n, header in found.items() if header.dtype.kind == "f" and "time" not in n.lower()
    ]
