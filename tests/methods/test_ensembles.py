"""Quadrature between ensembles, against differences of nonlinear runs."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.toys import Henon, Linear
from tlpipe.errors import InputError
from tlpipe.methods import Trajectory, ensemble_sensitivity, mean_increment
from tlpipe.models import Lorenz96, TrilinearLorenz96

# With the points that make each exact.
MODELS = {
    "bilinear": (Lorenz96(), 1),
    "trilinear": (TrilinearLorenz96(alpha=0.5), 2),
    "map": (Henon(), 1),
    "weighted": (Linear([[0, 3], [-1, 0.2]], w=np.array([1, 50])), 1),
}


def ensembles(model, rng, shape):
    X, spread = model.initial_state(rng), 0.05 if model.size == 2 else 1
    starts = X + spread * rng.standard_normal((2, *shape, model.size))
    return [Trajectory.run(model, start, 20, every=5) for start in starts]


@pytest.mark.parametrize(("model", "points"), MODELS.values(), ids=MODELS)
@settings(max_examples=5)
@given(seed=st.integers(0, 99), shape=st.sampled_from([(1,), (5,), (2, 3)]))
def test_the_mean_increment_and_the_change_in_error_are_exact(model, points, seed, shape):
    rng = np.random.default_rng(seed)
    background, analysis = ensembles(model, rng, shape)
    before, after = background.states.mean(-2), analysis.states.mean(-2)
    found = mean_increment(background, analysis, points=points)
    np.testing.assert_allclose(found, after - before, atol=1e-11)

    truth = rng.standard_normal(before.shape[1:])
    s = ensemble_sensitivity(background, analysis, truth, points=points)
    change = model.norm(after[-1] - truth) ** 2 - model.norm(before[-1] - truth) ** 2
    summed = (s * (analysis.states[0] - background.states[0])).sum((-2, -1))
    np.testing.assert_allclose(summed, change, atol=1e-9)


def test_without_the_eddies_a_change_of_spread_alone_is_missed(rng):
    model = Lorenz96()
    X, x = model.initial_state(rng), rng.standard_normal(40)
    wide, narrow = (Trajectory.run(model, [X + a * x, X - a * x], 20, 20) for a in (1, 0.5))
    assert model.norm(mean_increment(wide, narrow)[-1]) > 0.1
    assert model.norm(mean_increment(wide, narrow, eddies=False)[-1]) < 1e-13


def test_bad_input_is_named(rng):
    model = Lorenz96()
    three, four = (ensembles(model, rng, (count,))[0] for count in (3, 4))
    single = Trajectory.run(model, three.states[0, 0], 20, 5)
    with pytest.raises(InputError, match="no ensemble"):
        mean_increment(single, single)
    with pytest.raises(InputError, match="differ in members"):
        mean_increment(three, four)
    with pytest.raises(InputError, match=r"Give the mean's, \(40,\)"):
        ensemble_sensitivity(three, three, three.states[-1])
