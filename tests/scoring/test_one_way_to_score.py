"""One Euler model and one pair of starts, through all four sections of the config."""

import shlex
import subprocess
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import xarray as xr
import yaml

from tests.support.plans import given, make, plan
from tlpipe import netcdf
from tlpipe.assessment.reference import reference
from tlpipe.assessment.side_by_side import side_by_side
from tlpipe.assessment.sweep import sweep
from tlpipe.datasets.nonlinear import trajectory
from tlpipe.errors import InputError
from tlpipe.external import compare_runs
from tlpipe.models import load_model
from tlpipe.plan import workload
from tlpipe.programs import commands
from tlpipe.scoring.tables import each_run

STEPS, DT, SIZE = 40, 0.02, 12
MODEL = """dt = {dt}
def initial_state(rng): return rng.normal(2, 3, {size}).astype("{kind}")
def shear(X): return np.roll(X, -1) - np.roll(X, 2)
def step(X): return X + dt * ({advection} * np.roll(X, 1) * shear(X) - {damping} * X + 8)
def tangent(X, x):
    rate = np.roll(x, 1) * shear(X) + np.roll(X, 1) * shear(x)
    return x + dt * ({advection} * rate - {damping} * x)"""
CHAOTIC, DAMPED = {"advection": 1, "damping": 1}, {"advection": 0.1, "damping": 5}
INDICES = ["similarity", "relative_error", "relative_norm"]


def run_of(states, kind, name="state"):
    values = np.asarray(states, kind).reshape(-1, SIZE)
    return xr.Dataset({name: (("time", "site"), values)}, {"time": DT * np.arange(len(values))})


def made(config, path):
    planned = plan(yaml.safe_dump(config))
    for needed in planned.steps[path].lineage:
        make(given(planned, needed))
    return planned.steps[path], netcdf.read(path)


def by_run(scores):
    return {(method, k): one.squeeze("member") for method, k, one in each_run(scores)}


def experiment(file, runs):
    entry = {"model": "m", "length": STEPS * DT, "interval": DT, "runs": runs}
    entry |= {"start": "a.nc", "perturbed_start": "b.nc"}
    config = {"models": {"m": {"file": file, "timing_limit": 0}}, "experiments": {"e": entry}}
    step, scores = made(config, "results/experiments/experiment_e/diagnostics/sweep.nc")
    return by_run(scores), [step.upstream[path].inputs for path in step.inputs["results"]]


def comparison(runs, files):
    """Of the experiment's own runs, which it stores in double precision."""
    nonlinear = (netcdf.read(files[0][name]).state for name in ("control", "perturbed"))
    linear = {
        f"{method} {k}": run_of(increments, "f8")
        for method, inputs in zip(runs, files, strict=True)
        for k, increments in enumerate(netcdf.read(inputs["estimate"]).increment, 1)
    }
    scores = compare_runs(*(run_of(run, "f8") for run in nonlinear), linear, variables={"state": 1})
    found = by_run(scores.sel(variable="all"))
    return {(name.split()[0], int(name.split()[1])): one for (name, _), one in found.items()}


def assessment(file, X, Y, options):
    spec = {"name": "UserModel", "file": file, "digest": ""}
    control = trajectory(spec, None, 0, "model", 1, 0, STEPS, STEPS, start_file={"paths": "a.nc"})
    shared = reference(control, 0, "model")
    shared["direction"][:] = Y - X
    size = side_by_side(shared, 1.0, 1, points=1, **options)
    return by_run(sweep(shared, [size], 1).sel(size=1))


def program(file, kind, runs):
    model = load_model(file)

    def in_this_process(command, **_):
        _, *inputs, output = shlex.split(command[-1])
        *about, start = (xr.load_dataset(path).state.values.astype(float) for path in inputs)
        states = [start.ravel()]
        for k in range(STEPS):
            x = states[-1]
            states.append(model.tangent(about[0][k], x) if about else model.step(x))
        run_of(states, kind).to_netcdf(output)
        return subprocess.CompletedProcess(command, 0)

    entry = {"nonlinear": "m {start} {output}", "tangent": "m {trajectory} {perturbation} {output}"}
    entry |= {"start": "a.nc", "perturbed_start": "b.nc", "variables": {"state": 1}, "runs": runs}
    with mock.patch.object(commands.subprocess, "run", in_this_process):
        path = "results/experiments/program_p/diagnostics/indices.size1.nc"
        return by_run(made({"programs": {"p": entry}}, path)[1].sel(variable="all"))


@pytest.mark.parametrize(
    ("kind", "constants", "norm", "first_guess", "ends"),
    [
        ("f8", CHAOTIC, 10, "zero", {"similarity", "window"}),
        ("f4", CHAOTIC, 10, "constant", {"similarity", "window"}),
        # It decays to about 30 times the rounding of one state, which 40 steps can add up to.
        ("f4", DAMPED, 2e-3, "constant", {"round_off"}),
    ],
)
def test_all_sections_agree(
    tmp_path, monkeypatch, model_file, rng, kind, constants, norm, first_guess, ends
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(workload, "STORED_VALUES", 0)  # so that the direction can be replaced
    file = str(model_file(MODEL.format(dt=DT, size=SIZE, kind=kind, **constants)))
    X, x = rng.normal(2, 3, SIZE), rng.normal(size=SIZE)
    X, Y = (start.astype(kind).astype(float) for start in (X, X + norm * x / np.linalg.norm(x)))
    for name, start in ("a.nc", X), ("b.nc", Y):
        run_of(start, kind).to_netcdf(name)
    options = {"iterations": 2, "first_guess": first_guess}
    runs = {"optimal": {}, "relinearized": options, "standard": {}}

    expected, files = experiment(file, runs)
    order = [Path(inputs["estimate"]).stem for inputs in files]
    sections = comparison(order, files), assessment(file, X, Y, options), program(file, kind, runs)
    assert len(expected) == 4 and {one.ended_by.item() for one in expected.values()} == ends
    tolerance = 1e-9 if kind == "f8" else 1e-3
    for found in sections:
        for run, one in expected.items():
            assert found[run].ended_by.item() == one.ended_by.item()
            for name in "regime", "at_least", "round_off", *(n for n in INDICES if n in one):
                atol = 0 if name == "round_off" else tolerance
                np.testing.assert_allclose(found[run][name], one[name], tolerance, atol)


@pytest.mark.parametrize(
    ("section", "entry"),
    [
        ("models", {"file": "m.py"}),
        ("programs", {"nonlinear": "m {start} {output}", "start": "a", "perturbed_start": "b"}),
    ],
)
@pytest.mark.parametrize(
    ("runs", "message"),
    [
        ({"stepwise": {}}, "runs.stepwise is a kind of run that only experiments offer"),
        ({"relinearized": {"relaxation": 1}}, "relinearized.relaxation is offered only in exp"),
        ({"optimal": {"inverse": True}}, "optimal.inverse is offered only in experiments"),
        ({"relinearized": {"first_gues": 0}}, "Did you mean .*relinearized.first_guess"),
    ],
)
def test_what_a_section_cannot_offer_is_refused_by_name(section, entry, runs, message):
    entry = entry | {"runs": runs} | ({"variables": "x"} if section == "programs" else {})
    with pytest.raises(InputError, match=message):
        plan(yaml.safe_dump({section: {"mine": entry}}))
