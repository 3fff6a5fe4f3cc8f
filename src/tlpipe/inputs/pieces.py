"""What each dimension of one file is: its time, its members or space. Only coordinates are read."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.inputs import opening
from tlpipe.inputs.grids import Coordinate, Grid, horizontal_kind, is_vertical
from tlpipe.inputs.sources import Source, of_dataset
from tlpipe.inputs.times import Clock, Times, find_times, is_date, may_be_time
from tlpipe.numerics.arrays import Array

MEMBER_NAME = re.compile(
    r"([ni]_?|num_)?((ens(emble)?_?)?(member|mem|mbr|reali[sz]ation)|ens(emble)?|sample|batch)s?"
    r"(_?(id|index|idx|no|num|number|dim|size))?\d?|(perturbation_?)?number"
)
DOUBTFUL_NAME = re.compile(
    r"(n_?)?(run|case|draw|trial|replica(te)?|rep|exp(eriment)?|seed|pert(urbation)?|forecast|chain"
    r"|init|ic|start|sim(ulation)?|scenario)s?(_?(id|index|idx|no|num|number))?"
)
DRIFTER = re.compile(r".*(particle|traj|float|drifter|parcel).*")
PROJECTED = re.compile(r"projection_[xy]_coordinate|[xy]_(rho|psi|u|v)|[XY][CG]")
TILE_KEYS = "tile_number", "grid_tile", "DOMAIN_number", "partition"  # MITgcm, FV3, NEMO, ROMS
TILE_NAME = re.compile(r"(?<![a-z])(?:tile|face|panel)[-_.]?(\d+)")
CHOICES = {"files": ("members", "tiles"), "repeated": ("first", "last")}
ROLES = "member", "space", "level"


@dataclass(frozen=True)
class Reading:
    """The keys that settle what the files leave open: see docs/files.md."""

    time: str | None = None
    calendar: str | None = None
    dimensions: Mapping[str, str] = field(default_factory=dict)
    files: str | None = None
    repeated: str | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    prefix: str | None = None
    ignore: Sequence[str] = ()

    def __post_init__(self) -> None:
        given: list[tuple[str, Any, tuple[str, ...]]]
        given = [(key, getattr(self, key), words) for key, words in CHOICES.items()]
        given += [(f"dimensions.{dim}", role, ROLES) for dim, role in self.dimensions.items()]
        for key, value, words in given:
            if value not in (None, *words):
                raise InputError(f"{key} is {value!r}. Make it one of: {', '.join(words)}.")


class Contents:
    """The layout of one source, which all its members share. A state needs no time."""

    def __init__(self, source: Source, reading: Reading, is_state: bool = False) -> None:
        for name in reading.ignore:
            source.variables.pop(name, None)
        source.coords &= source.variables.keys()
        self.source, self.reading = source, reading
        self.times: Times | None = find_times(source, reading.time, reading.calendar)
        if is_state and not self.times:
            self.times = Times((), None, xr.Variable((), 0.0), Clock("1"), 0)
        self.dim = self.times.dim if self.times else None
        is_of_states = self.dim and is_state and self._holds_members(self.dim)
        if is_of_states or reading.dimensions.get(self.dim or "") == "member":
            self.dim = None  # each member has its own time
        self._coords = [name for name in source.variables if self._is_coordinate(name)]
        bounds = {header.attrs.get("bounds") for header in source.variables.values()}
        other = {*self._coords, *bounds, *(self.times.names if self.times else ())}
        self.numbers = [
            name
            for name, header in source.variables.items()
            if header.dtype.kind in "iuf" and name not in other and not is_date(header)
        ]
        self.member_dims: list[str] = []
        self.lone: dict[str, int] = {}  # other dimensions of time, of which there is one value
        self.left_out: dict[str, str] = {}  # variables, and why
        self.fields = self._sort_dims()
        self._read: dict[object, Coordinate] = {}
        self._grids: dict[object, Grid] = {}

    def grid(self, name: str, where: Mapping[Any, int]) -> Grid:
        """The grid of one record of a variable, in the order in which it is stored."""
        dims = self.source.variables[name].dims
        key = dims, *((dim, where[dim]) for dim in self._moving_dims if dim in where)
        if key not in self._grids:
            sizes = {dim: self.source.sizes[dim] for dim in dims if dim not in where}
            coords = []
            for other in self._coords:
                header = self.source.variables[other]
                own = tuple(dim for dim in header.dims if dim not in where)
                fits = set(own) <= set(sizes) if own else not header.dims
                if fits and (own or is_vertical(other, header.attrs)) and other != name:
                    coords += self._coordinate(other, own, where)
            self._grids[key] = Grid.of(sizes, coords, self.reading.dimensions)
        return self._grids[key]

    def close(self) -> None:
        """Close the file. The next read opens it again."""
        self.source.close()
        if len(self._read) > 2 * len(self._coords):  # a moving grid would fill the memory
            self._read.clear()
            self._grids.clear()

    @cached_property
    def tile(self) -> tuple[int, ...]:
        """Its number among the tiles, if its attributes or its name give one."""
        stated = [str(n) for key in TILE_KEYS for n in np.ravel(self.source.attrs.get(key, []))[:1]]
        numbers = [number for number in stated if number.isdecimal()]
        numbers += TILE_NAME.findall(self.source.name.lower())[-1:] * (not numbers)
        return *map(int, numbers), *self.origin.values()

    @cached_property
    def origin(self) -> dict[str, int]:
        """Where NEMO, WRF and FMS put the tile's first point along each dimension."""
        attrs, origin = self.source.attrs, {}
        nemo = dict(zip("xy", np.ravel(attrs.get("DOMAIN_position_first", [])), strict=False))
        for dim in self.source.sizes:
            wrf = dim.removesuffix("_stag").upper().replace("_", "-") + "_PATCH_START_"
            own = self.source.variables[dim].attrs if dim in self.source.variables else {}
            fms = np.ravel(own.get("domain_decomposition", []))[2:3]
            starts = [nemo.get(dim.partition("_grid_")[0]), *fms]
            starts += [attrs.get(wrf + ("STAG" if dim.endswith("_stag") else "UNSTAG"))]
            if known := [start for start in starts if start is not None]:
                origin[dim] = int(known[-1])
        return origin

    @cached_property
    def _moving_dims(self) -> list[str]:
        headers = [self.source.variables[name] for name in self._coords]
        spanned = {dim for header in headers if len(header.dims) > 1 for dim in header.dims}
        return [dim for dim in (self.dim, *self.member_dims) if dim in spanned]

    def _coordinate(self, name: str, dims: tuple[str, ...], where: Mapping[Any, int]) -> list[Any]:
        """It alone, or nothing if it does not say where the points are."""
        header = self.source.variables[name]
        moves = self.dim in header.dims
        # Depths that follow the surface, and the places of drifters, differ between the runs.
        if moves and (is_vertical(name, header.attrs) or any(map(DRIFTER.fullmatch, dims))):
            return []
        if (key := (name, *map(where.get, header.dims))) not in self._read:
            values = self.source.read(name, where)
            self._read[key] = Coordinate.shared(name, dims, values, header.attrs, moves)
        found = self._read[key]
        is_blank = found.is_numeric and found.values.size > 1 and not (abs(found.values) > 0).any()
        return [] if is_blank or found.values.dtype.kind in "mM" else [found]

    def _is_coordinate(self, name: str) -> bool:
        """Latitudes and longitudes are, even where no attribute says so, but for a drifter's."""
        header = self.source.variables[name]
        is_map = len(header.dims) == 2 and self.dim not in header.dims
        if is_map and any(map(PROJECTED.fullmatch, [name, str(header.attrs.get("standard_name"))])):
            return True
        if name in self.source.coords or not horizontal_kind(name, header.attrs):
            return name in self.source.coords
        return self.dim not in header.dims or len(header.dims) > 2

    def _sort_dims(self) -> list[str]:
        """Find the dimensions that are not space, and return the fields: the numbers by time."""
        variables, sizes, times = self.source.variables, self.source.sizes, self.times
        fields = [n for n in self.numbers if times and self.dim in (None, *variables[n].dims)]
        if times and self.dim and sizes[self.dim] == 1 and not fields and len(times.names) > 1:
            fields = self.numbers
        dated = {*times.values.dims, *getattr(times.starts, "dims", ())} if times else set()
        used = {dim for name in fields or self.numbers for dim in variables[name].dims}
        for dim in (dim for dim in sizes if dim != self.dim):
            role, is_doubtful = (
                self.reading.dimensions.get(dim),
                DOUBTFUL_NAME.fullmatch(dim.lower()),
            )
            is_timelike = may_be_time(dim, variables.get(dim))
            if dim in dated or role == "member" or (not role and self._holds_members(dim)):
                self.member_dims += [dim] * (dim in used | dated)
            elif role or not (is_timelike or is_doubtful):
                continue
            elif sizes[dim] == 1:
                self.lone[dim] = 0
            elif dim in used and ((fields and times and times.names) or is_doubtful):
                raise InputError(
                    f"{self.source.name} has a dimension '{dim}' of {sizes[dim]}, which may hold "
                    "members or belong to each state. Say which with "
                    f"`dimensions: {{{dim}: member}}` or `dimensions: {{{dim}: space}}`."
                    + " If it is the time, name it with `time`."
                    * is_timelike
                )
            elif is_timelike and fields:
                for name in (name for name in self.numbers if dim in variables[name].dims):
                    self.left_out[name] = f"along {dim}, which `time` would choose"
        return fields

    def _holds_members(self, dim: str) -> bool:
        variables = self.source.variables
        marks = [h.attrs for name, h in variables.items() if h.dims == (dim,)]
        return any(map(_marks_members, marks)) or bool(MEMBER_NAME.fullmatch(dim.lower()))

    def pieces(self) -> Iterator["Piece"]:
        """One for each member, and for each start of a forecast."""
        source, times = self.source, self.times
        lone = [
            source.read(name).item()
            for name, h in source.variables.items()
            if not h.dims and (_marks_members(h.attrs) or MEMBER_NAME.fullmatch(name.lower()))
            if name in source.coords or "standard_name" in h.attrs
        ]
        dated = getattr(times and times.starts, "dims", ())
        labels = {dim: self._labels(dim) for dim in self.member_dims if dim not in dated}
        count = np.prod([source.sizes[dim] for dim in self.member_dims])
        for index in np.ndindex(*(source.sizes[dim] for dim in self.member_dims)):
            where = dict(zip(self.member_dims, index, strict=True))
            label = (*((0, value) for value in lone), *(labels[d][where[d]] for d in labels))
            values, starts = np.empty(0), np.full(1, np.nan)
            if times:
                values = np.atleast_1d(times.values.isel(where, "ignore").values)
                if times.starts is not None:
                    starts = np.atleast_1d(times.starts.isel(where, "ignore").values).round(7)
            several = np.unique(starts[np.isfinite(starts)]).tolist()
            for start in several or [None]:  # forecasts may follow one another along the time
                own = np.where(starts == start, values, np.nan) if len(several) > 1 else values
                is_inner = bool(count > 1 or len(several) > 1)
                yield Piece(self, where | self.lone, own, label, start, is_inner, self.tile)

    def _labels(self, dim: str) -> list[tuple[int, Any]]:
        """Each with the number of times that it has come before."""
        variables = self.source.variables
        names = [n for n, h in variables.items() if h.dims == (dim,) and _marks_members(h.attrs)]
        names += [dim] * (dim in self.source.coords and variables[dim].dims == (dim,))
        values = self.source.read(names[0]) if names else np.arange(self.source.sizes[dim])
        labels = (values.astype(str) if values.dtype.kind in "OS" else values).tolist()
        return [(labels[:i].count(label), label) for i, label in enumerate(labels)]


@dataclass(eq=False)
class Piece:
    """One member's part of a source."""

    contents: Contents
    fixed: dict[str, int]  # the indices that select it
    times: Array  # of its records; NaN for one that is not its own, or was never written
    label: tuple[tuple[int, Any], ...]  # of its member
    start: float | None  # of its forecast
    is_one_of_several: bool
    tile: tuple[int, ...]

    def __post_init__(self) -> None:
        self.source, self.fields = self.contents.source, self.contents.fields
        if not self.fields or not np.isfinite(self.times).any():
            self.make_constant()

    @property
    def name(self) -> str:
        """What messages call it."""
        words = [str(value) for _, value in self.label]
        if self.start is not None and self.contents.times:
            words += [f"from {self.contents.times.clock.text(self.start)}"]
        return f"member {' '.join(words)} of " * self.is_one_of_several + self.source.name

    @cached_property
    def span(self) -> tuple[float, float]:
        """Its first and last time."""
        return float(np.nanmin(self.times)), float(np.nanmax(self.times))

    def make_constant(self) -> None:
        """Take all its variables to hold at any time."""
        self.fields, self.times = [], np.empty(0)

    def where(self, index: int) -> dict[Any, int]:
        """The index along each dimension that selects this record."""
        return self.fixed | {self.contents.dim: index}

    def grid(self, name: str, index: int = 0) -> Grid:
        """The grid of a variable in this record, in the order of the file."""
        return self.contents.grid(name, self.where(index))

    def record(self, name: str, index: int, are_increments: bool = False) -> Array:
        """The values of one record on its `grid`, with NaN for what is missing."""
        packing = self.source.variables[name].packing
        valid = packing.valid_increments if are_increments else packing.valid
        return self.source.read(name, self.where(index), valid)


def pieces_of(
    given: str | Path | xr.Dataset, name: str, reading: Reading, is_state: bool = False
) -> list[Piece]:
    """The pieces of a file, which is closed again, or of a dataset, which messages call `name`."""
    is_dataset = isinstance(given, xr.Dataset)
    sources = [of_dataset(given, name)] if is_dataset else opening.sources(str(given))  # type: ignore[arg-type]
    try:
        pieces = [
            piece for source in sources for piece in Contents(source, reading, is_state).pieces()
        ]
        for piece in pieces:  # while the file is open
            for example in {piece.source.variables[f].dims: f for f in piece.fields}.values():
                piece.grid(example)
    finally:
        for source in sources:
            source.close()
    if not pieces:
        raise InputError(f"{name if is_dataset else given} has no members. Give one or more.")
    return pieces


def _marks_members(attrs: Mapping[str, Any]) -> bool:
    marks = {str(attrs.get(key)) for key in ("standard_name", "axis", "_CoordinateAxisType")}
    return bool(marks & {"realization", "realisation", "E", "Ensemble"})
