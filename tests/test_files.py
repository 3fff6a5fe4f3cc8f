import hashlib
import os
import socket
import subprocess
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pytest
import xarray as xr

from tlpipe import netcdf
from tlpipe.errors import InputError
from tlpipe.inputs.wheels import Wheel
from tlpipe.storage import cf


@pytest.fixture
def stored(tmp_path):
    data = xr.Dataset({"x": cf.variable("i", [1 / 3, np.nan], "x", "days")})
    netcdf.write(data, tmp_path / "x.nc", {"seed": 7})
    return tmp_path / "x.nc"


def test_a_round_trip_keeps_every_bit(stored):
    data = netcdf.read(stored)
    np.testing.assert_array_equal(data.x, [1 / 3, np.nan])
    assert data.attrs == {"Conventions": "CF-1.11", "format_version": 1, "seed": 7}


def test_a_failed_write_leaves_the_old_file_and_nothing_else(stored, monkeypatch):
    def half_written(self, store, **_):
        store.set_dimension("half", 1)
        raise RuntimeError("NetCDF: HDF error")

    before, data = stored.read_bytes(), netcdf.read(stored)
    monkeypatch.setattr(xr.Dataset, "dump_to_store", half_written)
    with pytest.raises(InputError, match=r"Cannot write .*x\.nc"):
        netcdf.write(data, stored, {})
    assert stored.read_bytes() == before
    assert list(stored.parent.iterdir()) == [stored]


def test_the_next_write_clears_what_a_killed_one_left(stored):
    left, other = stored.with_name(".0123abcd.x.nc"), stored.with_name(".notes.x.nc")
    left.touch()
    other.touch()
    netcdf.write(netcdf.read(stored), stored, {})
    assert set(stored.parent.iterdir()) == {stored, other}


def test_a_variable_needs_units(tmp_path):
    with pytest.raises(ValueError, match="units"):
        netcdf.write(xr.Dataset({"x": 1.0}), tmp_path / "x.nc", {})


def test_unreadable_files_are_named(stored):
    data = netcdf.read(stored)
    stored.write_bytes(stored.read_bytes()[:500])
    with pytest.raises(InputError, match=r"Cannot read .*x\.nc.*Delete it"):
        netcdf.read(stored)
    for attrs, message in ({"format_version": 99}, "Upgrade"), ({}, "no format_version"):
        data.drop_attrs().assign_attrs(attrs).to_netcdf(stored)
        with pytest.raises(InputError, match=message):
            netcdf.read(stored)


@pytest.fixture
def wheel(tmp_path):
    with ZipFile(tmp_path / "content", "w") as archive:
        archive.writestr("data.txt", "data")
    content = (tmp_path / "content").read_bytes()
    return Wheel("some-data", "1.0", hashlib.sha256(content).hexdigest()), content


def fake_pip(monkeypatch, wheel, content):
    def run(command, **_):
        if content:
            Path(command[-1], wheel.filename).write_bytes(content)
        return subprocess.CompletedProcess(command, 0 if content else 1, "", "ERROR: no network\n")

    monkeypatch.setattr(subprocess, "run", run)


def test_a_wheel_is_downloaded_once(wheel, tmp_path, monkeypatch):
    wheel, content = wheel
    for served in content, None:
        fake_pip(monkeypatch, wheel, served)
        with wheel.open(tmp_path / "resources") as archive:
            assert archive.read("data.txt") == b"data"


@pytest.mark.parametrize(("served", "message"), [(None, "no network"), (b"junk", "wrong SHA-256")])
def test_a_bad_download_leaves_nothing(wheel, tmp_path, monkeypatch, served, message):
    fake_pip(monkeypatch, wheel[0], served)
    with pytest.raises(InputError, match=f"{message}.*pip download"):
        wheel[0].open(tmp_path / "resources")
    assert not list((tmp_path / "resources").iterdir())


def test_a_corrupt_wheel_is_refused_and_kept(wheel, tmp_path):
    (tmp_path / wheel[0].filename).write_bytes(b"junk")
    with pytest.raises(InputError, match="wrong SHA-256"):
        wheel[0].open(tmp_path)
    assert (tmp_path / wheel[0].filename).read_bytes() == b"junk"


def test_a_failed_download_gives_the_cause_that_pip_met(wheel, tmp_path, monkeypatch):
    with socket.socket() as ours:  # bound and not listening, so it refuses
        ours.bind(("127.0.0.1", 0))
        for name in [name for name in os.environ if name.upper().endswith("_PROXY")]:
            monkeypatch.delenv(name)
        monkeypatch.delenv("PIP_EXTRA_INDEX_URL", raising=False)
        monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
        monkeypatch.setenv("PIP_INDEX_URL", f"http://127.0.0.1:{ours.getsockname()[1]}/simple")
        monkeypatch.setenv("PIP_RETRIES", "0")
        monkeypatch.setenv("PIP_DISABLE_PIP_VERSION_CHECK", "1")
        with pytest.raises(InputError, match=r"Connection refused.*pip download"):
            wheel[0].open(tmp_path / "resources")
