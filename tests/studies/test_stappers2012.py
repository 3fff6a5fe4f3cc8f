"""The article's joint claim, its Fig. 7, and its worked examples."""

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import brentq
from scipy.special import expi

from constrained_errors import constrained_errors
from final_errors import final_errors
from relinearization import relinearized
from stappers2012_example3 import gas_law
from stappers2012_fig7 import norms
from stappers2012_logarithm import logarithm
from stappers2012_projection import PredatorAndPrey, projection
from stappers2012_quasi_inverse import quasi_inverse
from stappers2012_scores import PRINTED_SIMILARITIES, share_reaching_all
from stappers2012_time_schemes import time_schemes
from tlpipe.claims.values import UntestedError
from tlpipe.datasets.indices import indices
from tlpipe.datasets.nonlinear import trajectory
from tlpipe.datasets.perturbations import perturbed_by_norm
from tlpipe.methods import Linearization, Trajectory
from tlpipe.models import TendencyModel
from tlpipe.models.constrained import Gas, Vorticity
from tlpipe.storage.files import read_csv
from tlpipe.storage.home import CLAIMS


def test_a_pair_must_reach_all_five_similarities():
    printed = [float(c["published"]) for c in read_csv(CLAIMS) if c["part_of"]]
    assert printed == list(PRINTED_SIMILARITIES)
    values = np.tile(np.array(printed)[:, None] - 0.004, 5)
    values[0, 1], values[4, 2], values[3, 3] = 0.544, 0.984, np.nan
    dims = "iteration", "lead_time", "member"
    pairs = xr.Dataset(
        {"similarity": (dims, values[:, None]), "map_similarity": (dims[::2], values + 0.01)},
        {"iteration": range(5), "lead_time": [2.0]},
    )
    share = share_reaching_all(pairs)
    assert share == 2 / 5
    assert share.remark.startswith("That is 2 of our 5 pairs.")
    assert share.remark.endswith("it is 4.")
    with pytest.raises(UntestedError, match="no iteration 4"):
        share_reaching_all(pairs.isel(iteration=slice(4)))


@pytest.fixture(scope="module")
def runs():
    control = trajectory({"name": "Lorenz96"}, None, 0, "test", 4, 100, 100, 5)
    return control, perturbed_by_norm(control, 0, "test", 10)


def test_the_regularized_iteration_goes_on_from_fig_7b_and_converges(runs):
    drawn = indices(*runs, relinearized(*runs, 3, "zero", relaxation=8))
    errors = final_errors(*runs, iterations=40, relaxation=8)["relative_error"]
    np.testing.assert_allclose(errors[:3], drawn["relative_error"][:, -1], rtol=1e-12)
    assert errors[-1].max() < 1e-8


def test_fig_7_shows_a_member_that_diverges(runs):
    found = indices(*runs, relinearized(*runs, 2, "zero"))
    found["diverged_at"][:] = [[np.nan, np.nan, np.nan, np.nan], [np.nan, np.nan, 0.9, 0.8]]
    continued = final_errors(*runs, iterations=12, relaxation=0)
    figure = norms(found, found, continued, 8)
    assert "Member 3 of 4" in figure.get_supxlabel()
    left, _, right = figure.axes
    np.testing.assert_array_equal(left.lines[0].get_ydata(), found.true_norm[:, 2])
    np.testing.assert_array_equal(right.lines[-1].get_ydata(), continued.relative_error[:, 2])
    assert right.get_ylim()[0] < 1 < right.get_ylim()[1] <= 1e6


class Bilinear(TendencyModel):
    dt = 0.01

    def __init__(self, size, equations):
        self.size, self.equations = size, equations

    def tendency(self, X):
        return np.stack(self.equations(*np.moveaxis(X, -1, 0)), axis=-1)

    def tangent(self, X, x):
        return self.tendency(X + 1e-30j * x).imag / 1e-30  # by a complex step

    def adjoint(self, X, y):
        raise NotImplementedError


@pytest.mark.parametrize(
    ("equations", "augmented", "solution"),
    [
        pytest.param(
            lambda X, Y: (Y, -2 * Y**2),
            lambda X: [X, np.exp(-2 * X)],
            lambda X: np.log(np.exp(2 * X) + 2) / 2,
            id="exp(-2 X)",
        ),
        pytest.param(
            lambda X, Y, Z: (Y, Z * Y, -(Y**2)),
            lambda X: [X, np.sin(X), np.cos(X)],
            lambda X: 2 * np.arctan(np.e * np.tan(X / 2)),
            id="sin X",
        ),
        pytest.param(
            lambda X, Y: (X * Y, -(Y**2) / 2),
            lambda X: [X, X**-0.5],
            lambda X: (X**0.5 + 0.5) ** 2,
            id="X ** 0.5",
        ),
    ],
)
def test_section_7_1_makes_the_midpoint_exact(equations, augmented, solution):
    """With its extra variables, the TL model gives the difference of two solutions at t = 1."""
    first, second = (np.array(augmented(X)) for X in (0.5, 2.0))
    model = Bilinear(len(first), equations)
    control, perturbed = (Trajectory.run(model, X, 100) for X in (first, second))
    difference = solution(2.0) - solution(0.5)
    midpoint = Linearization(control, perturbed).tangent(second - first)[-1, 0]
    standard = Linearization(control).tangent(second - first)[-1, 0]
    assert midpoint == pytest.approx(difference, rel=1e-8)
    assert standard != pytest.approx(difference, rel=1e-2)


def column(rows, name):
    return np.array([float(row[name]) for row in rows])


def test_the_vorticity_equation_meets_its_constraints_and_a_closed_form():
    system = Vorticity()
    x, y = np.meshgrid(system.grid, system.grid)
    found = system.solve(system.f - 4 * np.sin(2 * x))
    np.testing.assert_allclose(found["psi"], np.sin(2 * x), atol=1e-13)
    np.testing.assert_allclose(found["u"], [0 * x, 2 * np.cos(2 * x)], atol=1e-13)
    np.testing.assert_allclose(found["tendency"], -4 * np.cos(2 * x) * np.cos(y), atol=1e-12)


def test_a_gas_in_hydrostatic_and_geostrophic_balance_feels_only_friction():
    system = Gas()
    x = system.grid
    rho, v = np.exp(-0.2 * np.cos(x) + 0.1 * np.sin(x)), 0.1 * np.cos(x)
    found = system.solve(np.array([rho, 0 * x, v, 1 + 0 * x]))["tendency"]
    np.testing.assert_allclose(found, [0 * x, 0 * x, -0.05 * v / rho, 0 * x], atol=1e-12)


@pytest.mark.parametrize("system", [Vorticity(), Gas()], ids=["vorticity", "gas"])
def test_the_linear_equations_are_the_derivative(system, rng):
    X, _ = system.start()
    x = rng.standard_normal(X.shape)
    above, below = system.solve(X + 1e-6 * x), system.solve(X - 1e-6 * x)
    for name, found in system.solve_linear(system.solve(X), x).items():
        np.testing.assert_allclose(found, (above[name] - below[name]) / 2e-6, atol=1e-6)


@pytest.mark.parametrize(("example", "is_linear"), [("vorticity", True), ("gas", False)])
def test_the_mean_state_is_enough_only_if_the_constraints_are_linear(example, is_linear):
    rows = constrained_errors(example, steps=10)
    for name in list(rows[0])[2:]:
        control, mean_state, mean_of_all = column(rows, name)
        assert control > 1e-2 and mean_of_all < 1e-12
        assert mean_state < 1e-12 if is_linear else 1e-5 < mean_state < control


def test_the_gas_law():
    rows = gas_law([1, 2], [100, 300], R=1)
    assert list(column(rows, "true_change_Pa")) == [500, 500]
    assert list(column(rows, "estimate_Pa")) == [300, 500]


def test_the_logarithm_is_exact_only_in_its_bilinear_form():
    """The time to go from one X to another is the difference of their logarithmic integrals."""
    rows = logarithm([2, 4], dt=0.02, steps=100)
    ends = [brentq(lambda X, X0=X0: expi(np.log(X)) - expi(np.log(X0)) - 2, 2, 9) for X0 in (2, 4)]
    np.testing.assert_allclose(column(rows, "true_change"), ends[1] - ends[0], rtol=1e-7)
    standard = (4 - 2) * np.log(ends[0]) / np.log(2)
    assert float(rows[0]["estimate"]) == pytest.approx(standard, rel=1e-7)
    *inexact, exact = column(rows, "relative_error")
    assert exact < 1e-14 and min(inexact) > 1e-3


def test_rk4_needs_the_mean_of_its_stored_stages(runs):
    euler, stored, recomputed = column(time_schemes(*runs), "largest_relative_error")
    assert max(euler, stored) < 1e-13 and recomputed > 1e-2


def test_a_step_that_is_too_long_for_euler_fails_no_job():
    control = trajectory({"name": "Lorenz96", "dt": 0.1}, None, 0, "test", 1, 50, 30, 30)
    euler, stored, _ = time_schemes(control, perturbed_by_norm(control, 0, "test", 1))
    assert euler["median_relative_error"] == "a nonlinear run blew up"
    assert float(stored["median_relative_error"]) < 1e-11


def test_the_quasi_inverse_table_scores_the_initial_increment(runs):
    """In Lorenz 96, α = 2 damps the first iterate by exp(-2 t)."""
    control, perturbed = runs
    rows = quasi_inverse([control], [perturbed], alphas=[0, 2], shown=[1, 5])
    x = (perturbed.state - control.state).values
    plain = relinearized(control, perturbed, 1, "zero", inverse=True).increment.values[0, 0]
    expected = [np.median(np.linalg.norm(f * plain - x[0], axis=1)) / 10 for f in (1, np.exp(-2))]
    errors = column(rows, "median_relative_error")
    np.testing.assert_allclose(errors[::2], expected, rtol=1e-2)
    assert (errors[1], rows[1]["overflowed"]) == (np.inf, 4)


def test_the_projection_changes_the_iterates_and_not_their_limit():
    rows = projection(seed=0, members=50, steps=60, shown=[1, 5, 30])
    plain, projected = rows[:3], rows[3:]
    assert plain[0]["negative"] == projected[0]["negative"] > 0
    assert projected[1] | {"projected": "no"} != plain[1]
    assert projected[-1]["converged"] == 50 and projected[-1]["negative"] == 0


def test_predator_and_prey_have_the_right_adjoint(rng):
    model, (X, x, y) = PredatorAndPrey(), rng.random((3, 2))
    assert model.tangent(X, x) @ y == pytest.approx(x @ model.adjoint(X, y))
