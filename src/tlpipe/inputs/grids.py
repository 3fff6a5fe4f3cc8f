"""Where a field's values lie: its dimensions, their coordinates, and which of them is the level."""

import hashlib
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
import xarray as xr

from tlpipe.inputs import units
from tlpipe.numerics.arrays import Array

HORIZONTAL = {
    "lat": re.compile(r"lat|lats|latitude|g\d_lat_\d+|lat_\d+|degrees?_?n(orth)?"),
    "lon": re.compile(r"lon|lons|longitude|g\d_lon_\d+|lon_\d+|degrees?_?e(ast)?"),
}
# The names that NEMO, WRF, MOM, POP, ROMS, FVCOM and MPAS give them.
OF_MODELS = re.compile(
    r"(?:nav_|x|geo|[tu])?(lat|lon)g?(_(rho|psi|[uvm]|grid_\w)|c|cell|edge|vertex)?"
)
VERTICAL = re.compile(
    r".*(lev|layer|depth|height|altitude|pressure|sigma|isobaric|hybrid|bottom_top|vert(?!ex|ices)).*"
    r"|n?[zk]|z_?[a-z]|z[mul]d?\d+|zp1|s_(rho|w)|s[tw]_ocean|p(res|full|half)?|siglay"
)
_COORDINATES: WeakValueDictionary[object, "Coordinate"] = WeakValueDictionary()


@dataclass(frozen=True, eq=False)
class Coordinate:
    """The values that place the points along some dimensions of one record."""

    name: str
    dims: tuple[str, ...]
    values: np.ndarray
    attrs: Mapping[str, Any]
    is_curvilinear: bool = False  # whether it was stored for each point of two dimensions
    moves: bool = False  # whether it was stored for each time

    @staticmethod
    def shared(
        name: str, dims: tuple[str, ...], values: np.ndarray, attrs: Mapping[str, Any], moves: bool
    ) -> "Coordinate":
        """One object for all files that have it, so that grids are compared and held only once."""
        values = values.astype(str) if values.dtype.kind in "OS" else values
        digest = hashlib.sha1(values.tobytes(), usedforsecurity=False).digest()
        said = tuple(str(attrs.get(key)) for key in ("units", "standard_name", "axis", "positive"))
        key = name, dims, values.shape, values.dtype, digest, said, moves
        if found := _COORDINATES.get(key):
            return found
        is_curvilinear = values.ndim > 1
        if values.ndim == 2 and min(values.shape) > 1:  # a regular grid may repeat its axes
            for axis in 0, 1:
                if (values == values.take([0], axis)).all():
                    dims, values = (dims[1 - axis],), values.take(0, axis)
                    break
        made = Coordinate(name, dims, values, attrs, is_curvilinear, moves)
        return _COORDINATES.setdefault(key, made)

    @cached_property
    def units(self) -> str:
        return str(self.attrs.get("units", "")).strip()

    @cached_property
    def is_numeric(self) -> bool:
        return self.values.dtype.kind in "iuf"

    @cached_property
    def counts(self) -> bool:
        """Whether it only numbers the points."""
        if not self.is_numeric or self.values.ndim != 1 or not self.values.size:
            return False
        is_first = self.values[0] in (0, 1) or self.name.startswith("grid_")
        return bool(is_first and self.values[0] % 1 == 0 and (np.diff(self.values) == 1).all())

    @cached_property
    def kind(self) -> str:
        """One of "lat", "lon", "level" and "". FV3 counts points in degrees, and others use km."""
        kind = horizontal_kind(self.name, self.attrs) if self.is_numeric else ""
        if not kind:
            return "level" * is_vertical(self.name, self.attrs)
        is_named = horizontal_kind(self.name, {"standard_name": self.attrs.get("standard_name")})
        if self.counts and not is_named and self.values[0] > 0:
            return ""
        most = np.fmax.reduce(abs(self.degrees), None, initial=0)
        return kind if most <= {"lat": 90.001, "lon": 720}[kind] else ""

    @property
    def degrees(self) -> Array:
        """Its values, converted if they are in radians."""
        values = self.values.astype(float)
        return np.degrees(values) if self.units.startswith("rad") else values

    @cached_property
    def centre(self) -> tuple[complex, float]:
        """Its mean, and a distance from that which is far above rounding."""
        values = np.exp(1j * np.radians(self.degrees)) if self.kind == "lon" else self.degrees
        mean = values.mean()
        return complex(mean), float(0.01 * abs(values - mean).max() + 1e-5 * abs(mean))

    def spread(self, dims: tuple[str, ...], values: np.ndarray | None = None) -> np.ndarray:
        """Its values, or others of its shape, so that they broadcast with these dimensions."""
        return xr.Variable(self.dims, self.values if values is None else values).set_dims(dims).data


@dataclass(frozen=True)
class Grid:
    """The dimensions of one record of a field, with their coordinates."""

    dims: tuple[str, ...]
    shape: tuple[int, ...]
    coords: tuple[Coordinate, ...] = ()
    level: str | None = None

    @staticmethod
    def of(
        sizes: Mapping[str, int], coords: Collection[Coordinate], roles: Mapping[str, str]
    ) -> "Grid":
        """A grid with its level: the dimension that says so, or else the shortest of three."""
        grid = Grid(tuple(sizes), tuple(sizes.values()), tuple(coords))
        free = [dim for dim in sizes if dim not in roles]
        levels = [dim for dim in sizes if roles.get(dim) == "level"]
        for dim in free:
            own = grid.coordinate(dim)
            levels += [dim] * is_vertical(dim, own.attrs if own else {})
        levels += [d for d in free if any(c.kind == "level" and c.dims == (d,) for c in coords)]
        if len(sizes) > 2:
            levels += sorted((dim for dim in free if not grid.axis(dim)), key=sizes.__getitem__)
        return replace(grid, level=levels[0] if levels else None)

    @cached_property
    def sizes(self) -> dict[str, int]:
        return dict(zip(self.dims, self.shape, strict=True))

    @property
    def size(self) -> int:
        return prod(self.shape)

    @cached_property
    def in_order(self) -> "Grid":
        """The same grid with the level first, and y and x last."""
        places = {"": 0, "Y": 1, "X": 2}
        dims = sorted(self.dims, key=lambda d: -1 if d == self.level else places[self.axis(d)])
        return replace(self, dims=tuple(dims), shape=tuple(self.sizes[dim] for dim in dims))

    def only(self, dims: Collection[str | None]) -> "Grid":
        """The part of the grid along these dimensions."""
        kept = tuple(dim for dim in self.dims if dim in dims)
        coords = tuple(c for c in self.coords if c.dims and set(c.dims) <= set(kept))
        level = self.level if self.level in kept else None
        return Grid(kept, tuple(self.sizes[dim] for dim in kept), coords, level)

    @cached_property
    def horizontal(self) -> "Grid":
        """The grid of one level."""
        return self.only(set(self.dims) - {self.level})

    def coordinate(self, name: str) -> Coordinate | None:
        """The coordinate with this name, if there is one."""
        return next((c for c in self.coords if c.name == name), None)

    def along(self, dim: str) -> list[Coordinate]:
        """The coordinates of this dimension alone, with the one that says most of a place first."""
        found = [c for c in self.coords if c.dims == (dim,)]
        return sorted(found, key=lambda c: (c.counts and not c.kind, c.name != dim, not c.kind))

    def axis(self, dim: str) -> str:
        """X or Y, if the dimension is known to be horizontal."""
        own = self.coordinate(dim)
        marks = {dim.upper(), horizontal_kind(dim, {}), own and str(own.attrs.get("axis"))}
        marks |= {c.kind for c in self.along(dim)}
        return "X" if marks & {"X", "lon"} else "Y" if marks & {"Y", "lat"} else ""

    def labels(self, dim: str) -> xr.DataArray:
        """The dimension's coordinate, or else a count."""
        own = self.coordinate(dim)
        if own is None or own.dims != (dim,):
            return xr.DataArray(np.arange(self.sizes[dim]), dims=dim, name=dim)
        return xr.DataArray(own.values, dims=dim, name=dim, attrs=dict(own.attrs))

    def __str__(self) -> str:
        return f"({', '.join(f'{dim}: {size}' for dim, size in self.sizes.items())})"


def horizontal_kind(name: str, attrs: Mapping[Any, Any]) -> str:
    """The word "lat" or "lon" if a variable's name or attributes say so, and else ""."""
    stated = str(attrs.get("units", "")).lower()
    words = name.lower(), str(attrs.get("standard_name")).removeprefix("grid_"), stated
    found = OF_MODELS.fullmatch(words[0])
    for kind, pattern in HORIZONTAL.items():
        if (found and found[1] == kind) or any(map(pattern.fullmatch, words)):
            unit = None if stated.startswith("deg") else units.parse(stated)
            return "" if unit and unit.powers else kind
    return ""


def is_vertical(name: str, attrs: Mapping[Any, Any]) -> bool:
    """Whether a variable's name or attributes say that it is a level."""
    if attrs.get("axis") == "Z" or "positive" in attrs:
        return True
    return any(VERTICAL.fullmatch(str(w).lower()) for w in (name, attrs.get("standard_name", "")))
