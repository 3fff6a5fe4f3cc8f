"""A program's inputs in its own layout: each is a copy of one of its files, with other values."""

import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import netCDF4
import numpy as np

from tlpipe.errors import InputError
from tlpipe.external.runs import Piece, Run, differ, varies
from tlpipe.external.times import is_date
from tlpipe.numerics.arrays import Array

Writer = Callable[[str, int, Array], None]  # takes a variable's name, a record's index and values


class Starts:
    """A member's two starts. Their times may differ, as those of a state and a later one do."""

    def __init__(
        self, start: str, perturbed: str, variables: Sequence[str], time: str | None
    ) -> None:
        self.start, self.perturbed = Piece.of(start, time=time), Piece.of(perturbed, time=time)
        # Others may be only in the runs, as fluxes are.
        self.listed = [name for name in variables if name in self.start.data.variables]
        if lacking := [name for name in self.listed if name not in self.perturbed.data.variables]:
            raise InputError(f"{perturbed} lacks {', '.join(lacking)}, which {start} has. Add it.")
        if not any(map(self.differs, self.listed)):
            others = ", ".join(self.unlisted())
            raise InputError(
                f"{start} and {perturbed} differ in none of {', '.join(variables)}, so there is no "
                f"perturbation. {f'List {others}.' if others else 'Give another perturbed_start.'}"
            )

    def differs(self, name: str) -> bool:
        return any(differ(a, b) for _, a, b in self._records(name))

    def unlisted(self) -> list[str]:
        """The fields that differ, and are not perturbed."""
        return [
            name
            for name in _reals(self.start)
            if name not in self.listed and name in self.perturbed.data and self.differs(name)
        ]

    def write_start(self, size: float, path: Path) -> None:
        """The start plus so many times the perturbation."""
        with _copy(self.start, path) as write:
            for name in self.listed:
                for index, a, b in self._records(name):
                    write(name, index, b if size == 1 else a + size * (b - a))

    def write_perturbation(self, size: float, run: Run, path: Path) -> None:
        """A field that is not listed is zero in it, unless the run shows it to be a constant."""
        moving = [n for n in _reals(self.start) if n in run.fields and run.grid(n).ndim]
        moving = [name for name in moving if name not in self.listed and varies(run, name)]
        unperturbed = {*self.unlisted(), *moving}
        with _copy(self.start, path, unbounded=[*self.listed, *unperturbed]) as write:
            for name in self.listed:
                for index, a, b in self._records(name):
                    write(name, index, size * (b - a))
            for name in unperturbed:
                for index in range(_count(self.start, name)):
                    write(name, index, 0 * self.start.record(name, index).values)

    def _records(self, name: str) -> Iterator[tuple[int, Array, Array]]:
        start, perturbed, grid = self.start, self.perturbed, self.start.grid(name)
        if _count(start, name) != _count(perturbed, name):
            raise InputError(
                f"{name} has {_count(start, name)} records in {start.source} and "
                f"{_count(perturbed, name)} in {perturbed.source}. Give the starts the same layout."
            )
        for index in range(_count(start, name)):
            a, b = (piece.read(name, index, grid).astype(float) for piece in (start, perturbed))
            if name in self.listed and (lost := (np.isfinite(a) & ~np.isfinite(b)).sum()):
                raise InputError(
                    f"{perturbed.source} lacks {lost} values of {name} that {start.source} has. "
                    "Give the starts the same mask."
                )
            yield index, a, b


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
    (piece,) = control.pieces
    assert piece.time
    names = [name for name in variables if name in control.fields and name in other.fields]
    stored = other.has(names, control.times, control.tolerance)
    if other.clock != control.clock or not stored.all():
        raise InputError(
            f"A trajectory combines {control.source} and {other.source} at each time. The first "
            f"has {len(control.times)} times, {control.span()}, and the second {len(other.times)}, "
            f"{other.span()}. Have both commands write the same times."
        )
    with _copy(piece, path) as write:
        for name in names:
            grid = piece.grid(name)
            first_change = None
            for index in np.flatnonzero(np.isfinite(piece.time.values)).tolist():
                a = piece.read(name, index, grid).astype(float)
                b = other.read(name, piece.time.values[index], grid).astype(float)
                # What both have alike may be a fill value that no attribute declares.
                combined = np.where(a == b, a, weight * a + share * b)
                if held and first_change is None:
                    first_change = combined - a
                write(name, index, combined if first_change is None else a + first_change)
            piece.close()
            other.close()


@contextmanager
def _copy(piece: Piece, path: Path, unbounded: Iterable[str] = ()) -> Iterator[Writer]:
    """Copy the file, and yield a function that replaces values in it. NaN leaves one as it was.

    The `unbounded` variables lose their valid range, outside which a reader would see no value.
    """
    shutil.copyfile(piece.source, path)
    with netCDF4.Dataset(path, "r+") as file:
        file.set_auto_maskandscale(False)
        for name in unbounded:
            for limit in {"valid_min", "valid_max", "valid_range"} & set(file[name].ncattrs()):
                file[name].delncattr(limit)

        def write(name: str, index: int, values: Array) -> None:
            variable = file[name]
            if variable.dtype.kind != "f":
                raise InputError(
                    f"{name} in {piece.source} is stored as whole numbers, which cannot hold a "
                    "small change. Store it as floating point, or leave it out of `variables`."
                )
            time = piece.time and piece.time.dim
            where = tuple(index if dim == time else slice(None) for dim in variable.dimensions)
            values = values - getattr(variable, "add_offset", 0)
            values /= getattr(variable, "scale_factor", 1)
            if (missing := np.isnan(values)).any():
                values = np.where(missing, variable[where], values)
            with np.errstate(over="ignore"):
                variable[where] = values.astype(variable.dtype)

        yield write


def _count(piece: Piece, name: str) -> int:
    """Of a variable's records."""
    return piece.data[name].sizes.get(piece.time and piece.time.dim, 1)


def _reals(piece: Piece) -> list[str]:
    """The variables that are stored as floating point, but for times."""
    return [
        str(name)
        for name, values in piece.data.data_vars.items()
        if values.encoding["dtype"].kind == "f"
        and not (is_date(values.variable) or "time" in str(name).lower())
    ]
