"""The weight of each value of a field: from variables of the run, or else from its latitudes."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from tlpipe.errors import InputError
from tlpipe.inputs.arranging import Arrangement, GridError, arrangement, paired_dims, places
from tlpipe.inputs.grids import Coordinate, Grid
from tlpipe.inputs.runs import Field, Run
from tlpipe.numerics.arrays import Array

Names: TypeAlias = str | Sequence[str]
Choice: TypeAlias = Mapping[str, Names] | Names | None
PLAIN = "cos_latitude", "none"  # values of `weights` that name no variable
NEAR_ONE = 10  # weights whose mean is within this factor of 1 may stand beside a weight of 1
MOST_DISTORTION = 1.5  # beyond this, cos(latitude) is no measure of a curvilinear grid's cells


@dataclass(frozen=True)
class Factor:
    """A variable of the run that weighs a field, on some of its dimensions."""

    field: Field
    onto: Grid
    beside: str


@dataclass(frozen=True)
class Weight:
    """How a field's values are weighed. Equal ones have equal values, so fields can share those."""

    grid: Grid
    factors: tuple[Factor, ...] = ()
    latitude: Coordinate | None = None
    by_spacing: bool = False  # whether the areas are found from the latitudes and longitudes
    times: float = 1

    def moves(self, run: Run) -> bool:
        """Whether it differs from one time to the next."""
        is_timed = any(factor.field.name in run.fields for factor in self.factors)
        return is_timed or bool(self.latitude and self.latitude.moves)

    def on(self, grid: Grid) -> "Weight":
        """The same on a grid that has moved."""
        return replace(
            self, grid=grid, latitude=self.latitude and grid.coordinate(self.latitude.name)
        )

    def values(self, run: Run, time: float | None = None) -> Array:
        """The weights at this time, in a shape that broadcasts with the grid."""
        w = np.full([1] * len(self.grid.dims), self.times, float)
        if (lat := self.latitude) is not None:
            areas = _areas(self.grid, lat) if self.by_spacing else np.cos(np.radians(lat.degrees))
            w = w * lat.spread(self.grid.dims, np.nan_to_num(areas).clip(0))
        for factor in self.factors:
            own, onto = factor.field, factor.onto
            is_timed = own.name in run.fields and len(run.records(own.name)) > 1
            if is_timed and time is not None and not run.has([own.name], np.array([time]))[0]:
                raise InputError(
                    f"The weights {own.name} vary in time, and {run.source} lacks them at "
                    f"{run.clock.text(time)}. Store them with the fields, or name other `weights`."
                )
            values = _laid(own.grid, onto)(run.read(own.name, time, own, factor.beside))
            if (values < 0).any():
                raise InputError(f"The weights {own.name} in {run.source} are negative in places.")
            w = w * np.nan_to_num(values).reshape([onto.sizes.get(d, 1) for d in self.grid.dims])
        return w

    def __str__(self) -> str:
        words = [factor.field.name for factor in self.factors]
        if lat := self.latitude:
            words += [f"areas from {lat.name}" if self.by_spacing else f"cos({lat.name})"]
        return " × ".join(words + [f"{self.times:.3g}"] * (self.times != 1 or not words))


def weights(run: Run, names: Sequence[str], given: Choice, notes: list[str]) -> dict[str, Weight]:
    """The weights of these fields. `given` is the key `weights`; `notes` gains warnings."""
    grids = {name: run.field(name).grid for name in names}
    plain = next((w for w in PLAIN if given in (w, [w]) and not run.holds(w)), None)
    if plain == "none":
        return {name: Weight(grid) for name, grid in grids.items()}
    if isinstance(given, Mapping):
        found = {n: [_factor(run, w, n) for w in listed(given.get(n, []))] for n in names}
    elif given and not plain:
        found = _where_they_fit(run, names, listed(given))
    else:
        found = {
            n: [_factor(run, w, n) for w in measure(run, n) if not plain and run.holds(w)]
            for n in names
        }
    chosen = {
        name: Weight(grids[name], tuple(factors)) if factors else _by_latitude(grids[name], plain)
        for name, factors in found.items()
    }
    return _balanced(run, chosen, notes if given else None)


def measure(run: Run, name: str) -> list[str]:
    """The variable that the field's `cell_measures` names for its area, or else for its volume."""
    stated = dict(
        re.findall(r"(\w+):\s*(\S+)", str(run.field(name).header.attrs.get("cell_measures")))
    )
    return [stated[kind] for kind in ("area", "volume") if kind in stated][:1]


def listed(names: Names) -> list[str]:
    """One name or several, as a list."""
    return [names] if isinstance(names, str) else list(names)


def _where_they_fit(run: Run, names: Sequence[str], given: list[str]) -> dict[str, list[Factor]]:
    found: dict[str, list[Factor]] = {name: [] for name in names}
    for weight in given:
        faults = []
        for name in names:
            try:
                found[name].append(_factor(run, weight, name))
            except InputError as fault:
                faults.append(fault)
        if len(faults) == len(names):
            raise faults[0]
    return found


def _factor(run: Run, weight: str, name: str) -> Factor:
    """Fields on one grid get equal factors, unless each one's file has its own of this name."""
    grid, own = run.field(name).grid, run.field(weight, name)
    beside = name if own.grid != run.field(weight).grid else ""
    own = run.field(weight, beside)
    dims = paired_dims(own.grid, grid)
    options = [grid.only(dims.values())]
    if any(size > 1 and dim not in dims for dim, size in own.grid.sizes.items()):
        options = [grid.horizontal, grid] * any(c.kind == "lat" for c in own.grid.coords)
    fault = f"the dimensions {own.grid}", str(grid)
    for onto in options:
        try:
            _laid(own.grid, onto)
            return Factor(own, onto, beside)
        except GridError as error:
            fault = error.found, error.wanted
    raise InputError(
        f"The weights {weight} have {fault[0]}, which does not match {fault[1]} of {name} in "
        f"{run.source}. Give them on its grid, or name others with `weights`."
    )


def _laid(own: Grid, onto: Grid) -> Arrangement:
    """NEMO's file of the mesh has the places of cell centres, also for the sizes at their edges."""
    try:
        return arrangement(own, onto)
    except GridError:
        near = [c for c in own.coords if (d := onto.coordinate(c.name)) and _is_staggered(c, d)]
        if not near:
            raise
        return arrangement(replace(own, coords=tuple(c for c in own.coords if c not in near)), onto)


def _is_staggered(c: Coordinate, d: Coordinate) -> bool:
    if not (c.is_curvilinear and c.kind and c.values.shape == d.values.shape):
        return False
    ours, theirs = places(c, d), places(d, d)
    steps = sum(np.nanmedian(abs(np.diff(theirs, axis=a))) for a in range(theirs.ndim))
    return bool(np.nanmedian(abs(ours - theirs)) <= 0.6 * steps)


def _by_latitude(grid: Grid, plain: str | None) -> Weight:
    """The points of a mesh have a latitude too, but it says nothing of their areas."""
    lons = {c.dims for c in grid.coords if c.kind == "lon"}
    lats = [c for c in grid.coords if c.kind == "lat" and c.dims]
    axes = [c for c in lats if not c.is_curvilinear and len(c.dims) == 1 and c.dims not in lons]
    maps = [c for c in lats if c.is_curvilinear and not plain]
    if axes or not maps:
        return Weight(grid, latitude=axes[0] if axes else None)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = _areas(grid, maps[0]) / np.cos(np.radians(maps[0].degrees))
    least, most = np.percentile(ratios, [5, 95])
    return Weight(grid, latitude=maps[0], by_spacing=bool(most > MOST_DISTORTION * least > 0))


def _areas(grid: Grid, lat: Coordinate) -> Array:
    """With a mean of 1, from the points' spacing. They are NaN unless the grid is smooth."""
    lon = next((c for c in grid.coords if c.kind == "lon" and c.dims == lat.dims), None)
    if lon is None or len(lat.dims) < 2 or min(lat.values.shape[-2:]) < 2:
        return np.full(lat.values.shape, np.nan)
    phi, lam = np.radians(lat.degrees), np.radians(lon.degrees)
    r = np.array([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])
    signed = (np.cross(np.gradient(r, axis=-2), np.gradient(r, axis=-1), axis=0) * r).sum(0)
    is_smooth = (abs(np.sign(signed).mean((-2, -1))) > 0.99).all()
    return abs(signed) / abs(signed).mean() if is_smooth else np.full(signed.shape, np.nan)


def _balanced(run: Run, chosen: dict[str, Weight], notes: list[str] | None) -> dict[str, Weight]:
    """A field that lacks the areas or the thicknesses of the others gets their mean in its place.

    `notes` is None for the default weights, of which none is to outweigh another by its unit.
    """

    def mean(weight: Weight) -> float:
        values = weight.values(run)
        return float(values[values > 0].mean()) if values.any() else 1

    def part(weight: Weight, is_vertical: bool) -> Weight:
        own = (f for f in weight.factors if is_vertical == (set(f.onto.dims) <= {f.onto.level}))
        return Weight(weight.grid, tuple(own))

    for is_vertical in False, True:
        having = {p for w in chosen.values() if (p := part(w, is_vertical)).factors}
        lacking = [
            name
            for name, w in chosen.items()
            if not part(w, is_vertical).factors
            if not is_vertical or (w.grid.level and not any(f.onto.level for f in w.factors))
        ]
        if notes is None and (areas := {w for w in having if not w.factors[0].onto.level}):
            lacking += [name for name, w in chosen.items() if w in having - areas]  # volumes
            having = areas
        if not (having and lacking):
            continue
        typical = sum(sorted(map(mean, having))) / len(having)
        if notes is not None and 1 / NEAR_ONE < typical < NEAR_ONE:
            continue
        for name in lacking:
            w = chosen[name]
            own = 1 if is_vertical else mean(replace(w, factors=w.factors * (notes is None)))
            chosen[name] = replace(w, times=w.times * typical / own)
        if notes is not None:
            notes.append(
                f"No {'thickness' if is_vertical else 'area'} under `weights` fits "
                f"{', '.join(lacking)}, so the mean of the others' weights, {typical:.3g}, stands "
                "in. Give each variable its own."
            )
    return chosen
