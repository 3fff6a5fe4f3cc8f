"""One member of a run, from all its pieces, read one variable and one time at once."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tlpipe.errors import InputError
from tlpipe.inputs import units
from tlpipe.inputs.arranging import Arrangement, GridError, arrangement, same_place
from tlpipe.inputs.grids import Grid
from tlpipe.inputs.pieces import Contents, Piece
from tlpipe.inputs.sources import Header
from tlpipe.inputs.tiles import Join, TileError, joined
from tlpipe.inputs.times import Clock, positions, tolerance
from tlpipe.numerics.arrays import Array

MOST_OPEN = 32  # files of one run
RESTART_ROUNDING = 3e-7  # a run may be restarted from a file in single precision
LINEAR_PREFIXES = "G_", "g_", "tl_", "TL_"  # WRFPLUS's, TAF's and ROMS's
CONSTANT = -1  # the place among the times of what has none


class Record(NamedTuple):
    """One time of a piece."""

    piece: Piece
    index: int  # type: ignore[assignment]

    @property
    def time(self) -> float:
        """NaN if it was never written, or is that of a constant."""
        return float(self.piece.times[self.index]) if self.piece.fields else np.nan


Tiles = list[list[Record]]  # for each tile of one time, the records that hold it, in their order


@dataclass(frozen=True, eq=False)
class Field:
    """How values are wanted: on this grid, and in these units."""

    name: str
    grid: Grid
    units: str
    header: Header
    source: str  # whose grid and units they are

    @property
    def precision(self) -> float:
        """The relative spacing of its floating-point numbers, or 0 for whole numbers."""
        dtype = self.header.packing.dtype
        return float(np.finfo(dtype).eps) if dtype.kind == "f" else 0.0


class Run:
    """One member, from pieces with different times, variables and tiles. `notes` are warnings.

    Only the files of the last record stay open, so that many files take no more memory than few.
    """

    def __init__(self, pieces: Sequence[Piece]) -> None:
        self.pieces, self.reading = pieces, pieces[0].contents.reading
        timed = [piece for piece in pieces if piece.fields]
        self.source = (timed or pieces)[0].name
        if (others := len({piece.source.name for piece in timed}) - 1) > 0:
            self.source += f" and {others} more"
        self.notes: dict[str, None] = {}
        self.are_increments, self.prefix = False, ""
        axes = [(piece, axis) for piece in timed if (axis := piece.contents.times)]
        self.clock = axes[0][1].clock if axes else Clock("1")
        for piece, axis in axes:
            if axis.clock != self.clock:
                raise other_clock(piece.name, axis.clock, timed[0].name, self.clock)
        self.rounding = max((axis.rounding for _, axis in axes), default=0)
        every = np.sort(np.concatenate([np.empty(0), *(piece.times for piece in timed)]))
        every = every[np.isfinite(every)]
        self.tolerance = tolerance(every, self.rounding)
        self.times: Array = every[np.diff(every, prepend=-np.inf) > self.tolerance]
        self.label = max((piece.label for piece in timed or pieces), key=len)
        starts = {piece.start for piece in timed}
        self.start = starts.pop() if len(starts) == 1 else None
        self._open: list[Contents] = []
        self._joins: dict[object, Join] = {}
        self._arrangements: dict[object, Arrangement] = {}
        self._fields: dict[object, Field] = {}
        self._records = self._index(sorted(timed, key=lambda piece: piece.span[0]))
        self.fields = {name: name for name in self._records}  # and what the files call each

    def as_increments(self, control: "Run") -> "Run":
        """Take it as a linear run, whose variables may have a prefix."""
        stored, prefix = self._records, self.reading.prefix
        for usual in LINEAR_PREFIXES if prefix is None else ():
            if named := [name for name in control.fields if usual + name in stored]:
                prefix = usual
                if prefix + named[0] in control.fields and named[0] in stored:
                    raise InputError(
                        f"{self.source} has both {named[0]} and {prefix}{named[0]}, as the control "
                        f"does. Say which is the increment with `prefix: {prefix}` or `prefix: ''`."
                    )
        self.are_increments, self.prefix = True, prefix or ""
        self.fields = {n.removeprefix(self.prefix): n for n in stored if n.startswith(self.prefix)}
        return self

    def repeats(self, name: str) -> int:
        """How many of a field's times are stored more than once."""
        return sum(len(tiles[0]) > 1 for tiles in self._records[self.fields[name]].values())

    def span(self) -> str:
        """Its first and last time, in words."""
        first, last = (self.clock.text(time) for time in self.times[[0, -1]])
        return f"{first} to {last}" if len(self.times) > 1 else first

    def has(self, names: Iterable[str], times: Array, within: float = 0) -> np.ndarray:
        """For each time, whether all these fields are stored for it."""
        places = positions(self.times, times, max(within, self.tolerance))
        stored = (self._records[self.fields[name]] for name in names)
        return np.isin(places, list(set(range(len(self.times))).intersection(*stored)))

    def holds(self, name: str) -> bool:
        """Whether it has this variable, as a field or as a constant."""
        return name in self.fields or any(name in p.source.variables for p in self.pieces)

    def field(self, name: str, beside: str = "") -> Field:
        """A variable as it is at its first time. Several files may have a constant of this name,
        each on its own grid, and then that is meant which is beside the given field.
        """
        if (name, beside) not in self._fields:
            stored, tiles = self._tiles(name, None, beside)
            piece = tiles[0][0].piece
            header = piece.source.variables[stored]
            stated = self.reading.units.get(name, header.units)
            grid = self._grid(stored, tiles).in_order
            self._fields[name, beside] = Field(name, grid, stated, header, self.source)
        return self._fields[name, beside]

    def field_at(self, name: str, time: float) -> Field:
        """As `field`, unless its grid moves and is elsewhere at this time."""
        like = self.field(name)
        if not any(c.moves for c in like.grid.coords):
            return like
        grid = self._grid(*self._tiles(name, time)).in_order
        is_moved = grid.sizes == like.grid.sizes and not same_place(grid, like.grid)
        return replace(like, grid=grid) if is_moved else like

    def files(self, name: str, times: Array) -> list[object]:
        """For each time, the first file that holds this field then, or False."""
        by_time = self._records[self.fields[name]]
        places = np.searchsorted((self.times[1:] + self.times[:-1]) / 2, times).tolist()
        return [place in by_time and by_time[place][0][0].piece.source.file for place in places]

    def rounding_of(self, name: str, time: float, like: Field) -> tuple[float, float]:
        """The `step` and the `share` of a record's `Packing`, with the step in `like`'s units."""
        stored, tiles = self._tiles(name, time)
        headers = [tile[0].piece.source.variables[stored] for tile in tiles]
        steps = (h.packing.step and h.packing.step * self._conversion(h, like)[0] for h in headers)
        return max(steps), max(header.packing.share for header in headers)

    def joining(self, name: str) -> tuple[int, Join] | None:
        """The number of a field's tiles and how they are joined, if it has several."""
        stored, tiles = self._tiles(name, None)
        return (len(tiles), self._join(stored, tiles)) if len(tiles) > 1 else None

    def read(self, name: str, time: float | None, like: Field, beside: str = "") -> Array:
        """A variable as `like` asks, at the nearest time, which the caller has found to match."""
        return self._read(*self._tiles(name, time, beside), like)

    def records(self, name: str) -> list[Record]:
        """The records of a field or a constant, in the order of the files and at any time."""
        return [
            Record(piece, index)
            for piece in self.pieces
            if (header := piece.source.variables.get(name))
            for index in range(
                piece.source.sizes[piece.contents.dim] if piece.contents.dim in header.dims else 1
            )
        ]

    def read_record(self, name: str, record: Record, like: Field) -> Array:
        """The values of one of a variable's `records`, as `like` asks."""
        return self._read(name, [[record]], like)

    def holder(self, name: str) -> Piece:
        """The first piece with this variable."""
        return self._tiles(name, None)[1][0][0].piece

    def stored(self, name: str, record: Record | None = None) -> Field:
        """As `field`, with the dimensions in the order of the file. It may be of one record."""
        stored, tiles = (name, [[record]]) if record else self._tiles(name, None)
        return replace(self.field(name), grid=self._grid(stored, tiles))

    def _read(self, stored: str, tiles: Tiles, like: Field) -> Array:
        self._keep_open([record.piece.contents for tile in tiles[:MOST_OPEN] for record in tile])
        parts = (self._once(stored, tile, like) for tile in tiles)
        if len(tiles) == 1:
            values = next(parts)
        else:
            step = max(tile[0].piece.source.variables[stored].packing.step for tile in tiles)
            with self._as_tiles(stored, tiles):
                values = self._join(stored, tiles).assemble(parts, step)
        key = self._grid(stored, tiles), like.grid
        if key not in self._arrangements:
            if any(c.moves for c in like.grid.coords) and len(self._arrangements) > MOST_OPEN:
                self._arrangements.clear()
            try:
                self._arrangements[key] = arrangement(*key)
            except GridError as error:
                where = tiles[0][0].piece.name if len(tiles) == 1 else self.source
                raise InputError(
                    f"{stored} in {where} has {error.found}, which does not match {error.wanted} "
                    f"in {like.source}. Give runs on the same grid, with all their tiles. If a "
                    "coordinate may differ, list it under `ignore`."
                ) from None
        return self._arrangements[key](values)

    def close(self) -> None:
        """Close its files. The next read opens what it needs."""
        self._keep_open([])

    def _keep_open(self, needed: list[Contents]) -> None:
        if needed != self._open:
            files = {contents.source.close for contents in needed}  # groups share theirs
            for contents in self._open:
                if contents.source.close not in files:
                    contents.close()
            self._open = needed

    def _index(self, timed: list[Piece]) -> dict[str, dict[int, Tiles]]:
        """The records of each field by the place of their time. Most fields share theirs."""
        holders = defaultdict(list)
        for piece in timed:
            for name in piece.fields:
                holders[name].append(piece)
        places = {p: positions(self.times, p.times, self.tolerance).tolist() for p in timed}
        shared: dict[object, dict[int, Tiles]] = {}
        found = {}
        for name, pieces in holders.items():
            if (key := (*pieces, *(p.source.variables[name].dims for p in pieces))) not in shared:
                records = defaultdict(list)
                for piece in pieces:
                    for index, place in enumerate(places[piece]):
                        records[place].append(Record(piece, index))
                records.pop(-1, None)
                by_time = {place: _by_tile(name, records[place]) for place in sorted(records)}
                shared[key] = self._complete(name, by_time)
            found[name] = shared[key]
        return found

    def _complete(self, name: str, by_time: dict[int, Tiles]) -> dict[int, Tiles]:
        """Without the times for which a tile is missing."""
        if len({len(tiles) for tiles in by_time.values()}) == 1:
            return by_time
        covered = {
            place: self._join(name, tiles).covered if tiles[1:] else self._grid(name, tiles).size
            for place, tiles in by_time.items()
        }
        if lacking := [place for place in by_time if covered[place] < max(covered.values())]:
            when = self.clock.text(self.times[lacking[0]])
            self.notes[
                f"{self.source} lacks a tile or a level at {len(lacking)} of its times, the first "
                f"being {when}. Those times are left out."
            ] = None
        return {place: tiles for place, tiles in by_time.items() if place not in lacking}

    def _tiles(self, name: str, time: float | None, beside: str = "") -> tuple[str, Tiles]:
        """What the files call a variable, and its records at this time or else its first."""
        if name in self.fields:
            by_time = self._records[stored := self.fields[name]]
            place = CONSTANT if time is None else int(abs(self.times - time).argmin())
            return stored, by_time.get(place) or next(iter(by_time.values()))
        holders = [piece for piece in self.pieces if name in piece.source.variables]
        if not holders:
            raise InputError(
                f"{self.source} has no variable {name}. Its fields are {', '.join(self.fields)}."
            )
        near = [tile[0].piece for tile in self._tiles(beside, None)[1]] if beside else []
        if not near or not set(near) <= set(holders):
            near = [piece for piece in holders if not piece.fields]
        first = min(piece.span[0] for piece in holders) if not near else 0
        chosen = near or [piece for piece in holders if piece.span[0] <= first + self.tolerance]
        return name, _by_tile(name, [Record(piece, 0) for piece in chosen])

    def _grid(self, name: str, tiles: Tiles) -> Grid:
        piece, index = tiles[0][0]
        return self._join(name, tiles).grid if tiles[1:] else piece.grid(name, index)

    def _join(self, name: str, tiles: Tiles) -> Join:
        grids = tuple(piece.grid(name, index) for (piece, index), *_ in tiles)
        if grids not in self._joins:
            with self._as_tiles(name, tiles):
                self._joins[grids] = joined(grids, [t[0].piece.contents.origin for t in tiles])
        return self._joins[grids]

    @contextmanager
    def _as_tiles(self, name: str, tiles: Tiles) -> Iterator[None]:
        try:
            yield
        except TileError as error:
            raise InputError(
                f"{tiles[0][0].piece.name} and {len(tiles) - 1} more hold {name} for one time on "
                f"different grids, but are not tiles of one: {error}. Give one domain, without "
                "halos. If they are members, say so with `files: members`."
            ) from None

    def _once(self, name: str, records: list[Record], like: Field) -> Array:
        """One tile's values. Where its time is repeated, they must agree or a key must choose."""
        values, grid = self._converted(name, records[0], like), None
        for before, record in pairwise(records):
            grid = grid or before.piece.grid(name, before.index)
            other = self._converted(name, record, like)
            other = arrangement(record.piece.grid(name, record.index), grid)(other)
            step = max(r.piece.source.variables[name].packing.step for r in records)
            if self.reading.repeated == "last":
                values = other
            elif not (self.reading.repeated or agree(values, other, step)):
                self._disagree(name, before, record, other)
        return values

    def _disagree(self, name: str, earlier: Record, later: Record, values: Array) -> None:
        (a, i), (b, j) = earlier, later
        when = f" at {self.clock.text(b.times[j])}" if b.fields else ""
        both = f"{name}{when} is in {a.name} and again in {'it' if a is b else b.name}"
        is_restart = b.fields and a is not b and a.span[0] < a.times[i] == a.span[1]
        if not (is_restart and b.times[j] == b.span[0]):
            remedy = "Choose with `repeated: first` or `repeated: last`, or give separate runs."
            if self.rounding > np.diff(self.times).min(initial=np.inf) / 10:
                remedy += " The times are coarsely rounded, so name exact ones with `time`."
            raise InputError(f"{both}, with other values. {remedy}")
        if (abs(values) > 0).any():  # a restart's first record may have no diagnostics yet
            self.notes[f"{both}, with other values. The first are taken: see `repeated`."] = None

    def _converted(self, name: str, record: Record, like: Field) -> Array:
        piece, index = record
        values = piece.record(name, index, self.are_increments)
        if piece.contents not in self._open:
            piece.contents.close()
        factor, shift = self._conversion(piece.source.variables[name], like)
        if factor == 1 and not shift:
            return values
        return factor * values.astype(float) + shift

    def _conversion(self, header: Header, like: Field) -> tuple[float, float]:
        if header.units == like.units or like.name in self.reading.units:
            return 1, 0
        if (found := units.conversion(header.units, like.units)) is None:
            raise InputError(
                f"{like.name} is in {header.units} in {self.source}, and in {like.units} in "
                f"{like.source}. Convert one, or if they are the same, say so with "
                f"`units: {{{like.name}: {like.units}}}`."
            )
        factor, shift = found
        return factor, 0 if self.are_increments else shift


def agree(a: Array, b: Array, step: float = 0) -> bool:
    """Whether two copies of a record are the same, but for rounding and a packing of this step."""
    return bool(np.allclose(a, b, rtol=RESTART_ROUNDING, atol=step, equal_nan=True))


def other_clock(source: str, clock: Clock, first: str, wanted: Clock) -> InputError:
    """The refusal of two sources whose times cannot be matched."""
    return InputError(
        f"The times of {source} are {clock}, and those of {first} are {wanted}. Give them the same "
        "units, or name the calendar of all with `calendar`."
    )


def are_other_tiles(a: Piece, b: Piece) -> bool:
    """Whether two pieces are different tiles, by their numbers alone."""
    return bool(a.tile and b.tile and a.tile != b.tile)


def _by_tile(name: str, records: list[Record]) -> Tiles:
    if len(records) == 1:
        return [records]
    tiles: Tiles = []
    for record in sorted(records, key=lambda record: record.piece.tile):
        piece, index = record
        for tile in tiles:
            other, at = tile[0]
            if not are_other_tiles(piece, other) and same_place(
                piece.grid(name, index), other.grid(name, at)
            ):
                tile.append(record)
                break
        else:
            tiles.append([record])
    # What has no place, such as a counter or a global mean, may be in every tile.
    return tiles if piece.grid(name, index).dims or not piece.tile else tiles[:1]
