"""Splitting, resuming, grouping and recovering, without Snakemake."""

import fcntl
import itertools
import os
import socket
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from tests.conftest import ROOT
from tests.test_config import jobs
from tlpipe import cf, netcdf
from tlpipe.jobs import pool, segments
from tlpipe.jobs.make import make
from tlpipe.jobs.recovery import clear_stale_locks, is_whole
from tlpipe.numerics.resumable import resumable

QUICK = (ROOT / "config" / "quick.yaml").read_text()
LINEAR = "results/experiments/qg_roundoff/linear/optimal.nc"


def test_requests_grow_with_the_config_and_with_each_attempt():
    small, large = (jobs(f"qg: {{truncation: {n}}}")[LINEAR] for n in (21, 42))
    assert sum(part.seconds for part in large.parts) > 8 * small.seconds
    assert large.task.megabytes > 3 * small.task.megabytes
    assert small.minutes(1) < small.minutes(2) < small.minutes(3)
    assert small.megabytes(1) < small.megabytes(2) < small.megabytes(3)


def test_only_large_ensembles_are_split_unasked():
    assert not any(job.parts for job in jobs("").values())
    parts = jobs("stappers2012: {qg_roundoff: {members: 500}}")[LINEAR].parts
    assert len(parts) > 3
    assert max(part.seconds for part in parts) < 700


@given(st.integers(1, 30), st.integers(1, 30))
def test_parts_hold_each_member_once_and_leave_the_recipe_alone(members, most):
    sizes = f"stappers2012: {{qg_roundoff: {{members: {members}}}}}\n"
    job = jobs(f"{sizes}jobs: {{members: {most}}}")[LINEAR]
    held = [list(part.members) for part in job.parts] or [list(range(members))]
    assert list(itertools.chain(*held)) == list(range(members))
    assert max(map(len, held)) <= most
    assert job.recipe == jobs(sizes)[LINEAR].recipe


@pytest.mark.parametrize("config", ["", "jobs: {members: 7}", "qg: {truncation: 42}"])
def test_tiny_jobs_are_grouped_and_no_path_returns_to_a_group(config):
    planned, behind = jobs(config), {}  # the groups that each job's paths have left
    for path, job in planned.items():
        inputs = [planned[name] for name in job.inputs]
        behind[path] = set().union(*(behind[name] for name in job.inputs))
        behind[path] |= {other.group for other in inputs} - {job.group, None}
        assert job.group not in behind[path]
        assert all(other.priority >= job.priority for other in inputs)
        if "/experiments/" in path and "/parts/" not in path:
            assert bool(job.group) == (job.seconds < 30)


RESUMED = [
    "l96_inverse/trajectory",
    "l96_inverse/perturbed",
    "l96_inverse/linear/standard",
    "l96_inverse/linear/iterated",
    "l96_inverse/reforecast/from_iterated",
    "l96_propagator/diagnostics/propagator",
    "l96_roundoff/diagnostics/lyapunov",
    "l96_single_roundoff/linear/optimal",
    "l96_transformed/linear/quadrature",
    "l96_long_window/linear/stepwise",
]


@pytest.fixture
def order(tmp_path, monkeypatch):
    """Makes a result and its inputs, and returns the order for making it in segments."""
    monkeypatch.chdir(tmp_path)
    planned = jobs(QUICK)

    def prepared(name):
        job = planned[f"results/experiments/{name}.nc"]
        for path in job.task.lineage:
            assert make(planned[path].order("log", segment_seconds=1e9)) is None
        return job.order("log", segment_seconds=8), netcdf.read(job.outputs[0])

    # With a clock that ticks at each look, a segment holds several intervals.
    monkeypatch.setattr(segments, "monotonic", itertools.count().__next__)
    return prepared


def interrupt_after_each_segment(monkeypatch):
    def store(*arguments, store=segments._store):
        store(*arguments)
        raise MemoryError

    monkeypatch.setattr(segments, "_store", store)


@pytest.mark.parametrize("name", RESUMED)
def test_a_job_that_is_stopped_again_and_again_ends_with_the_same_bits(order, monkeypatch, name):
    order, undisturbed = order(name)
    order["segment_seconds"] = 1 if "stepwise" in name else 19
    Path(order["outputs"][0]).unlink()
    interrupt_after_each_segment(monkeypatch)
    failures = next(n for n in range(100) if make(order) is None)
    assert failures > 0
    assert "Resuming after" in Path("log").read_text()
    xr.testing.assert_identical(netcdf.read(order["outputs"][0]), undisturbed)
    assert not list(segments.FOLDER.rglob("*.nc/*"))


@pytest.mark.parametrize("change", ["damaged segment", "other recipe", "new input"])
def test_doubtful_segments_are_not_used(order, monkeypatch, change):
    order, undisturbed = order("l96_inverse/perturbed")
    with monkeypatch.context() as patch:
        interrupt_after_each_segment(patch)
        assert "MemoryError" in make(order)
    (segment,) = segments.FOLDER.rglob("1.nc")
    netcdf.write(netcdf.read(segment).map(lambda x: x + 1, keep_attrs=True), segment, {})
    if change == "damaged segment":
        os.truncate(segment, 2000)
    elif change == "other recipe":
        order["digest"] = "other"
    else:
        os.utime(order["inputs"][0], (0, 0))
    assert make(order) is None
    xr.testing.assert_identical(netcdf.read(order["outputs"][0]), undisturbed)


def test_outside_a_job_a_loop_is_a_plain_range():
    assert resumable(np.empty(4)) == range(1, 4)


@given(share=st.floats(0, 1, exclude_max=True))
def test_a_file_cut_anywhere_is_not_whole(tmp_path_factory, share):
    path = tmp_path_factory.mktemp("cut") / "x.nc"
    netcdf.write(xr.Dataset({"x": cf.variable("i", np.zeros(5000), "x")}), path, {})
    assert is_whole(path)
    os.truncate(path, int(share * path.stat().st_size))
    assert not is_whole(path)


@pytest.mark.parametrize(
    ("host", "alive", "cleared"),
    [
        (socket.gethostname(), False, True),
        (socket.gethostname(), True, False),
        ("far", False, False),
    ],
)
def test_locks_are_cleared_only_if_their_owner_is_surely_dead(tmp_path, host, alive, cleared):
    (tmp_path / "locks").mkdir()
    (tmp_path / "locks" / "0.output.lock").touch()
    (tmp_path / "tlpipe-host").write_text(host)
    with (tmp_path / "tlpipe-host").open() as mark:
        if alive:
            fcntl.flock(mark, fcntl.LOCK_SH)
        assert clear_stale_locks(tmp_path) == cleared
    assert (tmp_path / "locks").exists() != cleared


def test_an_unwritable_kernel_cache_moves_to_the_working_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", "file/cache")
    assert pool.environment(1)["NUMBA_CACHE_DIR"] == str(tmp_path / ".snakemake" / "numba")
