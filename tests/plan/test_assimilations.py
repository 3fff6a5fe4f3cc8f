"""Entries under `assimilations`: what they plan, refuse and compute."""

from pathlib import Path

import numpy as np
import pytest
import yaml

import cycle_figure
from tests.support.plans import given, make, plan
from tlpipe import netcdf
from tlpipe.assimilation import cycling
from tlpipe.errors import DerivativeWarning, InputError
from tlpipe.job.script import arguments
from tlpipe.storage.files import read_csv

ENTRY = {
    "model": {"name": "lorenz96", "size": 6, "dt": 0.05, "spin_up": 2},
    "members": 2,
    "length": 0.8,
    "window": 0.2,
    "observations": {"interval": 0.1, "error": 0.5},
    "background": {"climatology": 0.1, "samples": 40},
}
TABLE, FIGURE = "results/tables/assimilation_a.csv", "results/figures/assimilation_a.png"
TIDE = """
dt = 0.1
def initial_state(rng): return {"u": rng.normal(size=2), "h": np.array([1, np.nan, 2])}
def step(X, t): return {"u": X["u"] + np.sin(t), "h": X["h"]}
"""


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def planned(config=None, **changes):
    return plan(yaml.safe_dump({"assimilations": {"a": ENTRY | changes}} | (config or {})))


def make_table(planned, **context):
    for path, job in planned.jobs.items():
        if job.step.output in planned.steps[TABLE].lineage:
            make(given(planned, path, **context))
    return read_csv(Path(TABLE))


def cycles_of(row):
    return netcdf.read(f"results/experiments/{row['file']}")


def test_a_sweep_shares_its_runs_and_has_a_row_for_each_point_and_solver():
    solvers = {"incremental": None, "fixed_point": {"newton": True}}
    background = {"climatology": [0.1, 0.2], "samples": 40}
    made = planned(window=[0.3, 0.4], background=background, solvers=solvers)
    scripts = [Path(step.script).stem for step in made.steps[TABLE].lineage.values()]
    counts = [
        scripts.count(s) for s in ("trajectory", "climatology", "twin_observations", "cycles")
    ]
    assert counts == [2, 1, 1, 8]
    rows = make_table(made)
    assert {(row["window"], row["climatology"], row["solver"]) for row in rows} == {
        (w, c, s) for w in ("0.3", "0.4") for c in ("0.1", "0.2") for s in solvers
    }
    for row in rows:
        cycles = cycles_of(row)
        truth = netcdf.read(f"results/experiments/{row['file'].split('/')[0]}/trajectory.nc")
        errors = cycles.analysis - truth.state.sel(lead_time=cycles.lead_time)
        rms = np.sqrt((errors**2).mean("component"))
        assert float(row["analysis_error"]) == pytest.approx(float(rms.mean()), rel=1e-5)
        assert (row["converged"], row["cycles"], row["adjoint_wrong"]) == ("1", "2", "0")
    errors = np.array([float(row["analysis_error"]) for row in rows])
    assert np.allclose(errors[::2], errors[1::2], rtol=1e-3)  # the solvers meet the same twin
    assert len(set(errors[::2])) == 4

    figure = cycle_figure.cycle_figure(**arguments(given(made, FIGURE)))
    drawn = [y for bars in figure.axes[2].containers for y in bars[0].get_ydata()]
    assert np.allclose(sorted(drawn), sorted(errors), rtol=1e-5)


def test_a_run_that_is_split_interrupted_and_resumed_has_the_same_bits(monkeypatch):
    (row,) = make_table(planned())
    whole, cycle, calls = cycles_of(row), cycling._cycle, []

    def fails_once(*given):
        calls.append(given)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return cycle(*given)

    monkeypatch.setattr(cycling, "_cycle", fails_once)
    split = planned({"jobs": {"members": 1}})
    with pytest.raises(KeyboardInterrupt):
        make_table(split, segment_seconds=0)
    rest = [path for path, job in split.jobs.items() if job.step.output.endswith(row["file"])]
    for path in rest:
        make(given(split, path))
    assert (len(rest), len(calls)) == (3, 2 * 4 + 1)
    assert cycles_of(row).equals(whole)


def test_a_users_model_with_land_a_clock_and_no_derivatives(model_file):
    file = model_file(TIDE + "from pathlib import Path\nPath('loaded').touch()")
    made = planned(
        {"models": {"tide": {"file": str(file), "spin_up_steps": 3, "timing_limit": 0}}},
        model="tide",
        observations={"interval": 0.1, "error": {"u": 1e-3}},
        background={"variance": 1},
    )
    (row,) = make_table(made)
    assert float(row["analysis_error_u"]) < 2e-3
    errors = cycles_of(row).variable_rms_error.sel(variable="h")  # which nothing corrects
    assert errors.min() > 0.05
    assert np.allclose(errors, errors[0])

    Path("loaded").unlink()
    file.unlink()  # what only scores or draws does without it
    for path in *made.steps[TABLE].upstream, TABLE:
        make(given(made, path))
    assert cycle_figure.cycle_figure(**arguments(given(made, FIGURE))).axes
    assert not Path("loaded").exists()


def test_a_wrong_adjoint_is_marked_in_the_table(model_file):
    text = "dt = 0.1\ndef initial_state(rng): return rng.random(3)\ndef step(X): return X / 2\n"
    text += "def tangent(X, x): return x / 2\ndef adjoint(X, y): return y / 2.1"
    config = {"models": {"slip": {"file": str(model_file(text)), "timing_limit": 0}}}
    with pytest.warns(DerivativeWarning, match="adjoint is not the transpose"):
        (row,) = make_table(planned(config, model="slip", background={"variance": 1}))
    assert row["adjoint_wrong"] == "1"


def test_a_linear_model_changes_the_cycles_alone():
    made = planned(linear_model={"name": "lorenz96", "dt": [0.05, 0.1]})
    exact, coarse = make_table(made)
    assert exact["file"].split("/")[0] == coarse["file"].split("/")[0]
    assert 0 < abs(float(coarse["analysis_error"]) / float(exact["analysis_error"]) - 1) < 0.05
    assert coarse["converged"] == "1"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"windw": 1}, "Did you mean assimilations.a.window?"),
        ({"window": 1}, "a.window is 1, which is longer than the length of 0.8"),
        ({"window": 0.22}, "a.window is 0.22, which is not a whole number of time steps"),
        ({"observations": {"interval": 1, "error": 1}}, "nothing would be observed"),
        ({"observations": {"interval": 0.1}}, "observations.error is missing"),
        ({"observations": {"interval": 0.1, "error": 0}}, "error is 0. Make it greater than 0.$"),
        ({"observations": {"interval": 0.1, "error": {"u": 1}}}, "error.u is not a variable"),
        ({"background": {}}, "has neither climatology nor variance"),
        ({"background": {"variance": 1, "samples": 9}}, "samples is for a climatology"),
        ({"solvers": []}, "any of: incremental, fixed_point"),
        ({"solvers": ["newton"]}, "solvers.newton is not a setting"),
        ({"solvers": {"merged": {"newton": True}}}, "mean assimilations.a.solvers.fixed_point.n"),
        ({"linear_model": {"name": "lorenz96", "dt": 0.2}}, "observations.interval is 0.1, which"),
        ({"length": 1e12}, "time steps, and the limit is 1e"),
        ({"length": 4e7, "members": 5000}, "the limit is 1 year of CPU time"),
        ({"length": 2e4, "window": 2e4}, "at 200000 times in a window"),
        ({"seed": list(range(501))}, "sweeps over 501 points"),
    ],
)
def test_a_mistake_is_refused_by_the_plan(change, message):
    with pytest.raises(InputError, match=message):
        planned(**change)


def test_a_large_model_needs_an_adjoint_of_its_own_or_of_a_linear_model(model_file):
    text = "dt = 0.05\ndef initial_state(rng): return rng.random(1001)\n"
    text += "def step(X): return np.sin(X)\ndef tangent(X, x): return np.cos(X) * x"
    config = {"models": {"big": {"file": str(model_file(text)), "timing_limit": 0}}}
    with pytest.raises(InputError, match="model has no adjoint, and a state of 1001 values"):
        planned(config, model="big")
    linear = {"name": "lorenz96", "size": 1001, "dt": 0.05}
    notice = planned(config, model="big", linear_model=linear).steps[TABLE].notice
    assert "B rests on 40 states, too few for the model's 1001 values" in notice


def test_entries_whose_files_or_rules_would_share_a_name_are_refused():
    Path("run.nc").touch()
    runs = "{control: run.nc, perturbed: run.nc, opposite: run.nc}"
    with pytest.raises(InputError, match=r"comparisons.a and comparisons.a_levels would both"):
        plan(f"comparisons: {{a: {runs}, a_levels: {runs}}}")
    program = "nonlinear: 'a {start} {output}', tangent: 'b {trajectory} {perturbation} {output}'"
    with pytest.raises(InputError, match=r"programs.run would take the name of the rule"):
        plan(f"programs: {{run: {{{program}, start: a, perturbed_start: b, variables: x}}}}")
