import numpy as np
import pytest

from tlpipe.numerics.lbfgs import QuasiNewton


@pytest.mark.parametrize("weights", [np.ones(5), np.geomspace(0.1, 10, 5)], ids=["plain", "metric"])
def test_the_direction_is_that_of_the_scaled_bfgs_matrix(rng, weights):
    """The dense update, from the identity times s·y / y·y of the latest pair."""
    curvature, points = 1e3 * np.arange(1, 6), rng.standard_normal((4, 5))
    search, gradients = QuasiNewton(lambda x: weights * x), curvature * points
    directions = [search.direction(*pair) for pair in zip(points, gradients, strict=True)]

    steps, changes = np.diff(points, axis=0), np.diff(gradients, axis=0)
    H = np.eye(5) * (steps[-1] * weights @ changes[-1]) / (changes[-1] * weights @ changes[-1])
    for s, y in zip(steps, changes, strict=True):
        rho = 1 / (s * weights @ y)
        left, right = (np.eye(5) - rho * np.outer(a, weights * b) for a, b in [(s, y), (y, s)])
        H = left @ H @ right + rho * np.outer(s, weights * s)
    np.testing.assert_allclose(directions[-1], -H @ gradients[-1])
