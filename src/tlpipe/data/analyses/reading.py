"""One time of a user's analyses, in one layout on a model's Gaussian grid."""

from contextlib import ExitStack
from datetime import datetime

import numpy as np
import xarray as xr

from tlpipe import cf
from tlpipe.data.analyses import layout, quantities
from tlpipe.data.analyses.opening import opened
from tlpipe.errors import InputError
from tlpipe.numerics import regrid
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.sphere import Sphere

VARIABLES = {
    "u": ("eastward wind", "m s-1"),
    "v": ("northward wind", "m s-1"),
    "t": ("temperature", "K"),
    "z": ("geopotential height", "m"),
    "q": ("specific humidity", "kg kg-1"),
}
BOTTOM, TOP, HUMIDITY_TOP = 850, 200, 300  # hPa: the least that the levels must span


def analysis(
    sources: list[str], time: str, truncation: int, winds_only: bool = False
) -> xr.Dataset:
    """The sources may share out the fields and the levels in any way."""
    when, sphere = datetime.fromisoformat(time), Sphere(truncation)
    with ExitStack() as stack:
        available = {s: layout.fields(stack.enter_context(opened(s))) for s in sources}

        def read(*alternatives: str) -> tuple[str, xr.DataArray]:
            for name in alternatives:
                pieces = [
                    piece
                    for source, fields in available.items()
                    if name in fields
                    and (piece := layout.snapshot(fields[name], when, source)) is not None
                ]
                if pieces:
                    return name, quantities.in_si(name, _complete(_joined(pieces), name, when))
            raise _absent(alternatives, available, when)

        fields = {name: _on_grid(read(name)[1], sphere) for name in ("uv" if winds_only else "uvz")}
        if not winds_only:
            T, (kind, humidity) = read("t")[1], read("q", "r")
            q = humidity if kind == "q" else quantities.from_relative_humidity(humidity, T)
            fields |= {"t": _on_grid(T, sphere), "q": _on_grid(q, sphere)}

    # Heights cannot be held constant beyond their last level, as the others can.
    level = fields["u" if winds_only else "z"][0]
    log_p = np.log(level)[:, None, None]
    return xr.Dataset(
        {
            name: cf.variable(
                ("level", "lat", "lon"),
                regrid.along_levels(log_p, np.log(known)[:, None, None], values),
                *VARIABLES[name],
            )
            for name, (known, values) in fields.items()
        },
        {"level": cf.pressure_levels(level), **cf.grid(sphere.lat, sphere.lon)},
        {"title": f"Analysis for {when:%Y-%m-%d %H:%M} UTC", "source": ", ".join(sources)},
    )


def _joined(pieces: list[xr.DataArray]) -> xr.DataArray:
    whole = pieces[0]
    for piece in pieces[1:]:
        if not all(np.array_equal(piece[axis], whole[axis]) for axis in ("lat", "lon")):
            raise InputError(
                f"{whole.name} and {piece.name} differ in grid. Give only one of them."
            )
        shared = piece["level"].isin(whole["level"])
        if not piece[shared].variable.equals(whole.sel(level=piece["level"][shared]).variable):
            raise InputError(
                f"{whole.name} and {piece.name} differ at the same time and level. "
                "Give only one of them."
            )
        whole = xr.concat([whole, piece[~shared]], "level").sortby("level").rename(whole.name)
    return whole


def _complete(field: xr.DataArray, name: str, when: datetime) -> xr.DataArray:
    """Leave out levels that are empty, and refuse other gaps."""
    what, filled = (
        f"{field.name} for {when:%Y-%m-%d %H:%M}",
        field.notnull().mean(("lat", "lon")),
    )
    if not filled.any():
        raise InputError(f"{what} holds only missing values. Download or copy it again.")
    if (partly := filled["level"][(filled > 0) & (filled < 1)]).size:
        raise InputError(
            f"{what} has missing values at {float(partly[-1]):g} hPa. Fill them; below the ground, "
            "by extrapolation."
        )
    field = field if filled.all() else field[filled > 0]
    level, top = field["level"].to_numpy(), HUMIDITY_TOP if name in "qr" else TOP
    if level[0] > top or level[-1] < BOTTOM or len(level) < 3:
        raise InputError(
            f"{what} has {len(level)} levels from {level[-1]:g} to {level[0]:g} hPa. Give three or "
            f"more pressure levels that reach down to {BOTTOM} and up to {top} hPa."
        )
    return field


def _on_grid(field: xr.DataArray, sphere: Sphere) -> tuple[Array, Array]:
    """The levels, and the values on the sphere's grid."""
    by_lat = regrid.weights(field["lat"].to_numpy(), sphere.lat, periodic=False)
    by_lon = regrid.weights(field["lon"].to_numpy(), sphere.lon, periodic=True)
    return field["level"].to_numpy(), np.array([by_lat @ f @ by_lon.T for f in field.to_numpy()])


def _absent(
    names: tuple[str, ...], available: dict[str, dict[str, xr.DataArray]], when: datetime
) -> InputError:
    where = ", ".join(available)
    wanted = " or ".join(layout.FIELDS[name][0].replace("_", " ") for name in names)
    if any(name in fields for name in names for fields in available.values()):
        return InputError(
            f"There is no {wanted} for {when:%Y-%m-%d %H:%M} in {where}. Add that time, or leave "
            "it out with cape.start and cape.end."
        )
    known = ", ".join(alias for name in names for alias in layout.FIELDS[name])
    return InputError(
        f"There is no {wanted} on pressure levels for {when:%Y-%m-%d %H:%M} in {where}. "
        f"Add a variable named one of: {known}."
    )
