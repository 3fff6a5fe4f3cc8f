"""One time of a user's analyses, in one layout on a model's Gaussian grid."""

from collections.abc import Mapping
from contextlib import ExitStack
from datetime import datetime, timedelta
from functools import partial, reduce
from pathlib import Path

import numpy as np
import xarray as xr

from tlpipe.inputs.analyses import humidity, layout, plausibility, vertical
from tlpipe.inputs.analyses.field import Field
from tlpipe.inputs.analyses.grid import regridded
from tlpipe.inputs.analyses.joining import joined
from tlpipe.inputs.analyses.opening import opened
from tlpipe.inputs.chunk_cache import ChunkCache
from tlpipe.numerics.spectral.sphere import Sphere
from tlpipe.storage import cf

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
    on_sphere = partial(regridded, lat=sphere.lat, lon=sphere.lon)
    with ExitStack() as stack:
        reading = f"{when:%Y%m%dT%H%M}_t{truncation}"
        cache = stack.enter_context(ChunkCache(chunks, reading)) if chunks else None
        contents = [stack.enter_context(opened(source, named, cache)) for source in sources]
        choices = layout.choose(contents, when, named, winds_only)
        fields = {name: on_sphere(joined(choices[name], when)) for name in "uv"}
        plausibility.require_wind(fields["u"], fields["v"])
        if not winds_only:
            z, T = on_sphere(joined(choices["z"], when)), joined(choices["t"], when)
            q, notes["q"] = _specific_humidity(choices["q"], T, when)
            fields |= {"z": z, "t": on_sphere(T), "q": on_sphere(q)}

    values = _on_all_levels(fields)
    level = values["u"]["level"].to_numpy()
    return xr.Dataset(
        {
            name: cf.variable(
                ("level", "lat", "lon"), field.to_numpy(), *VARIABLES[name], **notes[name]
            )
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
        saturation = humidity.convention(fields[0].origin, when - timedelta(seconds=fields[0].lead))
        r = given.sel(level=slice(T["level"][0], None))  # higher up, T is not known
        T = vertical.on_levels("t", regridded(T, r["lat"], r["lon"]), r["level"].to_numpy())
        q = humidity.from_relative(r, T, saturation)
        return q, {"comment": f"from relative humidity over {saturation.words}"}
    return given, {}


def _on_all_levels(fields: dict[str, xr.DataArray]) -> dict[str, xr.DataArray]:
    """Each on every level that any of them has, so that none loses one."""
    hPa = reduce(np.union1d, (field["level"].to_numpy() for field in fields.values()))
    result = {name: vertical.on_levels(name, field, hPa) for name, field in fields.items()}
    if "q" in fields:
        T, q, top = result["t"], result["q"], float(fields["q"]["level"][0])
        result["q"] = q = q.copy(data=humidity.dried_aloft(q.to_numpy(), T.to_numpy(), hPa, top))
        result["z"] = vertical.heights(fields["z"], T, q)
    return result
