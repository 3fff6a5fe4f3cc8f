"""jcm's SPEEDY, a GCM with moist physics, as an aquaplanet at T21 with 8 levels."""

import jax
from jcm.forcing import default_forcing
from jcm.model import Model
from jcm.physics.speedy.speedy_coords import get_speedy_coords

model, dt = Model(coords=get_speedy_coords(spectral_truncation=21)), 1800.0  # s
advance = model._get_op_split_step_fn(default_forcing(model.coords.horizontal))
carry = model.initial_physics_carry()  # with a fresh one, radiation is computed at every step
scale = {"vorticity": 5e-7, "divergence": 1e-7, "temperature_variation": 0.05, "tracers": 2e-5}
eddies = model.coords.horizontal.modal_axes[0][:, None] != 0


def initial_state(rng):
    return model.initial_state(random_seed=rng.integers(2**31))


def step(X, t):
    return advance(X, carry, model.date_from_sim_time(t))[0]


def initial_perturbation(rng, X):
    return jax.tree.map(lambda f: eddies * f * rng.normal(size=f.shape) if f.ndim else 0, X)
