"""pyqg-jax's two-layer ocean as it comes: complex, in single precision, with its own AB3 scheme."""

import jax
from pyqg_jax import qg_model, steppers

dt = 7200.0  # s
model = steppers.SteppedModel(qg_model.QGModel(nx=64), steppers.AB3Stepper(dt))
step = model.step_model
scale = {"state": 1e-4}  # the rest, the scheme's memory and clock, is not perturbed or measured


def initial_state(rng):
    return model.create_initial_state(jax.random.key(rng.integers(2**31)))


def initial_perturbation(rng, X):
    q = X.state.q  # noise on the grid keeps the symmetry of a real field's spectrum
    return X.update(state=X.state.update(q=q * rng.standard_normal(q.shape, q.dtype)))
