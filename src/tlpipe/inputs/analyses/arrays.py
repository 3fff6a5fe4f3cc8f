"""The fields of a NetCDF file or a Zarr store."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from tlpipe.inputs.analyses import axes, names
from tlpipe.inputs.analyses.failures import failing_as
from tlpipe.inputs.analyses.field import Contents, Field, spans
from tlpipe.inputs.analyses.grid import Grid
from tlpipe.inputs.analyses.times import Clock
from tlpipe.numerics.arrays import Array

UNWRITTEN = 9.9e36  # NetCDF's own mark, where a file names no other


class Candidate(NamedTuple):
    match: names.Match
    variable: xr.DataArray
    levels: axes.Levels


class ArrayContents(Contents):
    def __init__(self, data: xr.Dataset, source: str, named: Mapping[str, str]) -> None:
        super().__init__(source)
        candidates: dict[str, list[Candidate]] = {}
        for name, variable in sorted(data.data_vars.items(), key=lambda item: -item[1].ndim):
            if variable.ndim < 2 or variable.dtype.kind not in "iuf":
                continue
            match = names.identify(axes.stem(name), variable.attrs, named)
            levels = axes.levels(variable, data)
            if isinstance(levels, str):
                if match:
                    self.passed_over.setdefault(match.quantity, (str(name), levels))
            elif match:
                candidates.setdefault(match.quantity, []).append(Candidate(match, variable, levels))
            else:
                self.unknown.append(axes.stem(name))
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
        match, variable, self.levels = candidate
        valid, lead = clock.valid_and_lead(variable)
        self.valid, self._lead, self._time_dims = (
            valid.values.astype("M8[s]"),
            lead.values,
            valid.dims,
        )
        lat, lon = (axes.horizontal(variable, ours) for ours in ("lat", "lon"))
        self._variable, self._source, self._dims = variable, source, (self.levels.dim, lat, lon)
        faults = [
            f"has {size} values of '{dim}'. Select one, and save that."
            for dim, size in variable.sizes.items()
            if size != 1 and dim not in (*self._dims, *valid.dims, "expver")
        ]
        if lat is None or lon is None:
            faults = ["is not on a grid of latitudes by longitudes. Regrid it to one."]
        self._field = Field(
            match.quantity,
            f"'{axes.stem(variable.name)}' in {source}",
            _units(variable),
            0,
            self.levels.hPa,
            Grid() if faults else Grid(variable[lat], variable[lon]),
            partial(self._read, {}),
            over_ice="expver" in data.coords or names.from_ecmwf(variable.attrs, data.attrs),
            fault=faults[0] if faults else "",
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


def _best(rivals: list[Candidate]) -> list[Candidate]:
    """Those to read: one variable, or one for each level, or several that must then agree."""

    def merit(candidate: Candidate) -> tuple[bool, bool, int]:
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
    values = values if values.dtype.kind == "f" else values.astype(float)
    values[values > UNWRITTEN] = np.nan
    return np.asarray(values)
