"""Splitting, resuming, grouping and recovering, without Snakemake."""

import itertools
import os
import subprocess
import sys
from contextlib import chdir, suppress
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from tests.support.plans import QUICK, jobs, make, plan
from tests.support.plans import given as given_to
from tlpipe import netcdf
from tlpipe.errors import InputError
from tlpipe.job import launch, locks, script, segments, stamps
from tlpipe.numerics.resumable import resumable
from tlpipe.storage import cf

LINEAR = "results/experiments/qg_roundoff/linear/optimal.nc"


def test_requests_grow_with_the_config_and_with_each_attempt():
    small, large = (jobs(f"qg: {{truncation: {n}}}")[LINEAR] for n in (21, 42))
    assert sum(part.seconds for part in large.parts) > 8 * small.seconds
    assert large.step.megabytes > 3 * small.step.megabytes
    assert small.minutes(1) < small.minutes(2) < small.minutes(3)
    assert small.megabytes(1) < small.megabytes(2) < small.megabytes(3)


def test_only_large_ensembles_are_split_unasked():
    assert not any(job.parts for job in jobs("").values())
    parts = jobs("stappers2012: {qg_roundoff: {members: 500}}")[LINEAR].parts
    assert len(parts) > 3
    assert max(part.seconds for part in parts) < 700


@given(st.integers(1, 30), st.integers(1, 30))
def test_parts_hold_each_member_once_and_leave_the_stamp_alone(members, most):
    sizes = f"stappers2012: {{qg_roundoff: {{members: {members}}}}}\n"
    job = jobs(f"{sizes}jobs: {{members: {most}}}")[LINEAR]
    held = [list(part.members) for part in job.parts] or [list(range(members))]
    assert list(itertools.chain(*held)) == list(range(members))
    assert max(map(len, held)) <= most
    assert job.stamp == jobs(sizes)[LINEAR].stamp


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
def prepared(tmp_path, monkeypatch):
    """Makes a result and its inputs, and returns what its script needs to make it in segments."""
    monkeypatch.chdir(tmp_path)
    planned = plan(QUICK)

    def prepare(name, segment_seconds=8):
        output = f"results/experiments/{name}.nc"
        for path in planned.steps[output].lineage:
            make(given_to(planned, path, segment_seconds=1e9))
        return given_to(planned, output, segment_seconds=segment_seconds), netcdf.read(output)

    # With a clock that ticks at each look, a segment holds several intervals.
    monkeypatch.setattr(segments, "monotonic", itertools.count().__next__)
    return prepare


def interrupt_after_each_segment(monkeypatch):
    def store(*arguments, store=segments._store):
        store(*arguments)
        raise MemoryError

    monkeypatch.setattr(segments, "_store", store)


@pytest.mark.parametrize("name", RESUMED)
def test_a_job_that_is_stopped_again_and_again_ends_with_the_same_bits(
    prepared, monkeypatch, caplog, name
):
    job, undisturbed = prepared(name, 1 if "stepwise" in name else 19)
    output = Path(job.output[0])
    output.unlink()
    interrupt_after_each_segment(monkeypatch)
    caplog.set_level("INFO")
    for _ in range(100):
        with suppress(MemoryError):
            make(job)
            break
    assert "Resuming after" in caplog.text
    xr.testing.assert_identical(netcdf.read(output), undisturbed)
    assert not list(segments.FOLDER.rglob("*.nc/*"))


@pytest.mark.parametrize("change", ["damaged segment", "other stamp", "new input"])
def test_doubtful_segments_are_not_used(prepared, monkeypatch, change):
    job, undisturbed = prepared("l96_inverse/perturbed")
    with monkeypatch.context() as patch, pytest.raises(MemoryError):
        interrupt_after_each_segment(patch)
        make(job)
    (segment,) = segments.FOLDER.rglob("1.nc")
    netcdf.write(netcdf.read(segment).map(lambda x: x + 1, keep_attrs=True), segment, {})
    if change == "damaged segment":
        os.truncate(segment, 2000)
    elif change == "other stamp":
        job.params.stamp = "other"
    else:
        os.utime(job.input["control"], (0, 0))
    make(job)
    xr.testing.assert_equal(netcdf.read(job.output[0]), undisturbed)


def test_a_job_refuses_an_input_of_other_settings_and_code_that_was_edited(prepared):
    job, _ = prepared("l96_inverse/perturbed")
    other = plan(QUICK.replace("spin_up: 5", "spin_up: 5, forcing: 9"))
    with pytest.raises(InputError, match=r"trajectory\.nc .* not made with the present config"):
        make(given_to(other, job.output[0]))
    job.params.context["code"] = "as it was"
    with pytest.raises(InputError, match="has changed since Snakemake started"):
        script.check_code(job)


def test_outside_a_job_a_loop_is_a_plain_range():
    assert resumable(np.empty(4)) == range(1, 4)


@given(share=st.floats(0, 1, exclude_max=True), name=st.sampled_from(["x.nc", "x.csv"]))
def test_a_file_is_current_only_if_it_is_whole_and_has_the_stamp(tmp_path_factory, share, name):
    with chdir(tmp_path_factory.mktemp("cut")):
        path = Path(name).absolute()
        if path.suffix == ".nc":
            data = xr.Dataset({"x": cf.variable("i", np.zeros(5000), "x")})
            netcdf.write(data, path, stamps.attribute("abc.0-12"))
        else:
            path.write_text("\n" * 20)
            stamps.keep(path, "abc.0-12")
        assert stamps.is_current(path, "abc.0-12")
        assert not any(stamps.is_current(path, other) for other in ("abc", "abc.0-1", "bc.0-12"))
        os.truncate(path, int(share * path.stat().st_size))
        assert stamps.is_damaged(path)
        assert not stamps.is_current(path, "abc.0-12")


def test_only_the_locks_of_our_own_dead_runs_are_cleared(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "dead", "living", "foreign", "reused":
        Path(name).touch()
    code = "import os\nfrom tlpipe.job.locks import owning\n"
    code += "with owning(['dead', 'reused']): os._exit(0)"
    subprocess.run([sys.executable, "-c", code], check=True)
    os.utime("reused", (0, 0))  # as if another workflow had taken the name
    with locks.owning(["living"]):
        assert locks.clear_stale_locks()
        assert not locks.clear_stale_locks()
    assert {path.name for path in tmp_path.glob("[a-z]*")} == {"living", "foreign", "reused"}
    assert not list(locks.RUNS.iterdir())


def test_an_unwritable_kernel_cache_moves_to_the_working_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", "file/cache")
    assert launch.environment(1)["NUMBA_CACHE_DIR"] == str(tmp_path / ".snakemake" / "numba")
