"""Laying the values of one grid on another that has the same points, by their coordinates."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tlpipe.inputs import units
from tlpipe.inputs.grids import Coordinate, Grid
from tlpipe.numerics.arrays import Array

SAME_PLACE = 1e-3  # coordinates are the same within this share of the mean spacing
Arrangement = Callable[[np.ndarray], np.ndarray]
Pair = tuple[Coordinate, Coordinate]


class GridError(Exception):
    """Two grids differ. It says what the first has, and what the second has in its place."""

    def __init__(self, found: str, wanted: str) -> None:
        super().__init__(found, wanted)
        self.found, self.wanted = found, wanted


def arrangement(given: Grid, wanted: Grid, within: float = SAME_PLACE) -> Arrangement:
    """The function that takes values on the given grid, and returns them on the wanted one."""
    if given == wanted:
        return lambda values: values
    try:
        return _by_axes(given, wanted, within)
    except GridError:
        if by_points := _by_points(given, wanted, within):
            return by_points
        raise


def same_place(a: Grid, b: Grid) -> bool:
    """Whether two grids have the same points, in whatever order."""
    if a == b or a.size != b.size:
        return a == b
    # Most pairs of tiles are told apart at once by their centres.
    for c in a.coords:
        if c.is_numeric and (d := b.coordinate(c.name)) and d.is_numeric and c.units == d.units:
            (here, reach), (there, _) = c.centre, d.centre
            if c.kind == d.kind and abs(here - there) > reach:
                return False
    try:
        arrangement(a, b)
    except GridError:
        return False
    return True


def paired_dims(given: Grid, wanted: Grid) -> dict[str, str]:
    """The wanted dimension for each given one whose name or coordinates tell which it is."""
    pairs = {dim: dim for dim in given.dims if dim in wanted.dims}
    for c in given.coords:
        alike = [d for d in wanted.coords if d.name == c.name]
        alike += [d for d in wanted.coords if c.kind and d.kind == c.kind]
        for d in (d for d in alike if d.values.shape == c.values.shape or len(c.dims) == 1):
            for ours, theirs in zip(c.dims, d.dims, strict=False):
                if len(c.dims) == len(d.dims) and theirs not in pairs.values():
                    pairs.setdefault(ours, theirs)
    for ours in given.dims:
        for theirs in (dim for dim in wanted.dims if dim not in pairs.values()):
            are_levels = (ours, theirs) == (given.level, wanted.level)
            if are_levels or "" != given.axis(ours) == wanted.axis(theirs):
                pairs.setdefault(ours, theirs)
    return pairs


def places(c: Coordinate, like: Coordinate) -> np.ndarray:
    """Its values in the units of another, and with longitudes from about 0 to 360."""
    if not (c.is_numeric and like.is_numeric):
        return c.values.astype(str)
    if {c.kind, like.kind} & {"lat", "lon"}:
        return (c.degrees + SAME_PLACE) % 360 if "lon" in (c.kind, like.kind) else c.degrees
    ours, theirs = units.parse(c.units), units.parse(like.units)
    is_other_size = ours and theirs and ours.powers and ours.powers == theirs.powers
    return c.values.astype(float) * (ours.scale / theirs.scale if is_other_size else 1)  # type: ignore[union-attr]


def slack(c: Coordinate, d: Coordinate, within: float = SAME_PLACE) -> float:
    """How far apart the `places` of one point may be."""
    values = d.degrees if d.kind in ("lat", "lon") else d.values.astype(float)
    if not (known := values[np.isfinite(values)]).size:
        return 0.0
    precision = sum(np.finfo(e.values.dtype).eps for e in (c, d) if e.values.dtype.kind == "f")
    largest = 360 if d.kind == "lon" else abs(known).max()
    return float(precision * largest + within * np.ptp(known) / max(values.shape, default=1))


def points(grid: Grid, pairs: list[Pair]) -> Array:
    """(point, coordinate) of the first of each pair, in units of the second's range.

    A longitude takes two columns, so that it wraps around.
    """
    columns = []
    for c, like in pairs:
        values = np.broadcast_to(c.spread(grid.dims, places(c, like)), grid.shape).ravel()
        if like.kind in ("lat", "lon"):
            columns += [np.sin(np.radians(values)), np.cos(np.radians(values))]
        else:
            columns.append(values / (np.nanmax(abs(like.values)) or 1))
    return np.nan_to_num(np.transpose(columns), nan=-2)


def _by_axes(given: Grid, wanted: Grid, within: float) -> Arrangement:
    dims = paired_dims(given, wanted)
    # A dimension that nothing else tells is known by its size, if no other has that.
    left = [dim for dim in wanted.dims if dim not in dims.values() and wanted.sizes[dim] > 1]
    for dim in (dim for dim in given.dims if dim not in dims):
        if len(fitting := [d for d in left if wanted.sizes[d] == given.sizes[dim]]) == 1:
            dims[dim] = left.pop(left.index(fitting[0]))
    ours = {dims.get(dim, f"{dim} "): n for dim, n in given.sizes.items() if n > 1}
    if ours != {dim: n for dim, n in wanted.sizes.items() if n > 1}:
        raise GridError(f"the dimensions {given}", str(wanted))

    pairs, orders = _pairs(given, wanted, dims), {}
    for c, d in pairs:
        if len(c.dims) == 1 == len(d.dims) and c.dims[0] not in orders:
            there, here = (np.argsort(places(e, d), kind="stable") for e in (d, c))
            is_same = _is_same(places(c, d), c, d, within) or len(here) != len(there)
            orders[c.dims[0]] = None if is_same else here[np.argsort(there)]

    def arranged(values: np.ndarray, own: tuple[str, ...], to: tuple[str, ...]) -> np.ndarray:
        for axis, dim in enumerate(own):
            values = (
                values if (new_order := orders.get(dim)) is None else values.take(new_order, axis)
            )
        new = [dims.get(dim) for dim in own]
        order = sorted(range(len(own)), key=lambda i: to.index(new[i]) if new[i] in to else -1)
        return values.transpose(order).reshape([wanted.sizes[d] if d in new else 1 for d in to])

    for c, d in pairs:
        span = tuple(dim for dim in wanted.dims if dim in d.dims or dim in map(dims.get, c.dims))
        if not _is_same(arranged(places(c, d), c.dims, span), c, d, within, span):
            raise GridError(f"{c.name} {_range(c)}", f"{d.name} {_range(d)}")
    return lambda values: arranged(values, given.dims, wanted.dims)


def _pairs(given: Grid, wanted: Grid, dims: dict[str, str]) -> list[Pair]:
    """The coordinates that must agree: those with one name, or else of one kind or dimension."""
    pairs = [(c, d) for c in given.coords if (d := wanted.coordinate(c.name))]

    def is_like(c: Coordinate, d: Coordinate) -> bool:
        if c.kind in ("lat", "lon"):
            return c.kind == d.kind and c.attrs.get("standard_name", "")[:5] != "grid_"
        own = c.dims == (c.name,) and d.dims == (d.name,) and dims.get(c.name) == d.name
        levels = c.kind == d.kind == "level" and c.values.size == d.values.size == 1
        return (own and c.counts == d.counts) or (levels and (c.dims or d.dims) != ())

    for c in given.coords:
        for d in wanted.coords:
            if not any(c is a or d is b for a, b in pairs) and is_like(c, d):
                pairs.append((c, d))
    pairs.sort(key=lambda p: (p[1].counts and not p[1].kind, p[1].dims != (p[1].name,)))
    # A count of the points says nothing beside their places.
    placed = {dim for _, d in pairs if d.kind for dim in d.dims}
    return [(c, d) for c, d in pairs if d.kind or not (d.counts and placed & set(d.dims))]


def _by_points(given: Grid, wanted: Grid, within: float) -> Arrangement | None:
    """For points that have no axes in common, as on a mesh whose cells are in another order."""
    ours, theirs = given.horizontal, wanted.horizontal
    pairs = [(c, d) for c, d in _pairs(ours, theirs, {}) if c.is_numeric and d.is_numeric]
    if len(pairs) < 2 or ours.size != theirs.size or given.size != wanted.size:
        return None
    from scipy.spatial import KDTree

    tree, targets = KDTree(points(ours, pairs)), points(theirs, [(d, d) for _, d in pairs])
    gaps, found = tree.query(targets, 2)
    rounding = 4 * np.finfo(np.float32).eps
    if (gaps[:, 0] > within * gaps[:, 1] + rounding).any() or len(set(found[:, 0])) < ours.size:
        return None
    levels = arrangement(given.only([given.level]), wanted.only([wanted.level]), within)
    order = levels(np.arange(given.size // ours.size).reshape(given.only([given.level]).shape))
    flat = replace(wanted, dims=(*wanted.only([wanted.level]).dims, *theirs.dims))

    def arranged(values: np.ndarray) -> np.ndarray:
        if given.level:
            values = np.moveaxis(values, given.dims.index(given.level), 0)
        values = values.reshape(-1, ours.size)[np.ix_(order.ravel(), found[:, 0])]
        values = values.reshape([wanted.sizes[dim] for dim in flat.dims])
        return values.transpose([flat.dims.index(dim) for dim in wanted.dims])

    return arranged


def _is_same(
    values: np.ndarray, c: Coordinate, d: Coordinate, within: float, span: tuple[str, ...] = ()
) -> bool:
    """Whether these places of c are those of d."""
    wanted = d.spread(span, places(d, c if not c.is_numeric else d)) if span else places(d, d)
    if not span and values.shape != wanted.shape:
        return False
    if not (c.is_numeric and d.is_numeric):
        return bool((values == wanted.astype(str)).all())
    if c.kind == "lon" != d.kind:
        wanted = wanted + SAME_PLACE
    gaps = values - wanted
    if "lon" in (c.kind, d.kind):
        gaps = (gaps + 180) % 360 - 180
    return not (abs(gaps) > slack(c, d, within)).any()  # land may have no coordinates


def _range(c: Coordinate) -> str:
    values = c.values.ravel()
    form = "{:.7g}" if c.is_numeric else "{}"
    return f"from {form.format(values[0])} to {form.format(values[-1])}"
