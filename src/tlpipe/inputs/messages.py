"""The headers and the values of a GRIB file's messages, through cfgrib and ecCodes."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from platformdirs import user_cache_path

from tlpipe.errors import InputError
from tlpipe.inputs.failures import cause, failing_as, install
from tlpipe.numerics.arrays import Array
from tlpipe.storage.files import write_text

ROWS_OF_LATITUDE = "regular_ll", "regular_gg", "reduced_gg", "reduced_ll"
LARGE = 10**7  # bytes; the headers of a smaller file are not worth keeping


class Header(NamedTuple):
    offset: int
    part: int  # one message may hold both winds
    name: str
    code: str
    units: str
    centre: str
    subcentre: int
    level_type: str
    level: float  # in hPa, or the number of a model level
    terms: list[float]  # a in Pa and b, of a model level
    start: str
    valid: str
    member: int
    instant: bool
    grid: str
    step: float  # between the values that its packing can hold


class Points(NamedTuple):
    kind: str
    lat: list[float]  # empty, unless the points lie in rows of one latitude
    lon: list[float]


def index(path: Path) -> tuple[list[Header], dict[str, Points]]:
    """Finding the headers means reading the whole file, so they are kept in the user's cache."""
    state = path.stat()
    mark = str(path.resolve()), state.st_size, state.st_mtime_ns, state.st_ctime_ns
    key = hashlib.sha256(repr(mark).encode() + Path(__file__).read_bytes()).hexdigest()[:32]
    kept = user_cache_path("tlpipe") / "grib" / f"{key}.json"
    with suppress(OSError, ValueError, TypeError):
        headers, grids = json.loads(kept.read_bytes())
        return [Header(*h) for h in headers], {name: Points(*g) for name, g in grids.items()}
    found = _scan(path)
    if state.st_size > LARGE:
        with suppress(InputError):
            write_text(json.dumps(found), kept)
    return found


def values(path: Path, headers: list[Header]) -> Array:
    """Of messages on one grid, as (message, lat, lon) on the axes of its `Points`."""
    with _reading(path) as (cfgrib, file):
        layers: list[Array] = []
        for header in headers:
            message = cfgrib.Message.from_file(file, (header.offset, header.part))
            if not layers:
                rows, lon = _rows(message)
                longest = lon[max(rows, key=len)]
            flat = _flat(message).astype(np.float32)
            layer = [
                flat[row]
                if len(row) == len(longest)
                else np.interp(longest, lon[row], flat[row], period=360)
                for row in rows
            ]
            layers.append(np.array(layer, np.float32))
    return np.array(layers)


def flat_values(path: Path, headers: list[Header]) -> list[Array]:
    """Of each message, as they are stored."""
    with _reading(path) as (cfgrib, file):
        return [_flat(cfgrib.Message.from_file(file, (h.offset, h.part))) for h in headers]


def points(path: Path, header: Header) -> tuple[Array, Array, tuple[int, int] | None]:
    """The latitude and longitude of each value, and their shape if they lie in equal rows."""
    with _reading(path) as (cfgrib, file):
        message = cfgrib.Message.from_file(file, (header.offset, header.part))
        if (lat := message.get("latitudes")) is None:
            raise InputError(
                f"{header.name} in {path} is on a GRIB grid of type '{message.get('gridType')}', "
                "which gives no places. Put it on grid points."
            )
        shape = message.get("Nj", 0), message.get("Ni", 0)
        shape = shape[::-1] if message.get("jPointsAreConsecutive") else shape
        return lat, message["longitudes"], shape if shape[0] * shape[1] == len(lat) else None


def grib1_code(table: int, number: int) -> str:
    """The first 127 numbers of tables 1 to 3 are WMO's, and JMA's table 200 keeps those we use."""
    return f"{2 if table in (1, 3, 200) else table}.{number}"


def _scan(path: Path) -> tuple[list[Header], dict[str, Points]]:
    headers: list[Header] = []
    grids: dict[str, Points] = {}
    with _reading(path) as (cfgrib, file), cfgrib.messages.multi_enabled(file):
        end = 0
        with suppress(EOFError):
            while True:
                message = cfgrib.Message.from_file(file, errors="ignore")
                headers.append(header := _header(message, headers[-1] if headers else None))
                if header.grid not in grids:
                    grids[header.grid] = _grid(message)
                end = file.tell()
        file.seek(end)
        if b"GRIB" in file.read(2**16):
            raise OSError("its last message breaks off")
    return headers, grids


def _header(message: Any, previous: Header | None) -> Header:
    def time(prefix: str) -> str:
        return f"{message[f'{prefix}Date']:08}T{message[f'{prefix}Time']:04}"

    offset, kind = message["offset:int"], message.get("typeOfLevel", "unknown")
    level, terms = message.get("level:float", 0.0) / (100 if kind == "isobaricInPa" else 1), []
    if message["edition"] == 1:
        code = grib1_code(message["table2Version:int"], message["indicatorOfParameter:int"])
    else:
        keys = "discipline", "parameterCategory", "parameterNumber"
        code = ".".join(str(message[f"{key}:int"]) for key in keys)
        if kind.startswith("isobaricIn"):  # `level` is rounded
            exponent = message["scaleFactorOfFirstFixedSurface"] + 2
            level = message["scaledValueOfFirstFixedSurface"] / 10.0**exponent
    if kind == "hybrid" and message.get("NV", 0) > 2 * level > 0:
        halves = np.reshape(message["pv"], (2, -1))
        terms = halves[:, int(level) - 1 : int(level) + 1].mean(axis=1).tolist()
    return Header(
        offset,
        previous.part + 1 if previous and previous.offset == offset else 0,
        message.get("shortName", "unknown"),
        code,
        message.get("units", ""),
        str(message.get("centre")),
        message.get("subCentre:int", 0),
        "pressure" if kind.startswith("isobaricIn") else kind,
        level,
        terms,
        time("data"),
        time("validity"),
        message.get("number", 0),
        message.get("stepType", "instant") == "instant",
        message.get("md5GridSection") or f"number {message.get('gridDefinition')}",
        _step(message),
    )


def _step(message: Any) -> float:
    if "ieee" in message.get("packingType", "") or not message.get("bitsPerValue"):
        return 0.0
    return 2.0 ** message["binaryScaleFactor"] / 10.0 ** message["decimalScaleFactor"]


def _flat(message: Any) -> Array:
    values = np.array(message["values"], float, ndmin=1)
    if message.get("bitmapPresent") or message.get("numberOfMissing"):
        values[values == message["missingValue"]] = np.nan
    return values


def _grid(message: Any) -> Points:
    kind = message.get("gridType")
    if kind not in ROWS_OF_LATITUDE:
        number = message.get("gridDefinition")
        unknown = f"its centre's grid number {number}, which ecCodes cannot decode"
        return Points(f"a grid of the type '{kind}'" if kind else unknown, [], [])
    rows, lon = _rows(message)
    lat = message["latitudes"][[row[0] for row in rows]]
    return Points(kind, lat.tolist(), lon[max(rows, key=len)].tolist())


def _rows(message: Any) -> tuple[list[Any], Array]:
    """The places of each latitude's points, however they are stored, and all longitudes."""
    lat, lon = message["latitudes"], message["longitudes"]
    order = np.lexsort((lon, lat))
    return np.split(order, np.flatnonzero(np.diff(lat[order])) + 1), lon


@contextmanager
def _reading(path: Path) -> Iterator[tuple[Any, IO[bytes]]]:
    try:
        import cfgrib
        import eccodes
    except (ImportError, RuntimeError) as error:  # the latter if ecCodes's library is not found
        raise InputError(
            f"{path} is GRIB, which needs cfgrib and ecCodes ({cause(error)}). {install('grib')}"
        ) from error
    eccodes.codes_context_set_logging(_nowhere())
    with failing_as(f"Cannot read {path}, which is GRIB"), path.open("rb") as file:
        yield cfgrib, file


@cache
def _nowhere() -> IO[str]:
    """A sink for ecCodes's messages. It must stay open for as long as the process lives."""
    return Path(os.devnull).open("w")
