"""The direction of each member's perturbation: random, or one of three that are more realistic."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from tlpipe.errors import InputError
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.scales import spread
from tlpipe.methods.singular_vectors import attainable_tolerance, leading_singular_vectors
from tlpipe.methods.trajectory import Trajectory
from tlpipe.methods.windows import member_run
from tlpipe.models.base import Model, operator_of, scheme_of, space_of
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.resumable import resumable
from tlpipe.numerics.weights import square_root

PIECES = 100  # of the run from which a climatological difference is taken
Generators = list[np.random.Generator]


def perturbations(
    control: xr.Dataset,
    run: Trajectory,
    rngs: Generators,
    norms: ArrayLike,
    kind: str = "random",
    steps: int = 0,
    size: float | None = None,
    vectors: xr.Dataset | None = None,
) -> Array:
    """One for the start of each member, as (member, state). They take the norms in turn.

    kind     "random", "singular_vector", "climatology" or "bred"
    steps    the singular vector's optimization time, the time between the two states of a
             climatological difference, or the time from one rescaling of a bred vector to the next
    size     the amplitude of breeding as a share of the states' spread, if it is not the norm
    vectors  singular vectors that are already stored
    """
    model, norms = run.model, np.resize(norms, len(rngs))
    if kind == "random":
        return random_perturbations(run, rngs, norms)
    if kind == "singular_vector":
        x = _singular_vectors(run, rngs, steps, vectors)
    elif kind == "climatology":
        x = _climatological_differences(model, run.states[0], rngs, steps)
    else:
        amplitudes = norms if size is None else np.full(len(rngs), size * spread(run)[0])
        x = _bred(run, control["earlier_state"].to_numpy(), rngs, amplitudes, steps)
    return _scaled(model, x, norms)


def random_perturbations(run: Trajectory, rngs: Generators, norms: ArrayLike) -> Array:
    """One for the start of each member, drawn as its model asks. Members take the norms in turn."""
    draw = space_of(run.model).perturbation
    return np.array(list(map(draw, rngs, run.states[0], np.resize(norms, len(rngs)))))


def _singular_vectors(
    run: Trajectory, rngs: Generators, steps: int, stored: xr.Dataset | None
) -> Array:
    """The direction that the model's own tangent amplifies most over so many steps.

    That leaves the sign open. It is drawn at random, so that neither is favoured.
    """
    model = run.model
    sides = [rng.standard_normal(model.size) for rng in rngs]
    if stored is not None:
        x = stored["leading_vector"].to_numpy()
    else:
        (C, S), x = square_root(space_of(model).matrix()), np.zeros(run.states.shape[1:])
        tolerance = attainable_tolerance(operator_of(model))
        for i, rng in enumerate(rngs):
            about = Linearization(member_run(run, i, steps))
            with np.errstate(over="ignore", invalid="ignore"):
                found = leading_singular_vectors(
                    about, 1, initial=S, final=C, tolerance=tolerance, seed=rng, iterations=200
                )
            x[i] = found.initial.sum(axis=0)  # there is one, or none
    if not x.any(axis=1).all():
        raise InputError(
            "There is no leading singular vector, as the linear run gives zero. Shorten the time "
            "over which it is to grow, or change its norms."
        )
    return np.copysign(1, model.inner(x, np.array(sides)))[:, None] * x


def _climatological_differences(model: Model, X: Array, rngs: Generators, steps: int) -> Array:
    """Of two later states of each member's own run, so many steps apart.

    The first lies at a random time, so that members with one start get different directions.
    """
    piece, half = -(-2 * steps // PIECES), PIECES // 2
    firsts = np.array([rng.integers(half // 2, half + 1) for rng in rngs])
    X, x = X.copy(), np.zeros(X.shape)
    for i in resumable(np.zeros(PIECES + 1), X, x):
        X[...] = scheme_of(model).run(X, piece, (i - 1) * piece)
        x[firsts == i] -= X[firsts == i]
        x[firsts + half == i] += X[firsts + half == i]
    _require_resolved(model, x, X, "the two states of a climatological difference")
    return x


def _bred(run: Trajectory, earlier: Array, rngs: Generators, norms: Array, steps: int) -> Array:
    """Toth and Kalnay's (1993): a nonlinear difference that is scaled back after each cycle.

    `earlier` has the control's state at the start of each cycle. The last ends at the run's start.
    """
    model, X = run.model, np.concatenate([earlier, run.states[:1]])
    x = random_perturbations(Trajectory(model, X), rngs, norms)
    for cycle in resumable(np.zeros(len(X)), x):
        x[...] = model.run(X[cycle - 1] + _scaled(model, x, norms), steps) - X[cycle]
        _require_resolved(model, x, X[cycle], "the two runs of a bred vector")
    return x


def _scaled(model: Model, x: Array, norms: Array) -> Array:
    x = x * space_of(model).is_free
    return np.asarray(norms[:, None] * x / model.norm(x)[:, None])


def _require_resolved(model: Model, x: Array, X: Array, what: str) -> None:
    if not (model.norm(x) > 100 * operator_of(model).precision() * model.norm(X)).all():
        raise InputError(
            f"There is no direction to perturb in, as {what} differ only by round-off. The model "
            "may have come to rest, or the perturbation be too small. Choose another perturbation."
        )
