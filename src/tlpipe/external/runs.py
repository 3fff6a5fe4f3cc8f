"""A run as a model wrote it, in one file or several, read one variable and one time at once."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.external import grids
from tlpipe.external.times import TimeAxis, is_date, positions, time_axis, tolerance
from tlpipe.inputs.analyses.failures import failing_as
from tlpipe.numerics.arrays import Array

DEFAULT_FILL = 9.969209968386869e36  # what NetCDF returns for a value that was never written
UNREADABLE = "Check that it is a NetCDF file, and that it was written to its end."


def open_file(path: str | Path) -> xr.Dataset:
    """Without reading its fields or decoding its times."""
    with failing_as(f"Cannot read {path}", remedy=UNREADABLE):
        _check_length(Path(path))
        return xr.open_dataset(
            path, engine="netcdf4", decode_times=False, decode_timedelta=False, cache=False
        )


def _check_length(path: Path) -> None:
    """The NetCDF library would read zeros beyond the end of a truncated classic file."""
    with path.open("rb") as file:
        kind = file.read(4)
    if kind in (b"CDF\x01", b"CDF\x02"):
        xr.open_dataset(path, engine="scipy", decode_cf=False).close()
    elif kind == b"CDF\x05":  # which SciPy does not read
        with xr.open_dataset(path, engine="netcdf4", decode_cf=False) as raw:
            if raw.nbytes > path.stat().st_size:
                raise OSError("it is shorter than its contents")


@dataclass(eq=False)
class Piece:
    """A file or a dataset, or one member of it."""

    data: xr.Dataset
    source: str  # as messages name it
    time: TimeAxis | None
    close: Callable[[], None] = lambda: None  # the next read opens the file again
    member: object = None  # its label, if the file has several
    _arrangements: dict[str, grids.Arrangement] = field(default_factory=dict)
    _checked: set[Hashable] = field(default_factory=set)

    @classmethod
    def of(cls, given: str | Path | xr.Dataset, name: str = "", time: str | None = None) -> "Piece":
        """`name` is what messages call a dataset, and `time` the variable with the times."""
        if isinstance(given, xr.Dataset):
            return cls(_with_grid(given), name, time_axis(given, name, time))
        with open_file(given) as data:
            return cls(_with_grid(data), str(given), time_axis(data, str(given), time), data.close)

    @cached_property
    def fields(self) -> list[str]:
        """The numbers that are stored for each time, but for the times and their bounds."""
        if self.time is None:
            return []
        bounds = {variable.attrs.get("bounds") for variable in self.data.variables.values()}
        return [
            str(name)
            for name, values in self.data.data_vars.items()
            if self.time.dim in (None, *values.dims)
            and values.dtype.kind in "iuf"
            and not (name in bounds or name == self.time.name or is_date(values.variable))
        ]

    @cached_property
    def _has_chunks_of_several_times(self) -> bool:
        fields = (self.data[name] for name in self.fields if self.data[name].ndim > 1)
        dim = self.time and self.time.dim
        return any(f.encoding.get("preferred_chunks", {}).get(dim, 1) > 1 for f in fields)

    def grid(self, name: str) -> xr.DataArray:
        """A variable at its first time, with the coordinates that stay the same. It is not read."""
        values, dim = self.data[name], self.time and self.time.dim
        moving = [key for key, coordinate in values.coords.items() if dim in coordinate.dims]
        return values.drop_vars(moving).isel({dim: 0} if dim in values.dims else {})

    def record(self, name: str, index: int) -> xr.Variable:
        """A variable at one time, with NaN for what is missing."""
        variable, dim = self.data.variables[name], self.time and self.time.dim
        if dim in variable.dims:
            variable = variable.isel({dim: index})
        with (
            failing_as(f"Cannot read {name} in {self.source}", remedy=UNREADABLE),
            _chunk_cache(self._has_chunks_of_several_times),
        ):
            values = np.asarray(variable.values)
        if values.dtype.kind == "f" and (unwritten := values == DEFAULT_FILL).any():
            values = np.where(unwritten, np.nan, values)
        return xr.Variable(variable.dims, values)

    def read(self, name: str, index: int, grid: xr.DataArray) -> Array:
        """The same, in the order of the grid."""
        if name not in self._arrangements:
            found = grids.arrangement(self.grid(name), grid, self.source, self._checked)
            self._arrangements[name] = found
        return self._arrangements[name].apply(self.record(name, index)).values


@contextmanager
def _chunk_cache(is_useful: bool) -> Iterator[None]:
    """For a file that is opened meanwhile. NetCDF's cache takes up to 64 MB for each variable."""
    usual = netCDF4.get_chunk_cache()
    netCDF4.set_chunk_cache(usual[0] if is_useful else 0)
    try:
        yield
    finally:
        netCDF4.set_chunk_cache(*usual)


def _with_grid(data: xr.Dataset) -> xr.Dataset:
    """Latitudes and longitudes are coordinates, even where no attribute says so."""
    return data.set_coords(
        [
            name
            for name, values in data.data_vars.items()
            if any(grids.is_horizontal(name, values, kind) for kind in ("lat", "lon"))
            and not any("time" in str(dim).lower() for dim in values.dims)
        ]
    )


class Run:
    """The pieces of one member. They may hold different times, or different variables.

    One file is open at once, since the NetCDF library keeps a cache for each open variable.
    """

    def __init__(self, pieces: Sequence[Piece]) -> None:
        self.pieces, self._open = pieces, pieces[0]
        timed = [(piece, piece.time) for piece in pieces if piece.time]
        self.source = (timed[0][0] if timed else pieces[0]).source
        if len(timed) > 1:
            self.source += f" and {len(timed) - 1} more"
        if not any(np.isfinite(axis.values).any() for _, axis in timed):
            raise InputError(
                f"{self.source} has no times, and runs are matched by their times. Add a time "
                "coordinate, or name the variable that has the times with `time`."
            )
        (first, axis), *others = timed
        self.clock, self.member = axis.clock, first.member
        for piece, other in others:
            if other.clock != self.clock:
                raise InputError(
                    f"The times of {piece.source} are {other.clock}, and those of {first.source} "
                    f"are {self.clock}. Give them the same units and calendar."
                )
        every = np.sort(np.concatenate([axis.values for _, axis in timed]))
        every = every[np.isfinite(every)]
        self.tolerance = tolerance(every, max(axis.rounding for _, axis in timed))
        self.times: Array = every[np.diff(every, prepend=-np.inf) > self.tolerance]
        # For each field, the piece and the index of each time. Of a repeat, the first counts.
        self._records: dict[str, dict[int, tuple[Piece, int]]] = {}
        for piece, axis in sorted(
            timed, key=lambda pair: np.fmin.reduce([*pair[1].values, np.inf])
        ):
            places = positions(self.times, axis.values, self.tolerance).tolist()
            for name in piece.fields:
                for index, place in enumerate(places):
                    if place >= 0:
                        self._records.setdefault(name, {}).setdefault(place, (piece, index))

    @property
    def fields(self) -> list[str]:
        return list(self._records)

    def span(self) -> str:
        first, last = (self.clock.text(time) for time in self.times[[0, -1]])
        return f"{first} to {last}" if len(self.times) > 1 else first

    def has(self, names: Iterable[str], times: Array, within: float = 0) -> np.ndarray:
        """For each time, whether all these fields are stored for it."""
        places = positions(self.times, times, max(within, self.tolerance))
        stored = set(range(len(self.times))).intersection(*(self._records[n] for n in names))
        return np.isin(places, list(stored))

    def grid(self, name: str) -> xr.DataArray:
        return grids.in_order(self.holder(name).grid(name))

    def holder(self, name: str) -> Piece:
        """The first piece with this variable, which may be a constant."""
        for piece in self.pieces:
            if name in piece.data.variables:
                return piece
        raise InputError(
            f"{self.source} has no variable {name}. Its fields are {', '.join(self.fields)}."
        )

    def read(self, name: str, time: float, grid: xr.DataArray) -> Array:
        """At the nearest time, which the caller has found to match. A constant has any time."""
        piece, index = self.holder(name), 0
        if name in self._records:
            piece, index = self._records[name][int(abs(self.times - time).argmin())]
        if piece is not self._open:
            self.close()
            self._open = piece
        return piece.read(name, index, grid)

    def close(self) -> None:
        self._open.close()


def varies(run: Run, name: str) -> bool:
    """Whether a field changes in time. With a single time, it is taken to."""
    grid, (first, *later) = run.grid(name), run.times[run.has([name], run.times)]
    start = run.read(name, first, grid)
    return not later or any(differ(start, run.read(name, time, grid)) for time in later[::-1])


def differs(a: Run, b: Run, name: str) -> bool:
    """Whether a field differs between two runs at any time that both have."""
    grid, times = (
        a.grid(name),
        a.times[a.has([name], a.times) & b.has([name], a.times, a.tolerance)],
    )
    return any(differ(a.read(name, time, grid), b.read(name, time, grid)) for time in times[::-1])


def differ(a: Array, b: Array) -> bool:
    return bool(((a < b) | (a > b)).any())  # false for a missing value
