"""Results in a notebook: their `repr`, their datasets and their figures."""

import pickle
import subprocess
import sys
from dataclasses import asdict

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import tlpipe
from tlpipe import assimilation, methods
from tlpipe.errors import InputError
from tlpipe.methods import Linearization, Trajectory, compare
from tlpipe.methods.results import Result
from tlpipe.models import Lorenz63, load_model
from tlpipe.storage import sources

START, MEMBERS = np.array([1.0, 1, 20]), np.array([[0.0, 0, 0], [1, 2, 3]])
TWO_FIELDS = """
dt = 0.5
def initial_state(rng): return {"h": rng.normal(size=(3, 4)), "u": rng.normal(size=8)}
def step(X): return {"h": 0.5 * X["h"], "u": 2 * X["u"]}
def tangent(X, x): return step(x)
def adjoint(X, y): return step(y)
"""


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def runs():
    control = Trajectory.run(Lorenz63(), START + MEMBERS, steps=20, every=5)
    perturbed = Trajectory.run(Lorenz63(), START + MEMBERS + 2, steps=20, every=5)
    return control, perturbed.states - control.states


@pytest.fixture(scope="module")
def results(runs):
    (control, x), model = runs, Lorenz63()
    single, iterates = Trajectory.run(model, START, 10), methods.relinearize(control, x[0], 3)
    indices = compare(model, x, iterates.increments, times=control.times)
    seen = [assimilation.Observations(0.1, single.states[-1], 0.1)]
    problem = assimilation.FourDVar(model, START + MEMBERS + 1, 1, seen, 10, Q=1)
    analysis = assimilation.solve(problem, assimilation.Incremental())
    found = [
        control,
        iterates,
        indices,
        methods.relinearize_stepwise(control, x[0]),
        methods.fit_growth(control.times, indices.relative_error[0], start=0.05),
        methods.leading_singular_vectors(Linearization(single), 2),
        methods.nonlinear_singular_vectors(single, 1, starts=1),
        methods.forecast_sensitivity(control, control, aspect="mean"),
        methods.lyapunov_spectrum(control),
        methods.verify(model, START, 2),
        analysis,
        analysis.history,
        assimilation.observation_impact(analysis, model.run(START, 20), 20),
        assimilation.cycled_twin(
            model, START, steps=8, window_steps=4, observe_every=2, error=1, B=1
        ),
    ]
    return {type(result).__name__: result for result in found}


def curves(ax):
    return [line.get_xydata() for line in ax.lines if line.get_marker() != "x"]


def test_every_result_has_a_short_repr_and_a_dataset_that_can_be_stored(results, tmp_path):
    for name, result in results.items():
        assert repr(result).startswith(f"{name}(") and len(repr(result)) < 250
        (data := result.to_xarray()).to_netcdf(tmp_path / name)
        xr.testing.assert_equal(xr.load_dataset(tmp_path / name), data)
        for key in data.keys() & vars(result).keys():
            np.testing.assert_array_equal(np.ravel(data[key]), np.ravel(getattr(result, key)))
    public = [getattr(room, name) for room in (methods, assimilation) for name in room.__all__]
    kinds = {c.__name__ for c in public if isinstance(c, type) and issubclass(c, Result)}
    assert kinds == results.keys()


@pytest.mark.parametrize(
    "name",
    ["Iterates", "NonlinearSingularVectors", "Sensitivity", "LyapunovSpectrum", "Impact", "Cycles"],
)
def test_a_result_draws_itself(results, name):
    figure = results[name].plot()
    assert figure is plt.gcf()
    assert all(ax.has_data() for ax in figure.axes)


def test_indices_are_drawn_as_means_by_time(results, runs):
    indices, times = results["Indices"], runs[0].times
    assert indices.to_xarray()["angle"].dims == ("iteration", "lead_time", "member")
    similarity, error = indices.plot().axes
    for k in range(3):
        assert np.allclose(curves(similarity)[k].T, [times, indices.similarity[k].mean(axis=1)])
        assert np.allclose(curves(error)[k][:, 1], indices.relative_error[k, 1:].mean(axis=1))


def test_indices_without_times_claim_none(runs):
    (control, x), model = runs, Lorenz63()
    indices = compare(model, x, Linearization(control).tangent(x[0]))
    assert indices.to_xarray()["angle"].dims == ("index", "member")
    figure = tlpipe.plot({"standard": indices, "mine": compare(model, x, 2 * x)})
    assert [text.get_text() for text in figure.legends[0].texts] == ["Standard TL", "mine"]
    assert figure.axes[0].get_xlabel().startswith("Index")
    assert compare(model, x[0, 0], x[0, 1]).to_xarray()["angle"].dims == ()
    with pytest.raises(InputError, match="one time for each"):
        compare(model, x, x, times=[0, 1])


def test_an_analysis_shows_its_cost_by_the_runs_spent(results):
    history = results["History"]
    drawn = curves(results["Analysis"].plot().axes[0])
    assert np.allclose(drawn[1].T, [history.runs[:, 1], history.cost[:, 1]])
    (alone,) = curves(history.plot(member=1).axes[0])
    assert np.array_equal(alone, drawn[1])
    with pytest.raises(InputError, match="from 0 to 1"):
        history.plot(member=2)


def test_states_come_as_the_models_own_variables(model_file, rng):
    model = load_model(model_file(TWO_FIELDS))
    control = Trajectory.run(model, model.initial_state(rng), 4, every=2)
    data = control.to_xarray()
    assert data["lead_time"].values.tolist() == [0, 1, 2]
    assert np.array_equal(data["u"][-1], 16 * model.from_flat(control.states[0])["u"])
    vectors = methods.leading_singular_vectors(Linearization(control), 1)
    assert np.allclose(vectors.to_xarray()["h_initial"], 0, atol=1e-6)
    evolved = curves(vectors.plot(variable="u").axes[1])[-1]
    assert np.allclose(evolved[:, 1], 16 * vectors.initial[0, 12:])
    assert np.array_equal(control.plot().axes[0].collections[0].get_array(), data["h"][-1])
    sensitivity = methods.forecast_sensitivity(control, aspect="mean", variable="u")
    (ax,) = sensitivity.plot().axes  # without a perturbed run, and of the variable that is not zero
    assert np.allclose(curves(ax)[0][:, 1], 16 / 8)
    with pytest.raises(InputError, match="one of: h, u"):
        control.plot(variable="v")
    # The model cannot be pickled, and its labels are no field.
    iterates = methods.relinearize(control, vectors.initial[0], 1)
    assert asdict(pickle.loads(pickle.dumps(iterates))).keys() == {"increments", "diverged_at"}


def test_times_are_in_the_units_of_the_workflows_files(qg, rng):
    data = Trajectory.run(qg, qg.initial_state(rng), 1).to_xarray()
    assert data["psi"].dims == ("lead_time", "level", "lat", "lon")
    assert (data["lead_time"].units, float(data["lead_time"][-1])) == ("days", qg.dt / 86400)


def test_a_verification_shows_the_fault_that_it_found():
    class Forgetful(Lorenz63):
        adjoint = Lorenz63.tangent

    figure = methods.verify(Forgetful(), START, 3).plot()
    assert any(text.get_text().startswith("WRONG") for text in figure.subfigs[0].texts)
    assert "Fault" in figure.subfigs[1].axes[2].get_legend_handles_labels()[1]


def test_the_result_of_assess_gives_the_workflows_page():
    settings = {"steps": 10, "spin_up_steps": 10, "members": 2, "sizes": [0.1], "iterations": 1}
    figure = tlpipe.plot(tlpipe.assessment.assess(Lorenz63(), quiet=True, points=2, **settings))
    assert figure.get_suptitle() == "Assessment of Lorenz63"
    assert "To see all 2" in figure.get_supxlabel()


def test_the_result_of_compare_runs_gives_the_workflows_figure(runs):
    X, x = runs[0].states[:, 0], runs[1][:, 0]
    control, perturbed, linear = (
        xr.Dataset({"u": (("time", "x"), values)}, {"time": runs[0].times})
        for values in (X, X + x, 2 * x)
    )
    with pytest.warns(UserWarning, match="relative error of 1"):
        result = tlpipe.external.compare_runs(control, perturbed, linear)
    assert np.allclose(curves(tlpipe.plot(result).axes[1])[0][:, 1], 1)


def test_what_has_no_figure_is_refused(results):
    for result, message in [
        (np.zeros(3), "cannot draw this ndarray"),
        (xr.Dataset(), "no figure for this dataset"),
        (results["GrowthFit"], "no figure for this GrowthFit"),
        (
            {"a": results["Indices"], "b": results["Analysis"]},
            "cannot share a figure",
        ),
        (results["Indices"].to_xarray().isel(lead_time=1), "single time"),
    ]:
        with pytest.raises(InputError, match=message):
            tlpipe.plot(result)


def test_import_tlpipe_loads_each_part_when_it_is_first_used():
    code = (
        "import sys, tlpipe; assert 'numpy' not in sys.modules; "
        "assert 'models' in dir(tlpipe) and tlpipe.models.Lorenz63().size == 3; "
        "assert 'matplotlib' not in sys.modules and not hasattr(tlpipe, 'nothing')"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_no_stamp_of_a_run_covers_the_figures():
    reached = sources.dependencies("tlpipe.methods", "tlpipe.assimilation", "tlpipe.netcdf")
    assert [name for name in reached if name == "tlpipe" or "figures" in name] == []
