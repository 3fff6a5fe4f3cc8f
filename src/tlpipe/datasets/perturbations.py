"""The perturbed run: one function for each way to choose its start."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from tlpipe.datasets import runs
from tlpipe.datasets.background import background_covariance
from tlpipe.datasets.nonlinear import advance, rerun
from tlpipe.datasets.seeds import generators
from tlpipe.datasets.start_files import read_states
from tlpipe.errors import InputError
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.scales import spread
from tlpipe.methods.singular_vectors import leading_singular_vectors
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.base import operator_of, scheme_of, space_of
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.weights import square_root

LANCZOS_TOLERANCE = 1e-6  # unless the model's own numbers are too coarse to reach it
MOST_WITHOUT_ADJOINT = 2000  # values in a state: each takes a linear run, for the whole propagator


def random_perturbations(
    run: Trajectory, rngs: list[np.random.Generator], norms: ArrayLike
) -> Array:
    """One for the start of each member, drawn as its model asks. Members take the norms in turn."""
    draw = space_of(run.model).perturbation
    return np.array(list(map(draw, rngs, run.states[0], np.resize(norms, len(rngs)))))


def randomly_perturbed(control: xr.Dataset, seed: int, experiment: str, norm: float) -> xr.Dataset:
    run = runs.from_dataset(control)
    x0 = random_perturbations(run, _generators(control, seed, experiment), norm)
    return rerun(control, run, run.states[0] + x0)


def perturbed_by_size(
    control: xr.Dataset, seed: int, experiment: str, sizes: list[float]
) -> xr.Dataset:
    """The members take the sizes, which are shares of the states' spread, in turn."""
    run = runs.from_dataset(control)
    norms = spread(run)[0] * np.array(sizes)
    x0 = random_perturbations(run, _generators(control, seed, experiment), norms)
    return rerun(control, run, run.states[0] + x0)


def along_singular_vector(
    control: xr.Dataset, seed: int, experiment: str, norm: float
) -> xr.Dataset:
    """Each member is perturbed in the direction that the model's own tangent amplifies most.

    That leaves the sign open. It is drawn at random, so that neither is favoured.
    """
    run = runs.from_dataset(control)
    model, rngs = run.model, _generators(control, seed, experiment)
    final, initial = square_root(space_of(model).matrix())
    x0 = np.empty_like(run.states[0])
    for i, rng in enumerate(rngs):
        side = rng.standard_normal(model.size)
        about = Linearization(replace(run, states=run.states[:, i]))
        vector = _leading_vector(about, initial, final, rng) * space_of(model).is_free
        x0[i] = np.copysign(norm, model.inner(vector, side)) * vector / model.norm(vector)
    return rerun(control, run, run.states[0] + x0)


def _leading_vector(about: Linearization, S: Any, C: Any, rng: np.random.Generator) -> Array:
    """The S v that maximizes |C M S v| / |v|."""
    run, model = about.control, about.control.model
    with np.errstate(over="ignore", invalid="ignore"):
        if "adjoint" in operator_of(model).lacks and model.size <= MOST_WITHOUT_ADJOINT:
            columns = (np.eye(model.size) @ S.T)[space_of(model).is_free]
            evolved = scheme_of(model).run_tangent(run.states[0], columns, run.steps) @ C.T
            vectors = np.linalg.svd(evolved)[0].T @ columns if np.isfinite(evolved).all() else []
        else:
            tolerance = max(LANCZOS_TOLERANCE, 100 * operator_of(model).precision())
            vectors = leading_singular_vectors(
                about,
                1,
                initial=S,
                final=C,
                tolerance=min(tolerance, 0.1),
                seed=rng,
                iterations=200,
            ).initial
    if not len(vectors):
        raise InputError(
            "There is no leading singular vector: over the window, the linear run overflows or "
            "gives zero. Shorten the length."
        )
    return np.asarray(vectors[0])


def from_file(control: xr.Dataset, start_file: dict[str, Any]) -> xr.Dataset:
    """A run from a user's own states."""
    run = runs.from_dataset(control)
    members = list(control["member"].values)
    return rerun(control, run, read_states(model=run.model, members=members, **start_file))


def lagged(control: xr.Dataset, lag_steps: int) -> xr.Dataset:
    """A run from the state that the control has so many steps later."""
    run = runs.from_dataset(control)
    stored = min(lag_steps, run.steps) // run.every
    return rerun(
        control, run, advance(run.model, run.states[stored], lag_steps - stored * run.every)
    )


def truth(control: xr.Dataset, seed: int, experiment: str, B: dict[str, float]) -> xr.Dataset:
    """A run from the background plus an error drawn from B."""
    run = runs.from_dataset(control)
    root = np.linalg.cholesky(background_covariance(run.model.size, **B))
    rngs = _generators(control, seed, experiment)
    errors = np.array([root @ rng.standard_normal(len(root)) for rng in rngs])
    return rerun(control, run, run.states[0] + errors)


def _generators(control: xr.Dataset, seed: int, experiment: str) -> list[np.random.Generator]:
    return generators(seed, experiment, "perturbation", control["member"].values)
