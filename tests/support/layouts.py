"""Runs with known scores, stored in random layouts, of which some have a fault.

`python -m tests.support.layouts 500` counts how so many are read.
"""

import random
import re
import sys
import warnings
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.external import compare_runs

SCALES = {"temp": 1.0, "ps": 100.0}
HOURS, ORIGIN = 6.0 * np.arange(4), "2001-02-28"
LEADS = "step", "lead_time", "prediction_timedelta", "forecast_period"
MEMBERS = "member", "number", "realization", "ens", "member_id", "sample", "e"
# What each does to one member of the linear run, and the words by which its refusal names it.
FAULTS = {
    "another grid": (lambda r: r.assign_coords(lat=r.lat + 2), "lat|dimensions"),
    "other levels": (lambda r: r.assign_coords(level=r.level + 50), "level|plev"),
    "a missing tile": (lambda r: r.isel(lon=slice(4)), "dimensions"),
    "a missing variable": (lambda r: r.drop_vars("ps"), "no field ps"),
    "a unit of another kind": (lambda r: r.assign(temp=r.temp.assign_attrs(units="m")), "is in m"),
    "another window": (lambda r: r.assign_coords(time=r.time + 9000), "no time in common"),
    "a doubtful dimension": (lambda r: r.expand_dims(case=2), "`dimensions: {case: member}`"),
}


def known_runs(rng, members, are_lagged):
    """The members of a control, a perturbed and a linear run, and their errors (member, time)."""
    grid = {"level": [500.0, 850], "lat": [-60.0, -10, 30, 75], "lon": 60.0 * np.arange(6)}
    # The error differs from place to place, so that a lost or doubled part shows.
    growth = HOURS[:, None, None, None] / 40 * rng.uniform(0.1, 3, (2, 4, 6))
    weight = np.cos(np.radians(grid["lat"]))[:, None]
    runs, errors = [[], [], []], []
    for member in range(members):
        X, x, error = rng.normal(size=(3, 4, 3, 4, 6))  # two levels of temp, and ps
        error *= np.concatenate([growth, growth[:, :1]], 1) * (1 + member)
        x[:, :2, 1, 2] = np.nan  # land
        time = HOURS + 12 * member * are_lagged
        for run, v, mean in zip(runs, [X + 0 * x, X + x, x + error], [1, 1, 0], strict=True):
            fields = {
                "temp": (["time", *grid], v[:, :2] + 280 * mean, {"units": "K"}),
                "ps": (["time", "lat", "lon"], 100 * v[:, 2] + 1e5 * mean, {"units": "Pa"}),
            }
            run.append(xr.Dataset(fields, grid | {"time": time}))
        squares = [np.nansum(weight * v**2, (1, 2, 3)) for v in (error + 0 * x, x)]
        errors.append(np.sqrt(squares[0] / squares[1]))
    return runs, np.array(errors)


class Layout:
    """One random way to store a run. `chosen` lists the choices, for a test that fails."""

    def __init__(self, draw: random.Random, folder: Path, are_lagged: bool, is_linear: bool):
        self.draw, self.folder, self.chosen = draw, folder, {}
        self.are_lagged, self.is_linear = are_lagged, is_linear
        folder.mkdir()

    def choose(self, what, usual, *others):
        """The same for all of the run's files."""
        if what not in self.chosen:
            self.chosen[what] = self.draw.choice(others) if self.draw.random() < 0.45 else usual
        return self.chosen[what]

    def stored(self, members):
        """What a user would give for the run."""
        members = [self.dated(self.converted(member)) for member in members]
        is_forecast = self.chosen["times"] in LEADS
        how = self.choose("members", "dimension", "labelled files", "files", "lists")
        if len(members) == 1:
            wholes = members
        elif how == "dimension" and self.are_lagged and is_forecast:
            wholes = [xr.concat(members, "time")]
        elif how == "dimension" and not self.are_lagged:
            dim = self.choose("members' name", *MEMBERS)
            labels = np.arange(len(members))
            marks = {"standard_name": "realization"} if dim == "e" else {}
            whole = xr.concat(members, xr.DataArray(labels, dims=dim, attrs=marks), "all")
            wholes = [whole.isel({dim: self.draw.sample(list(labels), len(labels))})]
        elif how == "labelled files":
            wholes = [member.assign_coords(realization=i) for i, member in enumerate(members)]
        else:
            wholes, how = members, "lists" if self.are_lagged else how
        files = [
            [
                self.written(self.placed(piece), f"m{m}_{i}")
                for i, piece in enumerate(self.cut(whole))
            ]
            for m, whole in enumerate(wholes)
        ]
        if how == "lists":
            return [self.draw.sample(some, len(some)) for some in files]
        if self.choose("static file", False, True):
            static = members[0][["lat", "lon"]].assign(orog=members[0].lat * members[0].lon)
            self.written(static.expand_dims(time=[0.0]), "static")
        return self.choose("given as", self.folder, f"{self.folder}/*")

    def converted(self, run):
        if "ps" in run and self.choose("units", "Pa", "hPa") == "hPa":
            run = run.assign(ps=(run.ps / 100).assign_attrs(units="hPa"))
        if run.temp.units == "K" and self.choose("temperature", "K", "degC") == "degC":
            run = run.assign(
                temp=(run.temp - 273.15 * (not self.is_linear)).assign_attrs(units="degC")
            )
        if self.is_linear and self.choose("prefix", "", "G_"):
            run = run.rename({name: f"G_{name}" for name in run.data_vars})
        return run

    def dated(self, run):
        hours, since = run.time.values, {"units": f"hours since {ORIGIN}"}
        self.time = how = self.choose("times", "time", "ocean_time", "Time", *LEADS)
        if how in LEADS:
            run = run.rename(time=how).assign_coords({how: (how, HOURS, {"units": "hours"})})
            return run.assign_coords(time=((), hours[0], since))
        if how == "Time":  # as WRF's text
            dates = np.datetime64(ORIGIN, "s") + hours.astype("m8[h]")
            text = np.strings.replace(dates.astype("S19"), b"T", b"_")
            return run.drop_vars("time").rename(time=how).assign_coords(Times=(how, text))
        if how == "ocean_time":
            hours, since = (hours + 24) * 3600, {"units": "seconds since 2001-02-27 00:00:00"}
        return run.rename(time=how).assign_coords({how: (how, hours, since)})

    def cut(self, whole):
        """In tiles, times, levels and variables."""
        pieces = [whole]
        for dim in "lat", "lon", "level", self.time:
            how = self.choose(f"cuts of {dim}", None, None, "halves", "shared edge", "each")
            size = whole.sizes[dim]
            if how == "each" and dim in (self.time, "level"):
                parts = list(range(size))
            elif how and dim != "level":
                parts = [slice(size // 2 + (how == "shared edge")), slice(size // 2, None)]
            else:
                continue
            pieces = [piece.isel({dim: part}) for piece in pieces for part in parts]
        if self.choose("by variable", False, True) or "level" not in pieces[0].dims:
            pieces = [piece[[name]] for piece in pieces for name in piece.data_vars]
        if "level" not in pieces[0].dims:  # what has no levels is stored once
            flat = [p for p in pieces if any(name.endswith("ps") for name in p.data_vars)]
            pieces = [p for p in pieces if all(p is not other for other in flat)]
            pieces += [p.drop_vars("level") for p in flat if p.level == whole.level[0]]
        return pieces

    def placed(self, piece):
        """In another order, and with other names for its coordinates."""
        if self.choose("reversed", False, True):
            backwards = dict.fromkeys(["lat", "level", self.time], slice(None, None, -1))
            piece = piece.isel({dim: part for dim, part in backwards.items() if dim in piece.dims})
        if self.choose("longitudes", "from 0", "from -180") == "from -180":
            piece = piece.assign_coords(lon=(piece.lon + 180) % 360 - 180).sortby("lon")
        if self.choose("transposed", False, True):
            piece = piece.transpose(*self.draw.sample(list(piece.dims), len(piece.dims)))
        if "level" in piece.coords and self.choose("levels", "level", "plev") == "plev":
            piece = piece.rename(level="plev")
        how = self.choose("places", "lat", "latitude", "lat(y)", "lat(y, x)")
        if how == "latitude":
            return piece.rename(lat="latitude", lon="longitude")
        if how != "lat":
            piece = piece.drop_indexes(["lat", "lon"]).rename_dims(lat="y", lon="x")
        if how == "lat(y, x)":
            lat, lon = (c.variable for c in xr.broadcast(piece.lat, piece.lon))
            piece = piece.assign_coords(lat=lat, lon=lon)
        return piece

    def written(self, piece, name):
        how = self.choose("values", "plain", "packed", "fill value", "valid_range")
        encoding = {}
        for key, field in piece.data_vars.items():
            if how == "packed":
                low, step = float(field.min()), float(field.max() - field.min()) / 1e9
                packing = {"scale_factor": step, "add_offset": low, "_FillValue": -1}
                encoding[key] = {"dtype": "i4", **packing}
            elif how == "fill value":
                encoding[key] = {"_FillValue": -999.0}
            elif how == "valid_range":
                piece = piece.assign(
                    {key: field.fillna(-3e6).assign_attrs(valid_range=[-1e6, 1e6])}
                )
        form = self.choose("format", "NETCDF3_64BIT", "NETCDF4", "group", "zarr")
        path = self.folder / f"{name}.{'zarr' if form == 'zarr' else 'nc'}"
        if form == "zarr":
            piece.to_zarr(path, encoding=encoding, zarr_format=2)
        elif form == "group":
            piece.to_netcdf(path, group="model/output", encoding=encoding)
        else:
            piece.to_netcdf(path, format=form, encoding=encoding)
        return path


def outcome(seed):
    """How a random layout is read, and what was chosen and said."""
    draw = random.Random(seed)
    members = draw.choice([1, 1, 2])
    are_lagged = members > 1 and draw.random() < 0.5
    runs, errors = known_runs(np.random.default_rng(seed), members, are_lagged)
    fault = draw.choice(list(FAULTS)) if draw.random() < 0.25 else None
    if fault:
        runs[2] = [FAULTS[fault][0](member) for member in runs[2]]
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        layouts = [Layout(draw, Path(folder, str(i)), are_lagged, i == 2) for i in range(3)]
        given = [layout.stored(run) for layout, run in zip(layouts, runs, strict=True)]
        story = [seed, members, are_lagged, fault, *(layout.chosen for layout in layouts)]
        # A scale is in the control's units.
        scales = SCALES | ({"ps": 1.0} if layouts[0].chosen["units"] == "hPa" else {})
        try:
            result = compare_runs(*given, variables=scales)
        except InputError as refusal:
            is_named = fault and re.search(FAULTS[fault][1], str(refusal).replace(folder, ""))
            return "refused by name" if is_named else "refused wrongly", [refusal, *story]
    found = result.relative_error.sel(variable="all").isel(run=0).values.T
    is_right = not fault and found.shape == errors.shape and np.allclose(found, errors, atol=1e-6)
    is_right = is_right and np.allclose(result.lead_time, HOURS / 24) and not result.warnings
    return "right" if is_right else "wrong", [result.warnings, result.layout, *story]


if __name__ == "__main__":
    counts = Counter()
    for seed in range(*map(int, sys.argv[1:])):
        verdict, story = outcome(seed)
        counts[verdict] += 1
        if "wrong" in verdict:
            print(verdict, *story, sep="\n  ", flush=True)
    print(dict(counts))
