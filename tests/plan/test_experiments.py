"""Experiments from the config: their plan, their mistakes, and their numbers."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.plans import ROOT, make, plan
from tests.support.plans import given as given_to
from tlpipe import netcdf
from tlpipe.errors import InputError
from tlpipe.methods import Linearization, Trajectory, compare, gauss, relinearize
from tlpipe.models import Lorenz63
from tlpipe.storage.files import read_csv

SWITCH = f"models: {{switch: {{file: {ROOT / 'examples' / 'on_off_switch.py'}}}}}"
BASE = "model: lorenz96, length: 1"


def steps(entry, more=""):
    planned = plan(f"experiments: {{a: {{{entry}}}}}\n{more}")
    return {
        path: step for path, step in planned.steps.items() if "experiments/experiment_a_" in path
    }


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("length: 1, norm: 1", "experiments.a.model is missing. Make it one of: lorenz96"),
        ("model: l96, length: 1, norm: 1", "a.model is 'l96'. Make it one of: lorenz96, tri"),
        ("model: {name: qg, forcing: 9}", "a.model.forcing is not a setting."),
        ("model: {name: lorenz96, forsing: 9}", "Did you mean experiments.a.model.forcing?"),
        (
            "model: {name: lorenz96, size: [8, 2]}, length: 1, norm: 1",
            "a.model.size is 2. Make it greater than",
        ),
        ("model: {name: qg, dt: [null, 1200]}, length: 1, lag: 1", "dt has null in its list"),
        ("model: [{name: qg}]", "put the list at the key that varies"),
        ("model: [qg, lorenz63], length: 1, norm: 1", "Give it its own experiment."),
        ("model: {name: switch, a: 1}, length: 1, norm: 1", "a is not a parameter of on_off"),
        ("model: lorenz96, norm: 1", "experiments.a.length is missing. Add it."),
        (
            "model: lorenz96, length: 0.015, norm: 1",
            "Make it 0.02, or change experiments.a.model.dt",
        ),
        (BASE, "neither norm nor lag"),
        (f"{BASE}, norm: 1, lag: 1", "both norm and lag"),
        (f"{BASE}, norm: []", "a.norm is []. Make it one value, or a list"),
        (f"{BASE}, norm: [1, -1]", "a.norm is -1. Make it greater than 0."),
        (f"{BASE}, lag: 0.001", "a.lag is 0.001, which is not a whole number"),
        (f"{BASE}, norm: 1, member: 2", "Did you mean experiments.a.members?"),
        (f"{BASE}, norm: 1, runs: {{}}", "a.runs is {}. Make it a section with any of: standard"),
        (f"{BASE}, norm: 1, runs: [relinearised]", "Did you mean experiments.a.runs.relinearized?"),
        (f"{BASE}, norm: 1, runs: {{quadrature: 3}}", "a section with any of: inverse, points"),
        (f"{BASE}, norm: 1, runs: {{optimal: {{inverse: 2}}}}", "Make it true or false."),
        (f"{BASE}, norm: 1, runs: {{stepwise: {{inverse: true}}}}", "stepwise.inverse is not a"),
        ("model: switch, length: 1, norm: 1, runs: {standard: {inverse: true}}", "only a step"),
        (f"{BASE}, norm: {list(range(1, 31))}, members: {list(range(1, 31))}", "900 points"),
        (f"{BASE}, norm: 1, threshold: 70", "a.threshold is 70. Make it less than 1."),
        (f"{BASE}, lag: 1, perturbation: singular_vector", "cannot go with lag"),
        (f"{BASE}, norm: 1, linear_modle: qg", "Did you mean experiments.a.linear_model?"),
        (
            f"{BASE}, norm: 1, linear_model: lorenz63",
            "a state of 3 values, and the model one of 40",
        ),
        (f"{BASE}, norm: 1, linear_model: {{name: lorenz96, dt: 0.025}}", "not a multiple"),
        (f"{BASE}, norm: 1, linear_model: {{name: lorenz96, dt: 0.03}}", "Make it 0.99"),
        (f"{BASE}, norm: 1, fields: {{member: 20}}", "counted from 0 to 19"),
        (f"{BASE}, norm: [1, 2], fields: {{point: {{norm: 3}}}}", "Make it one of: 1.0, 2.0."),
        (f"{BASE}, norm: 1, members: 1e9", "years of CPU time"),
    ],
)
def test_a_mistake_gets_one_line_with_its_key_and_the_remedy(entry, message):
    with pytest.raises(InputError) as caught:
        steps(entry, SWITCH)
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)


@given(st.lists(st.integers(1, 5), min_size=1, max_size=3), st.integers(1, 5))
def test_another_value_adds_points_and_leaves_the_others_alone(norms, more):
    entry = "model: {name: lorenz96, forcing: [8, 12]}, length: 1, norm: "
    before = steps(f"{entry}{norms if len(norms) > 1 else norms[0]}")
    after = steps(f"{entry}{[more, *norms]}")
    assert all(after[path].stamp == step.stamp for path, step in before.items())
    assert sum(path.endswith("trajectory.nc") for path in after) == 2
    assert sum(path.endswith("indices/standard.nc") for path in after) == 2 * len({more, *norms})


@pytest.mark.parametrize(
    "swept", ["interval: [0.1, 0.5]", "members: [2, 3]", "length: [1, 2]", "seed: [0, 1]"]
)
def test_points_with_other_control_runs_have_other_folders(swept):
    entry = (
        f"{BASE}, norm: 1, {swept}"
        if "length" not in swept
        else f"model: lorenz96, norm: 1, {swept}"
    )
    assert sum(path.endswith("trajectory.nc") for path in steps(entry)) == 2


def test_a_released_config_keeps_its_folders():
    entry = "model: {name: lorenz96, dt: [0.01, 0.02]}, length: 1, interval: 0.1, lag: 1, runs: "
    found = steps(entry + "{relinearized: {iterations: [2]}}")
    assert {path.split("/")[2] for path in found if "/linear/" in path} == {
        "experiment_a_92b4158d_lag1.0_relinearized.iterations2",
        "experiment_a_47e3067c_lag1.0_relinearized.iterations2",
    }


def test_points_that_differ_in_their_runs_share_both_nonlinear_ones():
    found = steps(f"{BASE}, norm: 1, runs: {{relinearized: {{iterations: [2, 3]}}}}")
    assert sorted(step.rule for step in found.values()) == [
        *("indices", "indices", "perturbed_run", "relinearization", "relinearization", "trajectory")
    ]


def test_published_results_are_left_alone_and_a_large_experiment_is_split():
    planned = plan("experiments: {a: {model: qg, members: 500, length: 30, norm: 1}}")
    published = plan("").steps
    assert [p for p in published if planned.steps[p].stamp != published[p].stamp] == [
        "results/index.html"
    ]
    assert not any(step.modified for step in planned.steps.values())
    assert any(job.parts for path, job in planned.jobs.items() if "experiment_a" in path)


def test_a_sweep_against_the_library(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    planned = plan("""
        experiments:
          a:
            model: {name: lorenz63, rho: [35, 28], spin_up: 1}
            members: 3
            length: [0.5, 1]
            norm: 8
            runs:
              standard: {inverse: [false, true]}
              optimal:
              relinearized: {iterations: 2, first_guess: 0, quasi_inverse: 1, points: 2}
              stepwise: {tolerance: 0}
              quadrature: {points: 2, inverse: true}
    """)
    for path in list(planned.steps["results/figures/experiment_a.png"].lineage)[:-1]:
        make(given_to(planned, path))
    sweep = netcdf.read("results/experiments/experiment_a/diagnostics/sweep.nc")
    rows = read_csv(Path("results/tables/experiment_a.csv"))
    assert len(rows) == 8 * 7
    point = {"rho": "35.0", "length": "1.0", "inverse": "True"}
    rows = {(r["run"], r["iteration"]): r for r in rows if r.items() >= point.items()}
    folder = rows["standard", "1"]["folder"]
    inputs = planned.steps[f"results/experiments/{folder}/indices/standard.nc"].inputs
    X0, Y0 = (netcdf.read(inputs[name]).state.values[0] for name in ("control", "perturbed"))

    model = Lorenz63(rho=35)
    X, Y = Trajectory.run(model, X0, 100), Trajectory.run(model, Y0, 100)
    x = Y.states - X.states
    np.testing.assert_allclose(model.norm(x[0]), 8)
    estimates = {
        ("standard", 1): Linearization(X).inverse(x[-1]),
        ("optimal", 1): x,
        ("stepwise", 1): x,
        ("relinearized", 2): relinearize(X, x[0], 2, quasi_inverse=1, points=2).increments[1],
        ("quadrature", 2): Linearization(X, Y, **gauss(2)).inverse(x[-1]),
    }
    for (run, k), estimate in estimates.items():
        ours = sweep.relative_error.sel(rho=35, length=1, inverse=1, run=run, iteration=k)
        np.testing.assert_allclose(ours, compare(model, x, estimate).relative_error, atol=1e-9)
    assert sweep.similarity.sel(length=0.5, lead_time=0.6).isnull().all()

    backward = compare(model, x, estimates["standard", 1]).similarity.mean(axis=1)[::-1]
    first = np.argmax(backward < 0.7)
    assert (first - 1) / 100 <= float(rows["standard", "1"]["regime"]) <= first / 100
    assert float(rows["standard", "1"]["standard_error"]) > 0
    assert [rows["optimal", "1"][key] for key in ("regime", "ended_by")] == ["1", "window"]
