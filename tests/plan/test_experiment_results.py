"""What users' experiments compute: linear models, starts, perturbations and regimes."""

import numpy as np
import pytest
import xarray as xr

from experiment_fields import experiment_fields
from tests.support.experiments import Made
from tests.support.plans import plan
from tlpipe.errors import InputError
from tlpipe.methods import Linearization, Trajectory
from tlpipe.models import Lorenz63

L63 = "model: {name: lorenz63, spin_up: 1}, members: 2"
DIAGONAL = """
dt, rates = 0.5, np.array([0.5, 2, 1])
def initial_state(rng): return rng.normal(size=3)
def step(X): return rates * X
def tangent(X, x): return rates * x
"""


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, values, dims=("member", "component")):
    xr.Dataset({"state": (dims, values)}).to_netcdf(name)


def test_a_swept_linear_model_shares_the_nonlinear_runs(model_file):
    square = "dt = 0.03\ndef initial_state(rng): return rng.normal(size=3)\n"
    square += "def step(X): return X**2 / 20\ndef tangent(X, x): return X * x / 10"
    made = Made(
        f"{L63}, length: 0.12, interval: 0.02, norm: 1, linear_model: [lorenz63, square], "
        "runs: {standard: , optimal: , relinearized: {iterations: 1}, quadrature: {points: 1}}",
        f"models: {{square: {{file: {model_file(square)}}}}}",
    )
    rows = {(row["linear_model"], row["run"]): row for row in made.rows}
    X, Y = (made.states(rows["lorenz63", "optimal"], run) for run in ("control", "perturbed"))
    np.testing.assert_allclose(made.increments(rows["lorenz63", "optimal"]), Y - X, atol=1e-12)

    X, Y = (Trajectory.run(Lorenz63(), Z[0], 12, 3).states for Z in (X, Y))
    x = Y - X
    middle = (X + Y) / 2
    about = {"standard": X, "optimal": middle, "quadrature": middle, "relinearized": X + x[0] / 2}
    for run, states in about.items():
        expected = x[0] * np.prod(states[:-1] / 10, axis=0)
        np.testing.assert_allclose(made.increments(rows["square", run])[-1], expected)
    # Its steps land on every third of the stored times.
    true_norm = made.diagnostic("sweep").true_norm.sel(linear_model="square", run="standard")
    np.testing.assert_allclose(true_norm.dropna("lead_time"), np.linalg.norm(x[::2], axis=-1))

    fields = made.diagnostic("fields")
    error = fields.state_error.sel(estimate="Standard TL, square", lead_time=0.12)
    np.testing.assert_allclose(error, made.increments(rows["square", "standard"])[-1, 0] - x[-1, 0])
    titles = [
        ax.get_title("left") + ax.get_title() for ax in experiment_fields(fields, None, None).axes
    ]
    assert sum(title.startswith("Error") for title in titles) == 8


def test_a_built_in_linear_model_has_the_models_parameters_unless_given():
    entry = (
        "model: {name: trilinear, size: 8, forcing: 5}, linear_model: {name: lorenz96, dt: 0.02}"
    )
    steps = plan(f"experiments: {{a: {{{entry}, length: 1, norm: 1, runs: standard}}}}").steps
    (step,) = (step for step in steps.values() if step.settings.get("linear_model"))
    assert step.settings["linear_model"] == {
        "name": "Lorenz96",
        "size": 8,
        "forcing": 5,
        "dt": 0.02,
    }
    assert "tlpipe.models.lorenz96" in step.sources


def test_runs_begin_at_the_users_states_and_a_changed_file_changes_their_stamps(rng):
    X, Y = rng.normal(size=(2, 3, 3))
    write("b.nc", X)
    write("a.nc", Y.T, ("component", "realization"))
    entry = "model: lorenz63, start: b.nc, perturbed_start: a.nc, length: 0.02, runs: standard"
    made = Made(entry, "jobs: {members: 2}")
    np.testing.assert_array_equal(made.states(made.rows[0])[0], X)
    np.testing.assert_array_equal(made.states(made.rows[0], "perturbed")[0], Y)

    write("a.nc", X + 1)
    after = plan(f"experiments: {{a: {{{entry}}}}}").steps
    changed = {s.rule for path, s in made.plan.steps.items() if after[path].stamp != s.stamp}
    assert {"perturbed_run", "indices"} <= changed
    assert "trajectory" not in changed


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("start: none.nc, norm: 1", "a.start is none.nc, but"),
        ("start: text.nc, norm: 1", "a.start: .*text.nc is not a NetCDF file"),
        ("perturbed_start: two.nc", "but no start"),
        ("start: two.nc, perturbed_start: two.nc, norm: 1", "both norm and perturbed_start"),
        ("start: two.nc, perturbed_start: three.nc", "has 2 members, and"),
        ("start: two.nc, members: 3, norm: 1", "has 2 members, but members is 3"),
    ],
)
def test_a_mistake_with_a_start_is_found_before_any_job(entry, message, tmp_path):
    write("two.nc", np.ones((2, 3)))
    write("three.nc", np.ones((3, 3)))
    (tmp_path / "text.nc").write_text("1 2 3")
    with pytest.raises(InputError, match=message):
        plan(f"experiments: {{a: {{model: lorenz63, length: 1, {entry}}}}}")


def test_the_singular_vector_grows_as_the_propagator_allows():
    made = Made(f"{L63}, length: 0.2, norm: 2, perturbation: singular_vector, runs: standard")
    (row,) = made.rows
    x = made.increments(row)
    for member, X in enumerate(made.states(row)[0]):
        M = Linearization(Trajectory.run(Lorenz63(), X, 20)).tangent(np.eye(3))[-1]
        norms = np.linalg.norm(x[[0, -1], member], axis=-1)
        np.testing.assert_allclose(norms, [2, 2 * np.linalg.norm(M, 2)])


def test_the_singular_vector_needs_no_adjoint_in_a_small_model(model_file):
    made = Made(
        "model: m, members: 12, length: 1, norm: 3, perturbation: singular_vector, runs: standard",
        f"models: {{m: {{file: {model_file(DIAGONAL)}, spin_up_steps: 0}}}}",
    )
    x0 = made.increments(made.rows[0])[0]
    np.testing.assert_allclose(abs(x0), [[0, 3, 0]] * 12, atol=1e-12)
    assert set(np.sign(x0[:, 1])) == {-1, 1}


def test_a_perturbation_is_drawn_for_the_members_own_state(model_file):
    own = DIAGONAL + "def initial_perturbation(rng, X): return X"
    made = Made(
        "model: m, members: 2, length: 1, norm: 1, runs: standard",
        f"models: {{m: {{file: {model_file(own)}, spin_up_steps: 3}}}}",
    )
    X = made.states(made.rows[0])[0]
    expected = X / np.linalg.norm(X, axis=1, keepdims=True)
    np.testing.assert_allclose(made.increments(made.rows[0])[0], expected)


def test_sweeping_the_seed_and_the_threshold():
    entry = f"{L63}, length: 2, norm: 8, runs: standard"
    made = Made(f"{entry}, seed: [4, {2**62 + 1}], threshold: [0.9, 0.5]")
    strict, lax, other, _ = made.rows
    assert strict["folder"] == lax["folder"] != other["folder"]
    assert float(strict["regime"]) < float(lax["regime"])
    similarity = made.diagnostic("sweep").similarity.sel(seed=4, threshold=0.9).mean("member")
    assert similarity.interp(lead_time=float(strict["regime"])).item() == pytest.approx(0.9, 1e-4)
    plain = Made(entry, "seed: 4")
    np.testing.assert_array_equal(plain.states(plain.rows[0]), made.states(strict))


def test_points_that_differ_in_dt_share_their_starts_and_others_say_that_they_do_not():
    entry = "members: 2, length: 0.1, norm: 1, runs: standard"
    made = Made(f"model: {{name: lorenz96, dt: [0.005, 0.01, 0.05], spin_up: 3}}, {entry}")
    plain = Made(f"model: {{name: lorenz96, spin_up: 3}}, {entry}")
    for row in made.rows:
        for run in "control", "perturbed":
            np.testing.assert_array_equal(
                made.states(row, run)[0], plain.states(plain.rows[0], run)[0]
            )
    table = "results/tables/experiment_a.csv"
    assert not made.plan.steps[table].notice
    apart = plan(f"experiments: {{a: {{model: {{name: lorenz96, forcing: [8, 9]}}, {entry}}}}}")
    assert "differ in forcing start from different states" in apart.steps[table].notice


@pytest.mark.parametrize(
    ("entry", "regime", "ended_by"),
    [
        (
            "model: {name: lorenz96, forcing: 0.5, spin_up: 200}, lag: 1, length: 0.1",
            "",
            "no_increment",
        ),
        ("model: lorenz96, norm: 1e-14, length: 0.1", "", "round_off"),
        ("model: lorenz96, norm: 10, length: 4, interval: 2", "2", "first_interval"),
    ],
)
def test_no_regime_stands_in_for_an_unknown(entry, regime, ended_by):
    (row,) = Made(f"{entry}, members: 2, runs: standard").rows
    assert list(row) == ["run", "iteration", "regime", "standard_error", "ended_by", "folder"]
    assert (row["regime"], row["standard_error"], row["ended_by"]) == (regime, "", ended_by)
