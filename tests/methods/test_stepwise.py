import numpy as np
import pytest

from tests.methods.test_quadrature import PowerTendency
from tests.methods.test_relinearization import runs
from tests.support.toys import Counting, Henon
from tlpipe.errors import InputError
from tlpipe.methods import Linearization, Trajectory, relinearize, relinearize_stepwise
from tlpipe.models import Lorenz96
from tlpipe.models.single_precision import SinglePrecisionLorenz96


def error(control, truth, result):
    return control.model.norm(result.increments - truth) / control.model.norm(truth)


def test_fifty_members_over_five_time_units(rng):
    model = Lorenz96()
    X = model.run(np.array([model.initial_state(rng) for _ in range(50)]), 1000)
    x = np.array([model.random_perturbation(rng, 10) for _ in X])
    control, truth = runs(model, X, x, 500)
    assert np.isfinite(relinearize(control, x, 4).diverged_at[-1]).all()
    result = relinearize_stepwise(control, x, tolerance=1e-6)
    assert error(control, truth, result).max() < 1e-8
    assert result.runs.max() <= 4


def test_twenty_days_of_qg(qg, rng):
    X = qg.initial_state(rng)
    control, truth = runs(qg, X, qg.run(X, 72) - X, 720)
    assert error(control, truth, relinearize_stepwise(control, truth[0], 1e-6)).max() < 1e-8


def test_the_cost_is_the_tangents_that_it_calls_and_falls_with_the_tolerance(lorenz):
    model, (_, X, x) = Counting(), lorenz
    control, truth = runs(model, X[0], x[0], 50)
    loose = relinearize_stepwise(control, x[0], tolerance=1e-2)
    assert 1 < loose.runs == model.calls.count("tangent") / 200 < 4
    assert 1e-10 < error(control, truth, loose).max() < 1e-2


def test_each_member_stops_for_itself(lorenz):
    model, X, x = lorenz
    x = x * [[1], [1e-6], [1]]
    together = relinearize_stepwise(Trajectory.run(model, X, 20, 10), x)
    alone = relinearize_stepwise(Trajectory.run(model, X[1], 20, 10), x[1])
    np.testing.assert_array_equal(together.increments[:, 1], alone.increments)
    assert together.runs[1] == alone.runs < together.runs[0]


@pytest.mark.parametrize(
    ("model", "x", "points", "cost"), [(Henon(), [0.3, 0.1], 1, 1), (PowerTendency(4), [1.0], 2, 8)]
)
def test_steps_and_higher_degrees(model, x, points, cost):
    control, truth = runs(model, np.full(model.size, 0.1), np.array(x), 10)
    result = relinearize_stepwise(control, truth[0], 0, points=points)
    assert error(control, truth, result).max() < 1e-13
    assert result.runs == cost
    with pytest.raises(InputError, match="tolerance is -1"):
        relinearize_stepwise(control, truth[0], -1)


def test_single_precision_is_lorenz96_in_float32_throughout(lorenz):
    model, X, x = lorenz
    single = Trajectory.run(SinglePrecisionLorenz96(), X, 10)
    assert {stage.dtype.name for stages in single._stages() for stage in stages} == {"float32"}
    double = Trajectory.run(model, X, 10)
    for ours, theirs in [
        (single.states, double.states),
        (Linearization(single, single).tangent(x), Linearization(double).tangent(x)),
    ]:
        np.testing.assert_array_equal(ours[1:], ours[1:].astype(np.float32))
        assert 1e-8 < np.abs(ours - theirs).max() < 1e-4
