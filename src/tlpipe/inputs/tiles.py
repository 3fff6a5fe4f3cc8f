"""Joining the tiles of a field, so that a point that several hold is counted once."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from tlpipe.inputs.arranging import places, points, same_place, slack
from tlpipe.inputs.grids import Coordinate, Grid

Origin = Mapping[str, int]  # where the file's attributes put a tile's first point in the whole


class TileError(Exception):
    """Why these are not the tiles of one grid."""


class Join(NamedTuple):
    """The grid that tiles make together, and the way to fill it."""

    grid: Grid
    # It takes each tile's values, and how far those of a shared point may differ.
    assemble: Callable[[Iterable[np.ndarray], float], np.ndarray]
    covered: int  # the points that a tile holds. Ocean models leave out tiles that are all land
    how: str


def joined(stored: Sequence[Grid], origins: Sequence[Origin]) -> Join:
    """Join tiles on these grids, or raise TileError. No field is read."""
    tiles = _with_levels([grid.in_order for grid in stored])
    if any(set(tile.dims) != set(tiles[0].dims) for tile in tiles):
        raise TileError(f"their dimensions differ: {', '.join(map(str, dict.fromkeys(tiles)))}")
    dims = tiles[0].dims
    tiles = [replace(t, dims=dims, shape=tuple(t.sizes[dim] for dim in dims)) for t in tiles]
    grid, layout, spots, how = _on_axes(tiles, origins) or _side_by_side(tiles)
    counts = np.zeros(layout, np.int8)
    for spot in spots:
        counts[spot] += 1
    overlap, shapes = counts.max() > 1, [counts[spot].shape for spot in spots]

    def assemble(parts: Iterable[np.ndarray], step: float) -> np.ndarray:
        whole = np.empty(0)
        for part, own, spot, shape in zip(parts, stored, spots, shapes, strict=True):
            part = part.transpose([own.dims.index(d) for d in dims if d in own.dims]).reshape(shape)
            if not whole.size:
                whole = np.full(layout, np.nan, np.result_type(part, np.float32))
            if overlap:
                held, rounding = whole[spot], 1e-6 * np.fmax.reduce(abs(part), None)
                with np.errstate(invalid="ignore"):
                    if (abs(held - part) > step + rounding).any():
                        raise TileError("they have different values where they overlap")
                part = np.where(np.isnan(held), part, held)
            whole[spot] = part
        return whole.reshape(grid.shape)

    return Join(grid, assemble, int(np.count_nonzero(counts)), how)


# The whole grid, the shape in which it is filled, each tile's index in that, and words for it.
Plan = tuple[Grid, tuple[int, ...], list[Any], str]


def _with_levels(tiles: list[Grid]) -> list[Grid]:
    """A file for each level has it as a lone number, which here becomes a dimension."""
    lone = [next((c for c in t.coords if c.kind == "level" and not c.dims), None) for t in tiles]
    levels = [c for c in lone if c]
    if len(levels) < len(tiles) or len({c.values.item() for c in levels}) == 1:
        return tiles
    dim = levels[0].name
    axes = [replace(c, dims=(dim,), values=c.values.reshape(1)) for c in levels]
    return [
        Grid((dim, *t.dims), (1, *t.shape), (axis, *(c for c in t.coords if c.dims)), dim)
        for t, axis in zip(tiles, axes, strict=True)
    ]


def _on_axes(tiles: list[Grid], origins: Sequence[Origin]) -> Plan | None:
    """Where each tile is a block of a larger array."""
    first, along = tiles[0], {}
    for dim in first.dims:
        if (found := _indices(dim, tiles, origins)) is None:
            return None
        along[dim] = found
    if len({tuple(along[d][i].tobytes() for d in first.dims) for i in range(len(tiles))}) < len(
        tiles
    ):
        return None
    sizes = {dim: int(max(map(np.max, each))) + 1 for dim, each in along.items()}

    def spots(dims: Sequence[str]) -> list[Any]:
        return [_block([along[dim][i] for dim in dims]) for i in range(len(tiles))]

    coords = [c for c in first.coords if not c.dims]
    for each in _common(tiles):
        dims = tuple(dim for dim in first.dims if any(dim in c.dims for c in each))
        whole = np.full([sizes[dim] for dim in dims], np.nan)
        pairs = list(
            zip(spots(dims), (c.spread(dims, _values(c, each[0])) for c in each), strict=True)
        )
        for spot, values in pairs:
            whole[spot] = values
        made = _like(each, dims, whole)
        gaps = (np.fmax.reduce(abs(whole[spot] - values), None) for spot, values in pairs)
        limit = slack(each[0], made)
        if not any(min(gap, abs(gap - 360)) > limit for gap in gaps):
            coords.append(made)
        elif not each[0].counts or made.kind:  # and not each tile's own count of its points
            return None
    grid = Grid(first.dims, tuple(sizes.values()), tuple(coords), first.level)
    return grid, grid.shape, spots(first.dims), "joined by their coordinates"


def _indices(dim: str, tiles: list[Grid], origins: Sequence[Origin]) -> list[np.ndarray] | None:
    """Of each tile's points along one dimension of the whole."""
    own = [np.arange(tile.sizes[dim]) for tile in tiles]
    axes = [c for tile in tiles for c in tile.along(dim)[:1] if c.is_numeric]
    if all(dim in origin for origin in origins) and all(c.counts for c in axes):
        least = min(origin[dim] for origin in origins)
        return [origin[dim] - least + index for origin, index in zip(origins, own, strict=True)]
    if len(axes) < len(tiles) or len(set(axes)) == 1:
        return own if len(set(map(len, own))) == 1 else None
    if {"lat", "lon"} <= {c.kind for c in tiles[0].along(dim)}:
        return None
    like = min(axes, key=lambda c: c.kind == "lon")
    values = [places(c, like) if like.kind == "lon" else _values(c, like) for c in axes]
    every, within = np.sort(np.concatenate(values)), max(slack(c, like) for c in axes)
    union = every[np.diff(every, prepend=-np.inf) > within]
    found = [np.searchsorted(union, each - within) for each in values]
    if not np.isfinite(union).all() or any(len(set(index)) < len(index) for index in found):
        return None
    jumps = max(np.count_nonzero(np.diff(np.sort(index)) > 1) for index in found)
    if tiles[0].axis(dim) and jumps > (like.kind == "lon"):
        raise TileError(f"their points along {dim} lie between one another")
    return found


def _block(indices: list[np.ndarray]) -> Any:
    if all((np.diff(index) == 1).all() for index in indices):
        return tuple(slice(index[0], index[-1] + 1) for index in indices)
    return np.ix_(*indices)


def _side_by_side(tiles: list[Grid]) -> Plan:
    """Along a new dimension `tile`, or as one row of points if they differ in size or share any."""
    column, flats = tiles[0].only([tiles[0].level]), [tile.horizontal for tile in tiles]
    for tile in tiles:
        if not same_place(other := tile.only([tile.level]), column) or not all(
            np.allclose(places(c, d), places(d, d))
            for c in other.coords
            if c.is_numeric and (d := column.coordinate(c.name))
        ):
            raise TileError("they differ both in their levels and in their places")
    common = [each for each in _common(flats) if not each[0].counts or each[0].kind]
    marks = [each for each in common if each[0].kind] or common
    is_placed = {dim for each in marks for c in each for dim in c.dims} >= {
        dim for flat in flats for dim, size in flat.sizes.items() if size > 1
    } and not any(same_place(a, b) for a, b in combinations(flats, 2))
    owner = np.repeat(np.arange(len(tiles)), [flat.size for flat in flats])
    source = np.arange(owner.size)  # for each point, the first that is at its place
    if is_placed:
        where = [points(flat, [(e[i], e[0]) for e in marks]) for i, flat in enumerate(flats)]
        _require_apart(flats, where)
        rounded = np.concatenate(where).round(7)
        _, firsts, kinds = np.unique(rounded, True, True, axis=0)
        source = np.where(owner[firsts[kinds]] == owner, source, firsts[kinds])
    kept = source == np.arange(owner.size)
    target, sizes = (np.cumsum(kept) - 1)[source], {"point": int(kept.sum())}
    if kept.all() and len({flat.shape for flat in flats}) == 1:
        sizes = {"tile": len(tiles)} | flats[0].sizes
    coords = []
    for each in common if is_placed else []:
        spread = (
            np.broadcast_to(c.spread(flat.dims, _values(c, each[0])), flat.shape).ravel()
            for c, flat in zip(each, flats, strict=True)
        )
        values = np.concatenate(list(spread))[kept].reshape(list(sizes.values()))
        coords.append(_like(each, tuple(sizes), values))
    sizes = column.sizes | sizes
    grid = Grid(tuple(sizes), tuple(sizes.values()), (*column.coords, *coords), column.level)
    spots = [(slice(None), *_block([target[owner == i]])) for i in range(len(tiles))]
    how = "joined by their points" if is_placed else "side by side, with every point of each"
    return grid, (column.size, int(kept.sum())), spots, how


def _require_apart(flats: list[Grid], where: list[np.ndarray]) -> None:
    """A nest lies within its parent, between its points."""
    if any(len(flat.dims) != 2 or min(flat.shape) < 3 for flat in flats):
        return
    middles = [
        each.reshape(*flat.shape, -1)[flat.shape[0] // 2, flat.shape[1] // 2]
        for flat, each in zip(flats, where, strict=True)
    ]
    for i, each in enumerate(where):
        within = ((each.min(0) < middles) & (middles < each.max(0))).all(1)
        for j in np.flatnonzero(within & (np.arange(len(where)) != i)):
            gaps = np.linalg.norm(each - middles[j], axis=1)
            spacing = np.partition(np.linalg.norm(each - each[gaps.argmin()], axis=1), 1)[1]
            if 0 < gaps.min() < 0.9 * spacing:
                raise TileError("one lies within another, as a nest does")


def _common(tiles: list[Grid]) -> list[list[Coordinate]]:
    """Each coordinate that all have."""
    names = [c.name for c in tiles[0].coords if c.dims and c.is_numeric]
    found = [[c for tile in tiles if (c := tile.coordinate(name))] for name in names]
    return [each for each in found if len(each) == len(tiles)]


def _values(c: Coordinate, like: Coordinate) -> np.ndarray:
    return c.degrees if {c.kind, like.kind} & {"lat", "lon"} else places(c, like)


def _like(parts: list[Coordinate], dims: tuple[str, ...], values: np.ndarray) -> Coordinate:
    first = parts[0]
    attrs = {**first.attrs, "units": "degrees"} if first.units.startswith("rad") else first.attrs
    dtype = first.values.dtype if first.values.dtype.kind == "f" else float
    return replace(first, dims=dims, values=values.astype(dtype), attrs=attrs)
