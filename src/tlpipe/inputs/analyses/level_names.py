"""Pressure levels that are written into the names of variables, as in TMP_500mb, u500 and t_850."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import xarray as xr

from tlpipe.inputs.analyses.names import QUANTITIES

# As wgrib2 writes them: TMP_500mb, and TMP_0D4mb for 0.4 hPa.
WITH_UNIT = re.compile(r"(.+?)[-_ @]?(\d+(?:[d.]\d+)?)[-_ ]?(?:mb|mbar|hpa)", re.IGNORECASE)
# As learned models write them. CDO's var130 is a code, and no level.
BARE = re.compile(
    r"(?!var\d|param\d)(.*?[a-z])(?:[-_ @](?:level|lev|pl|p)?[-_]?)?(\d+)", re.IGNORECASE
)
HEIGHT = re.compile(r"\d ?(m|met(er|re)s?)\b|above")
HIGHEST_PRESSURE = 1100  # hPa
# A bare number up to here may be a height in metres, as in u100, or count duplicates, as in u_2.
DOUBTFUL = 100
LOWER_AIR = 300  # hPa: a variable that is named for pressures reaches at least so far down


def levels_in_names(data: xr.Dataset) -> dict[Hashable, tuple[str, float]]:
    """For each variable that has a level in its name, the rest of the name and the level in hPa."""
    stated, bare = {}, {}
    for name, variable in data.data_vars.items():
        if found := WITH_UNIT.fullmatch(str(name)):
            stated[name] = found[1], float(re.sub("[dD]", ".", found[2]))
        elif (found := BARE.fullmatch(str(name))) and not _is_on_another_surface(variable.attrs):
            bare[name] = found[1], float(found[2])
    named = set(bare.values())
    return stated | {name: level for name, level in bare.items() if _is_pressure(*level, named)}


def _is_on_another_surface(attributes: Mapping[Any, Any]) -> bool:
    kind = str(attributes.get("GRIB_typeOfLevel", "isobaric"))
    described = str(attributes.get("long_name", "")).lower()
    return not kind.startswith("isobaric") or bool(HEIGHT.search(described))


def _is_pressure(stem: str, number: float, named: set[tuple[str, float]]) -> bool:
    """`named` has the stem and the bare number of every variable in the file that has one."""
    if number > DOUBTFUL:
        return number <= HIGHEST_PRESSURE
    columns = {name for name, n in named if n >= LOWER_AIR}
    if stem not in columns or number == 0:
        return False
    # Geopotential is never given at heights in metres, so its levels settle the doubt.
    z = QUANTITIES["z"]
    if heights := {name for name in columns if name.lower() in z.names + z.standard_names}:
        return any((name, number) in named for name in heights)
    return number not in (2, 10)  # the heights of thermometers and anemometers
