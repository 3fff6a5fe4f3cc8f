"""The levels and the grid of a variable in a NetCDF file or Zarr store."""

import re
from collections.abc import Callable, Hashable, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from tlpipe.inputs.analyses import units
from tlpipe.numerics.arrays import Array

HORIZONTAL = {
    "lat": re.compile(r"lat|lats|latitude|g\d_lat_\d+|lat_\d+|degrees?_?n(orth)?"),
    "lon": re.compile(r"lon|lons|longitude|g\d_lon_\d+|lon_\d+|degrees?_?e(ast)?"),
}
PRESSURE = re.compile(
    r"air_pressure|(p|pressure_?)?lev(el)?s?|levelist|pres(sure)?|isobaric.*|lv_isbl\d*"
)
MODEL = re.compile(r"hybrid|sigma|model.level|lv_hybl|\bpfull\b|\bml\b|\beta\b|ln_pressure")
LAYER = re.compile(r"ground|difference")  # of pressure, counted from the ground
# As wgrib2 names a level: TMP_500mb, and TMP_0D4mb for 0.4 hPa.
IN_NAME = re.compile(r"(.+?)_?(\d+(?:[dD.]\d+)?)_?(?:mb|hPa)")
NO_TERMS = "is on model levels, without the terms that give their pressure"
Place = Mapping[Hashable, int]


class Levels(NamedTuple):
    dim: Hashable | None  # None for a single level
    hPa: Array  # of model levels, where the surface is at 1000 hPa
    pressure: Callable[[Place], xr.DataArray] | None = None  # of model levels at one time, in hPa


def horizontal(field: xr.DataArray, ours: str) -> Hashable | None:
    for dim in (dim for dim in field.dims if dim in field.coords):
        words = dim, field[dim].attrs.get("standard_name"), field[dim].attrs.get("units")
        if any(HORIZONTAL[ours].fullmatch(str(word).lower()) for word in words):
            return dim
    return None


def stem(name: Hashable) -> str:
    """A variable's name without the level in it."""
    return found[1] if (found := IN_NAME.fullmatch(str(name))) else str(name)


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
    if found := IN_NAME.fullmatch(str(field.name)):
        return Levels(None, np.array([float(re.sub("[dD]", ".", found[2]))]))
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
