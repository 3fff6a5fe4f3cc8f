"""Remote stores, on a server on the loopback address and on mock buckets. Nothing leaves here."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import yaml
from fsspec.implementations.local import LocalFileSystem

from tests.conftest import ROOT
from tests.support.atmospheres import analyses, weatherbench
from tests.support.plans import given, make, plan
from tests.support.reading import TIME, assert_same, read
from tests.support.stores import NAMES, served, write_august
from tlpipe.errors import InputError
from tlpipe.inputs import remote
from tlpipe.inputs.analyses import layout
from tlpipe.inputs.analyses.reading import analysis

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")
DATA = analyses(30)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    weatherbench(DATA).to_zarr(folder / "era5.zarr", zarr_format=2)
    data = weatherbench(DATA)[[*NAMES.values()]]
    # A time is one chunk of a shard's two, so that only a part of the shard is asked for.
    shards = {k: {"chunks": (1, *v.shape[1:]), "shards": v.shape} for k, v in data.items()}
    data.to_zarr(folder / "sharded.zarr", zarr_format=3, encoding=shards)
    return folder


@pytest.fixture(scope="module")
def clean(folder):
    return read(folder, DATA)


@pytest.fixture(autouse=True)
def no_proxy_and_no_pauses(monkeypatch):
    monkeypatch.setattr(remote, "PAUSES", (0, 0, 0))
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


@pytest.fixture
def server(folder):
    with served(folder) as server:
        yield server


@pytest.fixture
def serve(server):
    """Takes the status to fail with, or None, as a function of a request's path and number."""

    def start(failure, store="era5.zarr"):
        server.failure = failure
        return f"{server.address}/{store}"

    return start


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


@pytest.mark.parametrize("status", [503, 0])
@pytest.mark.parametrize("heeds_ranges", [True, False])
def test_each_request_for_a_part_of_a_shard_may_fail_at_first(
    status, heeds_ranges, server, serve, clean
):
    server.heeds_ranges = heeds_ranges
    address = serve(lambda path, count: status if count < 3 else None, "sharded.zarr")
    assert_same(analysis([address], TIME, 15), clean)
    assert any(span.startswith("bytes") for _, span in server.asked)


@pytest.mark.parametrize("successes", [0, 1])  # the first request is for its index
def test_a_shard_that_does_not_arrive_is_not_taken_for_an_empty_one(successes, server, serve):
    def failure(path, count):
        asked = sum(n for (other, _), n in server.asked.items() if other == path)
        return 503 if "temperature/c" in path and asked > successes else None

    with pytest.raises(InputError, match=r"'temperature'.* failed 4 times \(status 503\)"):
        analysis([serve(failure, "sharded.zarr")], TIME, 15)


def test_readings_side_by_side_fetch_each_chunk_once(server, clean, tmp_path):
    def reading(time):
        return analysis([f"{server.address}/era5.zarr"], time, 15, chunks=tmp_path)

    with ThreadPoolExecutor() as pool:
        ours, _ = pool.map(reading, [TIME, "2007-08-15T00:00"])
    assert_same(ours, clean)
    assert set(server.chunks().values()) == {1}


def test_a_repeated_reading_and_a_store_that_has_grown_are_fetched_afresh(tmp_path):
    def temperature(time):
        data = analysis([f"{server.address}/a.zarr"], time, 15, chunks=tmp_path / "chunks")
        return float(data.t.mean())

    def write(data):
        encoding = {name: {"chunks": (2, *field.shape[1:])} for name, field in data.items()}
        data.to_zarr(tmp_path / "a.zarr", mode="w", zarr_format=2, encoding=encoding)

    with served(tmp_path) as server:
        write(DATA.isel(time=[0]))
        temperature("2007-08-15T00:00")
        write(DATA)
        before = temperature(TIME)
        write(DATA.assign(t=DATA.t + 1))
        assert temperature(TIME) == pytest.approx(before + 1)


def test_chunks_that_hold_one_time_are_not_kept(tmp_path):
    encoding = {name: {"chunks": (1, *field.shape[1:])} for name, field in DATA.items()}
    DATA.to_zarr(tmp_path / "a.zarr", zarr_format=2, encoding=encoding)
    with served(tmp_path) as server:
        analysis([f"{server.address}/a.zarr"], TIME, 15, chunks=tmp_path / "chunks")
    assert len([file for file in (tmp_path / "chunks").iterdir() if not file.suffix]) == 4  # axes


def test_the_jobs_of_august_2007_share_their_downloads(tmp_path, monkeypatch):
    """benchmarks/august2007.py runs all 63 times, on the store's own grid, to the scorecard."""
    monkeypatch.chdir(tmp_path)
    write_august(tmp_path / "era5.zarr", spacing=15, days=4)
    config = yaml.safe_load((ROOT / "config" / "august2007.yaml").read_text())
    with served(tmp_path) as server:
        config["cape"] |= {"analyses": f"{server.address}/era5.zarr", "truncation": 15}
        planned = plan(yaml.safe_dump(config))
        for time in "15T0000", "16T1800", "17T0000", "17T0600":
            make(given(planned, f"resources/cape_200708{time}.nc"))
    assert list(server.chunks().values()) == [1] * (4 + 2 * 5)  # the axes, and two of each field


@pytest.mark.parametrize(
    ("variables", "through_proxy"),
    [
        ({"http_proxy": "http://{}"}, True),
        ({"HTTP_PROXY": "{}"}, True),
        ({"http_proxy": "http://{}", "no_proxy": "localhost,127.0.0.1"}, False),
        ({"https_proxy": "http://{}"}, False),
    ],
)
def test_the_environments_proxy(variables, through_proxy, folder, server, tmp_path, monkeypatch):
    (tmp_path / "netrc").write_text("machine 127.0.0.1 login made password up")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    with served(folder) as proxy:
        for name, value in variables.items():
            monkeypatch.setenv(name, value.format(proxy.address.removeprefix("http://")))
        analysis([f"{server.address}/sharded.zarr"], TIME, 15, winds_only=True)
    assert (bool(proxy.asked), bool(server.asked)) == (through_proxy, not through_proxy)
    assert not any("Authorization" in headers for headers in proxy.headers + server.headers)


def mock(monkeypatch, scheme, file_system):
    monkeypatch.setitem(sys.modules["fsspec.registry"]._registry, scheme, file_system)


@pytest.mark.parametrize(
    ("scheme", "expected"),
    [("gs", {"token": "anon", "session_kwargs": {"proxy": "http://mock"}}), ("s3", {"anon": True})],
)
def test_a_bucket_is_opened_without_credentials(scheme, expected, folder, clean, monkeypatch):
    monkeypatch.setenv("https_proxy", "http://mock")  # only the mock bucket sees it
    received = []

    class Bucket(LocalFileSystem):
        def __init__(self, **options):
            received.append(options)
            super().__init__()

        @classmethod
        def _strip_protocol(cls, path):
            return str(path).replace(f"{scheme}://", f"{folder}/")

    mock(monkeypatch, scheme, Bucket)
    assert_same(analysis([f"{scheme}://era5.zarr"], TIME, 15), clean)
    assert received
    assert all(options.items() >= expected.items() for options in received)


@pytest.mark.parametrize(("scheme", "extra"), [("gs", "gcs"), ("s3", "s3")])
def test_a_missing_file_system_names_its_extra(scheme, extra, monkeypatch):
    class Lacking(LocalFileSystem):
        def __init__(self, **options):
            raise ImportError("Please install it")

    mock(monkeypatch, scheme, Lacking)
    with pytest.raises(InputError, match=f"--extra {extra} "):
        layout.times(f"{scheme}://era5.zarr")
