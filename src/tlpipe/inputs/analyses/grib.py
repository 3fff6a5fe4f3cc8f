"""The fields of a GRIB file of edition 1 or 2, whatever else it holds."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np

from tlpipe.inputs import messages
from tlpipe.inputs.analyses import axes, names
from tlpipe.inputs.analyses.field import Contents, Field
from tlpipe.inputs.analyses.grid import Grid
from tlpipe.inputs.messages import Header
from tlpipe.numerics.arrays import Array

SURFACE_PRESSURE = ("sp", "surface"), ("pres", "surface"), ("lnsp", "surface"), ("lnsp", "hybrid")


class GribContents(Contents):
    def __init__(self, path: Path, named: Mapping[str, str]) -> None:
        super().__init__(str(path))
        self._path = path
        headers, self._points = messages.index(path)
        self._grids = {key: Grid(points.lat, points.lon) for key, points in self._points.items()}
        self._surface = {_run(h): h for h in headers if (h.name, h.level_type) in SURFACE_PRESSURE}
        self._at: dict[datetime, dict[str, list[Header]]] = defaultdict(lambda: defaultdict(list))
        matches = {
            (name, code): names.identify(name, {}, named, code)
            for name, code in {(h.name, h.code) for h in headers}
        }
        for h in sorted(headers, key=lambda h: h.level_type != "hybrid"):
            match, reason = matches[h.name, h.code], self._unusable(h)
            if match and reason:
                self.passed_over.setdefault(match.quantity, (h.name, reason))
            elif match:
                self._at[datetime.fromisoformat(h.valid)][match.quantity].append(h)
                self.quantities.add(match.quantity)
                self.has_model_levels |= bool(h.terms)
            elif not reason and h.name not in self.unknown and h.name != "lnsp":
                self.unknown.append(h.name)

    def times(self) -> list[datetime]:
        return sorted(self._at)

    def at(self, time: datetime) -> list[Field]:
        fields = []
        for quantity, headers in self._at.get(time, {}).items():
            # Pressure levels come first, then an instant before a mean, then the most messages.
            counts = Counter(map(_kind, headers))
            best = min(counts, key=lambda kind: (kind[:2], -counts[kind]))
            groups = defaultdict(list)
            for h in headers:
                if _kind(h) == best:
                    groups[h.start, h.grid].append(h)
            fields += [self._field(quantity, group) for group in groups.values()]
        return fields

    def _unusable(self, h: Header) -> str:
        if h.level_type != "hybrid":
            return "" if h.level_type == "pressure" else f"is on levels of the type {h.level_type}"
        if (h.name, h.level) == ("z", 1):  # where ECMWF files it
            return "is only the height of the ground"
        if not h.terms:
            return axes.NO_TERMS
        return "" if _run(h) in self._surface else "is on model levels, without surface pressure"

    def _field(self, quantity: str, headers: list[Header]) -> Field:
        first, fault = headers[0], ""
        if not (points := self._points[first.grid]).lat:
            fault = f"is GRIB on {points.kind}. Get it on a global grid of latitudes by longitudes."
        elif (members := len({h.member for h in headers})) > 1:
            fault = f"has {members} members. Select one, as with `grib_copy -w number=0`."
        if first.terms:
            headers = list({h.level: h for h in headers}.values())
        hPa = [h.terms[0] / 100 + h.terms[1] * 1000 if h.terms else h.level for h in headers]
        start, valid = (datetime.fromisoformat(time) for time in (first.start, first.valid))
        return Field(
            quantity,
            f"'{first.name}' in {self.source}",
            first.units,
            (valid - start).total_seconds(),
            np.round(hPa, 4),
            self._grids[first.grid],
            partial(messages.values, self._path, headers),
            partial(self._pressure, headers) if first.terms else None,
            origin=names.grib_origin(first.centre, first.subcentre),
            fault=fault,
        )

    def _pressure(self, headers: list[Header]) -> Array:
        ps = axes.surface_pressure(messages.values(self._path, [self._surface[_run(headers[0])]]))
        a, b = np.array([h.terms for h in headers], np.float32).T[..., None, None]
        return np.asarray(a / 100 + b * ps)


def _run(header: Header) -> tuple[str, str, int, str]:
    """What a field on model levels must share with its surface pressure."""
    return header.start, header.valid, header.member, header.grid


def _kind(header: Header) -> tuple[bool, bool, str]:
    return header.level_type != "pressure", not header.instant, header.name
