"""One time of a user's analyses, in one layout on a model's Gaussian grid."""

from collections.abc import Mapping
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path

import numpy as np
import xarray as xr

from tlpipe import cf
from tlpipe.inputs.analyses import humidity, layout
from tlpipe.inputs.analyses.chunk_cache import ChunkCache
from tlpipe.inputs.analyses.field import Field
from tlpipe.inputs.analyses.joining import joined
from tlpipe.inputs.analyses.opening import opened
from tlpipe.numerics import regrid
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.spectral.sphere import Sphere

VARIABLES = {
    "u": ("eastward wind", "m s-1"),
    "v": ("northward wind", "m s-1"),
    "t": ("temperature", "K"),
    "z": ("geopotential height", "m"),
    "q": ("specific humidity", "kg kg-1"),
}


def analysis(
    sources: list[str],
    time: str,
    truncation: int,
    winds_only: bool = False,
    variables: Mapping[str, str] | None = None,
    chunks: Path | None = None,
) -> xr.Dataset:
    """The sources may share out the fields and the levels in any way.

    `chunks` is a folder in which the readings of other times find what this one has downloaded.
    """
    when, sphere, named = datetime.fromisoformat(time), Sphere(truncation), variables or {}
    notes: dict[str, dict[str, str]] = {name: {} for name in VARIABLES}
    with ExitStack() as stack:
        reading = f"{when:%Y%m%dT%H%M}_t{truncation}"
        cache = stack.enter_context(ChunkCache(chunks, reading)) if chunks else None
        contents = [stack.enter_context(opened(source, named, cache)) for source in sources]
        choices = layout.choose(contents, when, named, winds_only)
        fields = {
            name: _on_grid(joined(choices[name], when), sphere)
            for name in ("uv" if winds_only else "uvz")
        }
        if not winds_only:
            T = joined(choices["t"], when)
            q, notes["q"] = _specific_humidity(choices["q"], T, when)
            fields |= {"t": _on_grid(T, sphere), "q": _on_grid(q, sphere)}

    # Heights cannot be held constant beyond their last level, as the others can.
    level = fields["u" if winds_only else "z"][0]
    log_p = np.log(level)[:, None, None]
    values = {
        name: regrid.along_levels(log_p, np.log(known)[:, None, None], values)
        for name, (known, values) in fields.items()
    }
    if not winds_only:
        values["q"] = humidity.dried_aloft(values["q"], values["t"], level, fields["q"][0][0])
    return xr.Dataset(
        {
            name: cf.variable(("level", "lat", "lon"), field, *VARIABLES[name], **notes[name])
            for name, field in values.items()
        },
        {"level": cf.pressure_levels(level), **cf.grid(sphere.lat, sphere.lon)},
        {"title": f"Analysis for {when:%Y-%m-%d %H:%M} UTC", "source": ", ".join(sources)},
    )


def _specific_humidity(
    fields: list[Field], T: xr.DataArray, when: datetime
) -> tuple[xr.DataArray, dict[str, str]]:
    """With attributes that say how it was found."""
    given = joined(fields, when)
    if fields[0].quantity == "mixing":
        return given / (1 + given), {"comment": "from the mixing ratio"}
    if fields[0].quantity == "r":
        over_ice = given.attrs["over_ice"]
        phase = "water and ice, as at ECMWF" if over_ice else "water"
        q = humidity.from_relative(given, T, over_ice)
        return q, {"comment": f"from relative humidity over {phase}"}
    return given, {}


def _on_grid(field: xr.DataArray, sphere: Sphere) -> tuple[Array, Array]:
    """The levels, and the values on the sphere's grid."""
    by_lat = regrid.weights(field["lat"].to_numpy(), sphere.lat, periodic=False)
    by_lon = regrid.weights(field["lon"].to_numpy(), sphere.lon, periodic=True)
    return field["level"].to_numpy(), np.array([by_lat @ f @ by_lon.T for f in field.to_numpy()])
