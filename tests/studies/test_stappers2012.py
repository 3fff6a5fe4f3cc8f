"""The article's joint claim, its Fig. 7, and the examples that need no experiment."""

import numpy as np
import pytest
import xarray as xr

from final_errors import final_errors
from relinearization import relinearized
from stappers2012_fig7 import norms
from stappers2012_scores import PRINTED_SIMILARITIES, share_reaching_all
from tlpipe.claims.values import UntestedError
from tlpipe.datasets.indices import indices
from tlpipe.datasets.nonlinear import trajectory
from tlpipe.datasets.perturbations import randomly_perturbed
from tlpipe.methods import Linearization, Trajectory
from tlpipe.models import TendencyModel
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
    return control, randomly_perturbed(control, 0, "test", 10)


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
