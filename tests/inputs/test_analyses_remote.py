"""Remote stores, on a server on the loopback address and on mock buckets. Nothing leaves here."""

import sys
from collections import Counter
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest
from fsspec.implementations.local import LocalFileSystem

from tests.support.atmospheres import analyses, weatherbench
from tests.support.reading import TIME, assert_same, read
from tlpipe.errors import InputError
from tlpipe.inputs.analyses import layout, remote
from tlpipe.inputs.analyses.reading import analysis

DATA = analyses(30)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    weatherbench(DATA).to_zarr(folder / "era5.zarr", zarr_format=2)
    return folder


@pytest.fixture(scope="module")
def clean(folder):
    return read(folder, DATA)


@pytest.fixture
def serve(folder, monkeypatch):
    """Takes the status to answer with, or None for the file, by path and number of the request."""
    monkeypatch.setattr(remote, "PAUSES", (0, 0, 0))

    class Handler(SimpleHTTPRequestHandler):
        def do_GET(self):
            asked[self.path] += 1
            if (status := server.status(self.path, asked[self.path])) is None:
                super().do_GET()
            elif status:  # 0 hangs up
                self.send_error(status)

        def log_message(self, *arguments):
            pass

    def start(status):
        server.status = status
        return f"http://127.0.0.1:{server.server_port}/era5.zarr"

    asked = Counter()
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        Thread(target=server.serve_forever, args=[0.01]).start()
        yield start
        server.shutdown()


@pytest.mark.parametrize("status", [503, 429, 0])
def test_every_request_may_fail_at_first(status, serve, clean):
    address = serve(lambda path, count: status if count < 3 else None)
    assert_same(analysis([address], TIME, 15), clean)


def test_a_bucket_may_forbid_what_it_lacks(serve, clean):
    address = serve(lambda path, count: 403 if path.endswith("zarr.json") else None)
    assert_same(analysis([address], TIME, 15), clean)


@pytest.mark.parametrize(
    ("part", "status", "message"),
    [
        ("temperature/0", 503, r"'temperature'.* failed 4 times \(status 503\).*again later"),
        ("era5", 500, r"Cannot open .* failed 4 times \(status 500\)"),
        ("temperature/0", 403, "refused temperature/0.0.0.0 with status 403"),
        ("era5", 404, "public Zarr store"),
    ],
)
def test_a_failing_server_is_not_called_a_damaged_file(part, status, message, serve):
    with pytest.raises(InputError, match=message) as caught:
        analysis([serve(lambda path, count: status if part in path else None)], TIME, 15)
    assert "damaged" not in str(caught.value)


def mock(monkeypatch, scheme, file_system):
    monkeypatch.setitem(sys.modules["fsspec.registry"]._registry, scheme, file_system)


@pytest.mark.parametrize(
    ("scheme", "expected"), [("gs", {"token": "anon"}), ("s3", {"anon": True})]
)
def test_a_bucket_is_opened_without_credentials(scheme, expected, folder, clean, monkeypatch):
    given = []

    class Bucket(LocalFileSystem):
        def __init__(self, **options):
            given.append(options)
            super().__init__()

        @classmethod
        def _strip_protocol(cls, path):
            return str(path).replace(f"{scheme}://", f"{folder}/")

    mock(monkeypatch, scheme, Bucket)
    assert_same(analysis([f"{scheme}://era5.zarr"], TIME, 15), clean)
    assert given
    assert all(options.items() >= expected.items() for options in given)


@pytest.mark.parametrize(("scheme", "extra"), [("gs", "gcs"), ("s3", "s3")])
def test_a_missing_file_system_names_its_extra(scheme, extra, monkeypatch):
    class Lacking(LocalFileSystem):
        def __init__(self, **options):
            raise ImportError("Please install it")

    mock(monkeypatch, scheme, Lacking)
    with pytest.raises(InputError, match=f"--extra {extra} "):
        layout.times(f"{scheme}://era5.zarr")
