"""A server on the loopback address, and a mock of the store of config/august2007.yaml."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread
from urllib.parse import urlsplit

import numpy as np
import xarray as xr
import zarr

from tests.support.atmospheres import weather

LEVELS = [50, 100, 150, 200, 250, 300, 400, 500, 600, 700, 850, 925, 1000]
NAMES = {
    "u": "u_component_of_wind",
    "v": "v_component_of_wind",
    "t": "temperature",
    "z": "geopotential",
    "q": "specific_humidity",
}
EPOCH, FIRST, MOISTEST = np.array(["1959-01-01", "2007-08-15", "2007-08-22T06"], "M8[h]")
STORED_TIMES, TIMES_IN_A_CHUNK = 93544, 8


class Server(ThreadingHTTPServer):
    """It serves a folder, also when it is asked as a proxy, and never asks another server."""

    def __init__(self, folder: Path) -> None:
        super().__init__(("127.0.0.1", 0), Handler)
        self.folder, self.address = folder, f"http://127.0.0.1:{self.server_port}"
        self.asked, self.sent = Counter(), Counter()  # requests and bytes, by path and range
        self.headers = []
        self.heeds_ranges = True
        # From a request's path and its number, the status of a failure. 0 hangs up.
        self.failure = lambda path, count: None

    def chunks(self) -> dict[tuple[str, str], int]:
        """How often each was asked for."""
        metadata = "zarr.json", ".zgroup", ".zarray", ".zattrs", ".zmetadata"
        return {key: n for key, n in self.asked.items() if not key[0].endswith(metadata)}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, path = self.server, urlsplit(self.path).path
        key = path, self.headers.get("Range", "")
        server.asked[key] += 1
        server.headers.append(self.headers)
        file = server.folder / path.lstrip("/")
        if (status := server.failure(path, server.asked[key])) is not None or not file.is_file():
            if status != 0:
                self.send_error(status or 404)
            return
        content, status = file.read_bytes(), 200
        if server.heeds_ranges and (span := re.fullmatch(r"bytes=(\d*)-(\d+)", key[1])):
            part = slice(int(span[1]), int(span[2]) + 1) if span[1] else slice(-int(span[2]), None)
            content, status = content[part], 206
        self.send_response(status)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        server.sent[key] += len(content)
        self.wfile.write(content)

    def log_message(self, *arguments):
        pass


@contextmanager
def served(folder: Path) -> Iterator[Server]:
    with Server(folder) as server:
        Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield server
        finally:
            server.shutdown()


def write_august(path: Path, spacing: float = 1.5, days: int = 16) -> None:
    """WeatherBench 2's layout and time axis, with chunks only for so many days from 15 August 2007.

    The weather is made up. Its tropics reach the Baltic, and its air is moistest on 22 August.
    """
    lat, lon = np.arange(-90, 90.1, spacing), np.arange(0, 360, spacing)
    hours = 6 * np.arange(STORED_TIMES)
    axes = {"level": LEVELS, "longitude": lon, "latitude": lat}
    axes = {"time": ("time", hours, {"units": "hours since 1959-01-01"}), **axes}
    xr.Dataset(coords=axes).to_zarr(path, zarr_format=2, encoding={"time": {"chunks": len(hours)}})
    group, grid = zarr.open_group(path, use_consolidated=False), (len(LEVELS), len(lon), len(lat))
    for name in NAMES.values():
        layout = {"shape": (len(hours), *grid), "chunks": (TIMES_IN_A_CHUNK, *grid), "dtype": "f4"}
        attributes = {"_ARRAY_DIMENSIONS": list(axes)}
        group.create_array(name, fill_value=np.nan, attributes=attributes, **layout)

    first, rng = int((FIRST - EPOCH).astype(int)) // 6, np.random.default_rng(0)
    summer = np.where(lat > 0, 90 * (lat / 90) ** 4, lat)
    for start in range(first, first + 4 * days, TIMES_IN_A_CHUNK):
        chunk = slice(start, start + TIMES_IN_A_CHUNK)
        since = (hours[chunk] - (MOISTEST - EPOCH).astype(int))[:, None, None, None]
        fields = weather(np.array(LEVELS)[:, None, None], summer, lon[:, None], since)
        fields["q"] *= 0.95 + 0.25 * np.exp(-((since / 24) ** 2))
        for ours, name in NAMES.items():
            # Real fields are rough in their last digits, and so compress little.
            group[name][chunk] = fields[ours] * (1 + 1e-4 * rng.standard_normal(fields[ours].shape))
    zarr.consolidate_metadata(path)
