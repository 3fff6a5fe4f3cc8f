"""A GRIB file's messages as variables, with a source for each member, start and valid time."""

from collections import defaultdict
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from tlpipe.errors import InputError
from tlpipe.inputs import messages
from tlpipe.inputs.sources import Header, Index, Source

Levels = dict[float, list[messages.Header]]
Coordinates = dict[str, tuple[tuple[str, ...], np.ndarray, dict[str, Any]]]
LAYERED = "pressure", "hybrid"  # types of level that come in series


def records(path: Path) -> list[Source]:
    """A source for each member, start and valid time. No values are read."""
    headers, _ = messages.index(path)
    kinds = defaultdict(set)
    for h in headers:
        kinds[h.name].add((h.level_type, h.instant))
    found: dict[tuple[int, str, str], dict[str, Levels]] = defaultdict(lambda: defaultdict(dict))
    for h in headers:
        name = f"code_{h.code}" if h.name == "unknown" else h.name
        if len(kinds[h.name]) > 1 and (h.level_type, h.instant) != ("pressure", True):
            name += f"_{h.level_type}" + "_period" * (not h.instant)
        found[h.member, h.start, h.valid][name].setdefault(h.level, []).append(h)
    examples = {h.grid: h for h in headers}
    grid = cache(lambda key: _grid(path, examples[key], list(examples).index(key)))
    return [_record(path, *key, fields, grid) for key, fields in sorted(found.items())]


def _record(
    path: Path, member: int, start: str, valid: str, fields: dict[str, Levels], grid: Any
) -> Source:
    coords: Coordinates = {"number": ((), np.array(member), {})}
    for name, time in ("forecast_reference_time", start), ("valid_time", valid):
        coords[name] = (), np.array(datetime.fromisoformat(time), "M8[s]"), {}
    variables, level_dims = {}, dict[tuple[object, ...], str]()
    for name, levels in fields.items():
        every = [h for same in levels.values() for h in same]
        first = every[0]
        horizontal, order = grid(first.grid)
        coords |= horizontal
        dims = tuple(dict.fromkeys(dim for own, _, _ in horizontal.values() for dim in own))
        shape = order.shape
        if len(levels) > 1 or first.level_type in LAYERED:
            key = first.level_type, *sorted(levels)
            dim = level_dims.setdefault(key, f"level_{len(level_dims) + 1}".removesuffix("_1"))
            units = {"units": "hPa"} if first.level_type == "pressure" else {}
            coords[dim] = (dim,), np.array(sorted(levels)), units
            dims, shape = (dim, *dims), (len(levels), *shape)
        # The values come unpacked, and the encoding tells how coarsely they were packed.
        packed = (
            {"dtype": "i4", "scale_factor": step} if (step := max(h.step for h in every)) else {}
        )
        variables[name] = Header(dims, shape, np.dtype(float), {"units": first.units}, packed)

    def raw(name: str, index: Index) -> np.ndarray:
        if name in coords:
            return np.array(coords[name][1][index])
        levels = [fields[name][level] for level in sorted(fields[name])]
        if len(grids := {h.grid for same in levels for h in same}) > 1:
            raise InputError(f"{name} in {path} is on several grids. Leave it out with `ignore`.")
        layers = []
        for same in levels:
            first, *repeats = messages.flat_values(path, same)
            if not all(np.array_equal(first, other, equal_nan=True) for other in repeats):
                raise InputError(
                    f"{path} has {name} more than once for one member, time and level, with "
                    "different values. Select one with `grib_copy`, or leave it out with `ignore`."
                )
            layers.append(first[grid(*grids)[1]])
        return np.array(layers).reshape(variables[name].shape)[index]

    for name, (dims, values, attrs) in coords.items():
        variables[name] = Header.shared(dims, values.shape, values.dtype, attrs)
    return Source(str(path), variables, {}, raw, coords=set(coords))


def _grid(path: Path, header: messages.Header, count: int) -> tuple[Coordinates, np.ndarray]:
    """Its coordinates, and the index in a message of each point of the grid."""
    lat, lon, shape = messages.points(path, header)
    y, x, point = (f"{name}_{count + 1}".removesuffix("_1") for name in ("lat", "lon", "point"))
    order, dims = np.arange(lat.size), (point,)
    if shape:
        rows = len(np.unique(lat))
        is_regular = rows * len(np.unique(lon)) == lat.size
        order = np.lexsort((lon, lat)).reshape(rows, -1) if is_regular else order.reshape(shape)
        if is_regular:
            return {y: ((y,), lat[order[:, 0]], {}), x: ((x,), lon[order[0]], {})}, order
        dims = f"{point}_y", f"{point}_x"  # type: ignore[assignment]
    return {y: (dims, lat[order], {}), x: (dims, lon[order], {})}, order
