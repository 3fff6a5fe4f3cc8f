"""A member's start and its perturbation, and the inputs that are made from them."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tlpipe.errors import InputError
from tlpipe.inputs.passes import differ, varying
from tlpipe.inputs.pieces import Reading
from tlpipe.inputs.runs import Record, Run
from tlpipe.numerics.arrays import Array
from tlpipe.programs.given_files import Writer, altered_copy
from tlpipe.programs.reading import read_start


class Values(NamedTuple):
    """Those of one variable in one record of the start."""

    record: Record
    start: Array
    perturbed: Array
    change: Array


class Starts:
    """A start, with a perturbed start or a file of increments, whose times are not used.

    `variables` are the names under that key of the config, and `reading` the keys of `Reading`.
    """

    def __init__(
        self,
        start: str,
        variables: Sequence[str],
        reading: Mapping[str, Any],
        perturbed_start: str = "",
        increment: str = "",
    ) -> None:
        self.variables, self.reading = variables, Reading(**reading)
        self.start = read_start(start, self.reading)
        self._other = read_start(increment or perturbed_start, self.reading)
        if increment:
            self._other.as_increments(self.start)
        # Others may be only in the runs, as fluxes are.
        self.listed = [name for name in variables if self.start.holds(name)]
        if not increment and (lacking := [n for n in self.listed if not self._other.holds(n)]):
            raise InputError(
                f"{perturbed_start} lacks {', '.join(lacking)}, which {start} has. Add it."
            )
        if not any(map(self.differs, self.listed)):
            fault = f"{start} and {perturbed_start} differ in"
            fault = f"{increment} has an increment of" if increment else fault
            others, key = self.unlisted(), "increment" if increment else "perturbed_start"
            remedy = f"List {', '.join(others)}" if others else f"Give another {key}"
            raise InputError(
                f"{fault} none of {', '.join(variables)}, so there is no perturbation. {remedy}."
            )

    def differs(self, name: str) -> bool:
        """Whether the perturbation changes this variable."""
        return any((abs(values.change) > 0).any() for values in self.values(name))

    def unlisted(self) -> list[str]:
        """The fields that differ between the starts, or have an increment, and are not listed."""
        others = [n for n in self._unlisted_reals() if self._other.holds(n) and self.differs(n)]
        if self._other.are_increments:  # whose file may repeat the start's constants
            return [n for n in others if any(differ(v.change, v.start) for v in self.values(n))]
        return others

    def passed_whole(self, run: Run) -> list[str]:
        """The variables that a perturbation has with the start's own values, other than zero."""
        zeroed = self._unperturbed(run)
        return [
            name
            for name in self._unlisted_reals()
            if name not in zeroed and self.start.field(name).grid.dims
            if any((abs(self._read(name, r)) > 0).any() for r in self.start.records(name))
        ]

    def whole_fields(self) -> list[str]:
        """The variables whose given increment is so like the start that it seems to be a state."""
        return [
            name
            for name in self.listed * self._other.are_increments
            for v in list(self.values(name))[:1]
            if np.nansum((v.change - v.start) ** 2) < np.nansum(v.start**2) / 4
        ]

    def write_start(self, size: float, path: Path) -> None:
        """The start plus so many times the perturbation."""
        with self.altered_start(size, path):
            pass

    @contextmanager
    def altered_start(self, size: float, path: Path) -> Iterator[Writer]:
        """Write the start plus so many times the perturbation, and let more be replaced in it."""
        with altered_copy(self.start, path) as write:
            for name in self.listed:
                for record, a, b, change in self.values(name):
                    write(name, record, b if size == 1 else a + size * change)
            yield write

    def write_perturbation(self, size: float, run: Run, path: Path) -> None:
        """So many times the perturbation, for the tangent about this run."""
        with self.increments_file(run, path) as write:
            for name in self.listed:
                for values in self.values(name):
                    write(name, values.record, size * values.change)

    @contextmanager
    def increments_file(self, run: Run, path: Path) -> Iterator[Writer]:
        """A copy of the start, into which the increments of the listed variables are to be written.

        A field that is not listed is zero in it, unless the run shows it to be a constant.
        """
        zeroed = self._unperturbed(run)
        with altered_copy(self.start, path, unbounded=[*self.listed, *zeroed]) as write:
            for name in zeroed:
                for record in self.start.records(name):
                    write(name, record, 0 * self._read(name, record))
            yield write

    def values(self, name: str) -> Iterator[Values]:
        """For each record of the start, in the order in which its file has the dimensions."""
        start, other = self.start, self._other
        stored = other.fields.get(name, name)
        ours, theirs = start.records(name), other.records(stored)
        if other.are_increments and len(theirs) == 1:  # it then perturbs each time level alike
            theirs = theirs * len(ours)
        if theirs and len(ours) != len(theirs):
            raise InputError(
                f"{name} has {len(ours)} records in {start.source} and {len(theirs)} in "
                f"{other.source}. Give the two files the same layout."
            )
        for i, record in enumerate(ours):
            a, like = self._read(name, record), start.stored(name, record)
            b = other.read_record(stored, theirs[i], like).astype(float) if theirs else 0 * a
            other.close()
            if name in self.listed and (lost := (np.isfinite(a) & ~np.isfinite(b)).sum()):
                raise InputError(
                    f"{other.source} lacks {lost} values of {name} that {start.source} has. "
                    "Give the two files the same mask."
                )
            if other.are_increments:
                yield Values(record, a, a + b, np.where(np.isnan(a), np.nan, b))
            else:
                yield Values(record, a, b, b - a)

    def _read(self, name: str, record: Record) -> Array:
        values = self.start.read_record(name, record, self.start.stored(name, record))
        self.start.close()
        return values.astype(float)

    def _unperturbed(self, run: Run) -> list[str]:
        """The fields that are not listed, though they are part of the state."""
        others = [n for n in self._unlisted_reals() if n in run.fields and run.field(n).grid.dims]
        return sorted({*self.unlisted(), *varying(run, others)})

    def _unlisted_reals(self) -> list[str]:
        """The start's other variables in floating point, but for coordinates and times."""
        found = {n: p.source.variables[n] for p in self.start.pieces for n in p.contents.numbers}
        return [
            name
            for name, header in found.items()
            if header.dtype.kind == "f" and "time" not in name.lower() and name not in self.listed
        ]
