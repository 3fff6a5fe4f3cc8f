"""How a model's measured size and speed cut and size its jobs, and change nothing else."""

from dataclasses import asdict
from pathlib import Path

import pytest
import xarray as xr

from tests.support.plans import given, make, plan
from tlpipe import netcdf
from tlpipe.assessment import assess
from tlpipe.config.models import ModelEntry
from tlpipe.models.user import loading as loader
from tlpipe.plan import profiles
from tlpipe.plan.user_models import assessed_model, loaded_setup
from tlpipe.plan.workload import Profile, Speed

MODEL = """dt = 0.1
def initial_state(rng): return rng.normal(size=5)
def step(X): return X + dt * np.sin(np.roll(X, 1))
def tangent(X, x): return x + dt * np.roll(np.cos(X) * x, 1)"""
FOLDER = "results/experiments/model_mine/"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def planned(model_file, monkeypatch):
    """The plan for a model that is said to have this speed and size."""

    def planned(seconds, size=5, takes_batches=False, **settings):
        speeds = dict.fromkeys(["model", "tangent", "adjoint"], Speed(0, seconds))
        profile = Profile(size, 1, takes_batches, 1, True, True, speeds, megabytes=100)
        monkeypatch.setattr(profiles, "FOLDER", Path(f"timings{seconds}_{size}_{takes_batches}"))
        monkeypatch.setattr(profiles, "_time_in_child", lambda *_: asdict(profile))
        entry = {"file": str(model_file(MODEL))} | settings
        assessed_model("mine", ModelEntry(**entry), f"{FOLDER}trajectory.nc", may_time=True)
        return plan(str({"models": {"mine": entry}}))  # it reads what that has kept

    return planned


def parts(planned, name):
    return [len(part.members) for part in planned.jobs[f"{FOLDER}{name}.nc"].parts]


def test_speed_and_size_decide_the_jobs_and_requests_but_no_stamp(planned):
    fast, slow, large = planned(1e-5), planned(1), planned(0.1, 10**6, takes_batches=True)
    size = "diagnostics/size_0.1"
    assert (parts(fast, size), parts(slow, size), parts(large, size)) == ([], [1] * 8, [1] * 8)
    assert (parts(slow, "trajectory"), parts(large, "trajectory")) == ([1] * 8, [])
    assert parts(planned(1, 2000, takes_batches=True), size) == [4, 4]  # as they share a call

    stamps = [{path: step.stamp for path, step in p.steps.items()} for p in (fast, slow, large)]
    assert stamps[0] == stamps[1] == stamps[2]
    jobs = [p.jobs[f"{FOLDER}{size}.nc"] for p in (fast, slow, large)]
    assert jobs[0].minutes() < 5 and jobs[0].megabytes() < 1000
    assert jobs[1].parts[0].seconds == pytest.approx(500 * 20, rel=0.1)  # 20 calls a step
    assert jobs[2].parts[0].megabytes() > 2000
    assert "days on one core" in jobs[1].step.notice


def test_parts_give_the_numbers_of_assess_to_the_bit(planned, tmp_path):
    settings = {"steps": 10, "spin_up_steps": 5, "members": 3, "sizes": [0.1, 1], "points": 2}
    split, summary = planned(10, **settings), f"{FOLDER}diagnostics/summary.nc"
    assert parts(split, "trajectory") == parts(split, "diagnostics/size_1.0") == [1, 1, 1]
    for path, job in split.jobs.items():
        if job.step.output in split.steps[summary].lineage:
            make(given(split, path))
    xr.testing.assert_equal(netcdf.read(summary), assess(tmp_path / "mine.py", **settings))
    assert Path(FOLDER, "imports.json").exists()


def test_a_model_in_an_experiment_is_timed_once(model_file, monkeypatch):
    slow = MODEL.replace("(X): return X", "(X): __import__('time').sleep(0.004); return X")
    entry = ModelEntry(file=str(model_file(slow)))
    setup = loaded_setup("mine", entry, {}, "")
    assert setup.pace * setup.size >= 0.004 and setup.footprint > 20
    monkeypatch.setattr(profiles, "_time_in_child", None)
    assert loaded_setup("mine", entry, {}, "") == setup


@pytest.mark.parametrize(
    ("text", "limit", "reason"),
    [
        ("import os; os._exit(7)", 60, "It ended the process, with status 7"),
        ("import time; time.sleep(60)", 0.1, "over 0.1 s. Raise its timing_limit"),
        ("1 / 0", 0, "timing_limit is 0"),
    ],
)
def test_a_model_that_cannot_be_timed_is_still_planned(model_file, text, limit, reason):
    entry = ModelEntry(file=str(model_file(text)), timing_limit=limit)
    for may_time in True, False:  # a cluster's job then finds the same
        notice = assessed_model("mine", entry, f"{FOLDER}trajectory.nc", may_time)[2]
        assert "cost of assessing mine is unknown" in notice and reason in notice


def test_jobs_that_only_score_or_draw_do_not_run_the_models_file(model_file, monkeypatch):
    file = model_file(MODEL + "\nopen('loaded', 'w').close()")
    entry = {"model": "mine", "members": 2, "length": 1, "norm": 0.1, "runs": ["standard"]}
    entry |= {"sensitivity": {"aspect": "mean"}, "lyapunov": {"count": 2}}
    own = {"file": str(file), "timing_limit": 0, "spin_up_steps": 1}
    config = str({"models": {"mine": own}, "experiments": {"a": entry}})
    main = plan(config, is_main_process=True)
    Path("loaded").unlink()

    in_job = plan(config)  # as on a cluster
    assert not Path("loaded").exists()
    assert [s.stamp for s in in_job.steps.values()] == [s.stamp for s in main.steps.values()]

    figures = [step for name, step in main.shown.items() if name.startswith("experiment_a")]
    needed = {path for figure in figures for path in figure.lineage if path[-4:] != ".png"}
    loading, stored_model = set(), loader.stored_model
    for path in (path for path in main.jobs if path in needed):

        def noted(*arguments, script=main.steps[path].script, **options):
            loading.add(Path(script).stem.removeprefix("experiment_"))
            return stored_model(*arguments, **options)

        monkeypatch.setattr(loader, "stored_model", noted)
        make(given(main, path))
    runs = {"trajectory", "perturbed_run", "linear_integration", "sensitivity", "growth_rates"}
    assert loading == runs

    file.write_text(file.read_text().replace("dt = 0.1", "dt = 0.2"))
    assert plan(config).shown["experiment_a"].stamp != main.shown["experiment_a"].stamp
