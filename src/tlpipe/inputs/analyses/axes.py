"""The levels and the grid of a variable in a NetCDF file or Zarr store."""

import re
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from tlpipe.inputs import units
from tlpipe.inputs.grids import HORIZONTAL
from tlpipe.numerics.arrays import Array

PRESSURE = re.compile(
    r"air_pressure|(p|pressure_?)?lev(el)?s?|levelist|pres(sure)?|isobaric.*|lv_isbl\d*"
)
MODEL = re.compile(r"hybrid|sigma|model.level|lv_hybl|\bpfull\b|\bml\b|\beta\b|ln_pressure")
LAYER = re.compile(r"ground|difference")  # of pressure, counted from the ground
NO_TERMS = "is on model levels, without the terms that give their pressure"
Place = Mapping[Hashable, int]


class Levels(NamedTuple):
    dim: Hashable | None  # None for a single level
    hPa: Array  # of model levels, where the surface is at 1000 hPa
    pressure: Callable[[Place], xr.DataArray] | None = None  # of model levels at one time, in hPa


def with_coordinates(data: xr.Dataset) -> xr.Dataset:
    """With its latitudes, longitudes and pressures as coordinates of one dimension each.

    Files may store them as plain variables, or repeat them for every point of the grid.
    """
    for name, variable in data.variables.items():
        is_horizontal = any(_is_along(axis, name, variable.attrs) for axis in HORIZONTAL)
        if variable.ndim == 1 and (is_horizontal or PRESSURE.fullmatch(str(name).lower())):
            data = data.set_coords([name])
        elif variable.ndim == 2 and is_horizontal:
            for dim in variable.dims:
                if (variable == (row := variable.isel({dim: 0}))).all():
                    data = data.drop_vars([name]).assign_coords({name: row})
                    break
    return data


def horizontal(field: xr.DataArray, axis: str) -> xr.DataArray | None:
    """Its coordinate for `lat` or `lon`."""
    coordinates = sorted(field.coords.values(), key=lambda c: c.name not in field.dims)
    return next((c for c in coordinates if c.ndim == 1 and _is_along(axis, c.name, c.attrs)), None)


def projection(field: xr.DataArray, data: xr.Dataset) -> str:
    """CF's or GRIB's name for its grid, unless that is one of true latitudes and longitudes."""
    mappings = {
        name: str(variable.attrs["grid_mapping_name"])
        for name, variable in data.variables.items()
        if "grid_mapping_name" in variable.attrs
    }
    # Tools often drop the attribute that says which mapping is meant, and then any may be.
    meant = re.findall(r"[^\s:]+", str(field.attrs.get("grid_mapping", "")))
    kinds = [mappings[name] for name in meant if name in mappings] or list(mappings.values())
    if "rotated" in str(field.attrs.get("GRIB_gridType")):
        kinds.append(field.attrs["GRIB_gridType"])
    if any(c.attrs.get("standard_name") == "grid_latitude" for c in field.coords.values()):
        kinds.append("rotated_latitude_longitude")
    return next((kind for kind in kinds if kind != "latitude_longitude"), "")


def _is_along(axis: str, name: Hashable, attributes: Mapping[Any, Any]) -> bool:
    words = name, attributes.get("standard_name"), attributes.get("units")
    return any(HORIZONTAL[axis].fullmatch(str(word).lower()) for word in words)


def levels(field: xr.DataArray, data: xr.Dataset) -> Levels | str:
    """Its pressures, or words that say why it has none."""
    kind = str(field.attrs.get("GRIB_typeOfLevel", "isobaric"))
    coordinates = sorted(field.coords.values(), key=lambda c: c.name not in field.dims)
    layered = False
    for c in (c for c in coordinates if c.ndim < 2 and c.dtype.kind in "iuf"):
        dim, text = c.dims[0] if c.ndim else None, str(c.attrs.get("units", "")).strip()
        words = [str(word).lower() for word in (c.name, c.attrs.get("standard_name"))]
        described = " ".join([*words, str(c.attrs.get("long_name", "")).lower(), text.lower()])
        size = units.size(text, "Pa")
        named = any(PRESSURE.fullmatch(word) for word in words)
        if c.ndim == 0 and layered:
            break
        if c.name == dim and (named or size or MODEL.search(described)):
            layered = True
            if _on_model_levels(c, described, kind, data):
                return _hybrid(c, field, data)
        if LAYER.search(described) or not kind.startswith("isobaric"):
            continue
        if size or (named and not text and not MODEL.search(described)):
            values = np.atleast_1d(c.to_numpy()).astype(float)
            scale = size / 100 if size else 0.01 if values.max() > 2000 else 1
            if values.min() > 0 and (dim in field.dims or dim is None):
                return Levels(dim, (values * scale).round(4))
        elif named and c.name == dim and c.size > 1:
            return f"is on levels of '{dim}' in '{text}', which is no unit of pressure"
    if kind == "hybrid" or any(MODEL.search(str(dim).lower()) for dim in field.dims):
        return NO_TERMS
    bare = [dim for dim in field.dims if dim not in field.coords and field.sizes[dim] > 1]
    return f"has no values for its dimension '{bare[0]}'" if bare else "is not on pressure levels"


def _on_model_levels(c: xr.DataArray, described: str, kind: str, data: xr.Dataset) -> bool:
    if c.attrs.get("standard_name") == "air_pressure" and kind != "hybrid":
        return False
    text, values = str(c.attrs.get("units", "")).strip().lower(), np.sort(c.to_numpy())
    marked = "formula_terms" in c.attrs or MODEL.search(described) or kind == "hybrid"
    has_terms = "hybm" in data.variables and data["hybm"].dims == c.dims
    # Without units, these are numbers of levels or values of sigma, since no pressures end so high.
    counted = text in ("", "1") and len(values) > 2 and values[-1] < 200
    numbered = counted and (values[-1] <= 1 or (np.diff(values) == 1).all())
    return bool(marked or has_terms or numbered or text in ("level", "layer"))


def _hybrid(c: xr.DataArray, field: xr.DataArray, data: xr.Dataset) -> Levels | str:
    """p = a + b ps, from CF's terms for hybrid and sigma levels, or from their usual names."""
    if not (formula := str(c.attrs.get("formula_terms", "")) or _usual_formula(data)):
        return NO_TERMS
    names = dict(re.findall(r"(\w+):\s*(\S+)", formula))
    if "ps" not in names or not names.keys() & {"b", "sigma"}:
        return "is on model levels of a kind that is not defined by pressure"
    if absent := [name for name in names.values() if name not in data.variables]:
        return f"is on model levels, and the file lacks {', '.join(absent)} for their pressure"
    terms = {term: data[name] for term, name in names.items()}
    ps = terms.pop("ps")

    def term(name: str, pascals: bool = False) -> Array:
        if name not in terms:
            return np.zeros(c.size)
        given = terms[name]
        given = given.isel({d: 0 for d in given.dims if d in field.dims and d != c.name})
        values = given.to_numpy().astype(float)
        if given.ndim == 1 and given.dims != c.dims:  # CDO lists all levels, and numbers its own
            values = values.take(c.to_numpy().astype(int) - 1, mode="clip")
        size = units.size(given.attrs.get("units", ""), "Pa") or 1
        return np.broadcast_to(values * (size if pascals else 1), c.shape)

    if "sigma" in terms:
        a, b = term("ptop", True) * (1 - term("sigma")), term("sigma")
    else:
        p0 = term("p0", True) if "p0" in terms else 1e5
        a, b = term("ap", True) + term("a") * p0, term("b")
    nominal = (a + b * 1e5) / 100
    if not (0 < nominal.min() <= nominal.max() < 1100 and len(set(nominal)) == c.size):
        return f"is on model levels, and '{formula}' gives no pressures for them"

    def pressure(place: Place) -> xr.DataArray:
        surface = ps.isel(place, missing_dims="ignore").squeeze(drop=True).astype(np.float32)
        surface = surface.copy(data=surface_pressure(surface.to_numpy()))
        hPa, share = (xr.DataArray(x.astype(np.float32), dims=c.dims) for x in (a / 100, b))
        return hPa + share * surface

    return Levels(c.name, nominal, pressure)


def _usual_formula(data: xr.Dataset) -> str:
    """CAM's hyam is a fraction of P0, and that of CDO and ECHAM is in Pa."""
    if not {"hyam", "hybm"} <= data.variables.keys():
        return ""
    ps = next((name for name in ("ps", "sp", "aps", "lnsp") if name in data.variables), "PS")
    a = "ap: hyam" if data["hyam"].max() > 2 else "a: hyam" + " p0: P0" * ("P0" in data.variables)
    return f"{a} b: hybm ps: {ps}"


def surface_pressure(values: Array) -> Array:
    """In hPa, from Pa, hPa or ln Pa, which their sizes tell apart."""
    most = np.nanmax(values)
    return np.exp(values) / 100 if most < 20 else values / 100 if most > 2000 else values
