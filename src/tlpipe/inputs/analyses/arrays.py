"""The fields of a NetCDF file or a Zarr store."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from tlpipe.inputs.analyses import axes, names
from tlpipe.inputs.analyses.field import Contents, Field, spans
from tlpipe.inputs.analyses.grid import Grid
from tlpipe.inputs.analyses.level_names import levels_in_names
from tlpipe.inputs.analyses.times import Clock, with_its_time
from tlpipe.inputs.failures import failing_as
from tlpipe.numerics.arrays import Array

CHANNELS = "variable", "channel", "param"  # dimensions along which learned models stack fields


class Candidate(NamedTuple):
    name: str  # without any level in it
    match: names.Match
    variable: xr.DataArray
    levels: axes.Levels


class ArrayContents(Contents):
    def __init__(self, data: xr.Dataset, source: str, named: Mapping[str, str]) -> None:
        super().__init__(source)
        data = with_its_time(axes.with_coordinates(_unstacked(data)))
        candidates: dict[str, list[Candidate]] = {}
        in_names = levels_in_names(data)
        for key, variable in sorted(data.data_vars.items(), key=lambda item: -item[1].ndim):
            if variable.ndim < 2 or variable.dtype.kind not in "iuf":
                continue
            name, levels = str(key), axes.levels(variable, data)
            if key in in_names and (isinstance(levels, str) or len(levels.hPa) == 1):
                name, hPa = in_names[key]
                if isinstance(levels, str) or levels.dim is None:
                    levels = axes.Levels(None, np.array([hPa]))
            match = names.identify(name, variable.attrs, named)
            if isinstance(levels, str):
                if match:
                    self.passed_over.setdefault(match.quantity, (name, levels))
            elif match:
                candidates.setdefault(match.quantity, []).append(
                    Candidate(name, match, variable, levels)
                )
            else:
                self.unknown.append(name)
        clock = Clock(data, source)
        self._series = [
            Series(candidate, data, source, clock)
            for rivals in candidates.values()
            for candidate in _best(rivals)
        ]
        self.quantities = set(candidates)
        self.has_model_levels = any(series.levels.pressure for series in self._series)
        self.undated = max((int(np.isnat(s.valid).sum()) for s in self._series), default=0)

    def times(self) -> list[datetime]:
        times = np.unique(
            np.concatenate([np.array([], "M8[s]"), *(s.valid.ravel() for s in self._series)])
        )
        return list(times[~np.isnat(times)].tolist())

    def at(self, time: datetime) -> list[Field]:
        return [field for series in self._series for field in series.at(time)]


class Series:
    """One variable at all its times."""

    def __init__(self, candidate: Candidate, data: xr.Dataset, source: str, clock: Clock) -> None:
        name, match, variable, self.levels = candidate
        valid, lead = clock.valid_and_lead(variable)
        self.valid, self._lead, self._time_dims = (
            valid.values.astype("M8[s]"),
            lead.values,
            valid.dims,
        )
        lat, lon = (axes.horizontal(variable, axis) for axis in ("lat", "lon"))
        self._variable, self._source = variable, source
        self._dims: tuple[Hashable | None, ...] = ()
        grid = Grid()
        if projection := axes.projection(variable, data):
            fault = (
                f"is on a grid of the type '{projection}'. Regrid it to a global grid of true "
                "latitudes by longitudes, and drop its grid mapping."
            )
        elif lat is None or lon is None or lat.dims == lon.dims:
            fault = "is not on a grid of latitudes by longitudes. Regrid it to one."
        else:
            self._dims, grid = (self.levels.dim, *lat.dims, *lon.dims), Grid(lat, lon)
            faults = (
                f"has {size} values of '{dim}'. Select one, and save that."
                for dim, size in variable.sizes.items()
                if size != 1 and dim not in (*self._dims, *valid.dims, "expver")
            )
            fault = next(faults, "")
        is_era5 = "expver" in data.coords
        self._field = Field(
            match.quantity,
            f"'{name}' in {source}",
            _units(variable),
            0,
            self.levels.hPa,
            grid,
            partial(self._read, {}),
            origin=names.ECMWF if is_era5 else names.origin(variable.attrs, data.attrs),
            packed_span=variable.encoding["packing"].span,
            valid_range=variable.encoding["packing"].valid,
            fault=fault,
        )

    def at(self, time: datetime) -> list[Field]:
        fields = []
        for index in np.argwhere(self.valid == np.datetime64(time, "s")):
            read = partial(self._read, dict(zip(self._time_dims, index, strict=True)))
            pressure = partial(read, pressure=True) if self.levels.pressure else None
            lead = float(np.nan_to_num(self._lead[*index]))
            fields.append(replace(self._field, lead=lead, read=read, pressure=pressure))
        return fields

    def _read(self, place: axes.Place, pressure: bool = False) -> Array:
        with failing_as(f"Cannot read {self._field.label}", self._source):
            if pressure and self.levels.pressure:
                return _layers(self.levels.pressure(place), self._dims)
            return _layers(self._variable.isel(place).compute(), self._dims)


def _unstacked(data: xr.Dataset) -> xr.Dataset:
    """With a variable for each field of an array that holds them all, labelled u500 and so on."""
    for name, array in data.data_vars.items():
        for dim in set(CHANNELS) & set(array.dims) & set(array.coords):
            labels = array[dim].to_numpy().astype(str).tolist()
            fields = {label: array.isel({dim: i}, drop=True) for i, label in enumerate(labels)}
            data = data.drop_vars([name]).assign(fields)
    return data


def _best(rivals: list[Candidate]) -> list[Candidate]:
    """Which of the variables that may hold one quantity are read.

    That is one variable, or one for each level, or several equally likely ones that must agree.
    """

    def merit(candidate: Candidate) -> tuple[bool, bool, int]:
        """The least is the best: enough levels, then pressure levels, then the surest name."""
        same = [c.levels.hPa for c in rivals if c.match == candidate.match]
        enough = spans(candidate.match.quantity, np.unique(np.concatenate(same)))
        return not enough, candidate.levels.pressure is not None, candidate.match.rank

    best = min(rivals, key=merit)
    alike = [c for c in rivals if c.match == best.match and merit(c) == merit(best)]
    most = max(len(c.levels.hPa) for c in alike)
    return [c for c in alike if len(c.levels.hPa) == most]


def _units(variable: xr.DataArray) -> str:
    """Arithmetic in xarray may hand a field the units of an axis, and those say nothing of it."""
    text = str(variable.attrs.get("units", ""))
    return "" if any(variable[dim].attrs.get("units") == text for dim in variable.dims) else text


def _layers(variable: xr.DataArray, dims: tuple[Hashable | None, ...]) -> Array:
    ordered = variable.transpose(..., *(dim for dim in dims if dim is not None)).to_numpy()
    shape = [1 if dim is None else variable.sizes[dim] for dim in dims]
    # Where ERA5 and its preliminary version share a file, each is empty wherever the other is not.
    values = np.fmax.reduce(ordered.reshape(-1, *shape))
    return np.asarray(values if values.dtype.kind == "f" else values.astype(float))
