"""The same tests in a test suite of your own: `pytest examples/test_radiance.py`."""

import numpy as np
from radiance import adjoint, forward, sample, tangent

from tlpipe.testing import assert_derivatives


def test_the_tangent_and_the_adjoint():
    assert_derivatives(forward, sample(np.random.default_rng(0)), tangent, adjoint)
