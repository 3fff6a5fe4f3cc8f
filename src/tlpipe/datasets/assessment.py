"""The tests that judge a model of which nothing is known in advance."""

import warnings
from contextlib import suppress
from dataclasses import replace

import numpy as np
import xarray as xr

from tlpipe import cf
from tlpipe.datasets import runs
from tlpipe.datasets.graded import spread
from tlpipe.datasets.seeds import generators
from tlpipe.errors import DerivativeWarning, InputError
from tlpipe.methods.growth import lyapunov_exponent, singular_values
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.quadrature import gauss
from tlpipe.methods.singular_vectors import leading_singular_vectors
from tlpipe.methods.trajectory import Trajectory
from tlpipe.methods.verification import ROUND_OFF, SLOPE_TOLERANCE, difference_errors, verify
from tlpipe.numerics.arrays import Array

CHECKED_STATES, CHECKED_STEPS = 5, 20
FINITE_DIFFERENCE = 1e-6  # what centred differences can confirm
EXACT = 1e-14  # what round-off can explain in one step, relative to the state
LEADING, DENSE = 5, 200


def derivatives(control: xr.Dataset, seed: int) -> xr.Dataset:
    """Medians over a few states, since at a switch even a right derivative fails the tests."""
    run = runs.from_dataset(control)
    model, states = run.model, run.states[0, :CHECKED_STATES]
    with np.errstate(all="ignore"):
        found = [
            (
                *vars(verify(model, X, CHECKED_STEPS, seed)).values(),
                *difference_errors(model, X, CHECKED_STEPS, seed),
            )
            for X in states
        ]
        medians = np.sort(found, axis=0)[(len(found) - 1) // 2]
    linearity, slope, identity, tangent_error, adjoint_error = medians
    tangent_right = linearity <= ROUND_OFF and slope >= 2 - SLOPE_TOLERANCE
    # Against a wrong tangent, the identity says nothing of the adjoint.
    adjoint_right = identity <= ROUND_OFF if tangent_right else adjoint_error <= FINITE_DIFFERENCE
    if tangent_right:
        adjoint_error = identity

    data = xr.Dataset(attrs={"title": f"Tests of the derivatives over {CHECKED_STEPS} steps"})
    data["linearity"] = cf.variable((), linearity, "relative defect in the tangent's linearity")
    data["taylor_slope"] = cf.variable((), slope, "order of the linearization error")
    verdicts = {
        "tangent": (tangent_right, tangent_error),
        "adjoint": (adjoint_right, adjoint_error),
    }
    for name, (right, error) in verdicts.items():
        data[f"{name}_right"] = cf.variable((), np.int8(right), f"1 if the {name} is right")
        data[f"{name}_error"] = cf.variable((), error, f"relative error of the {name}")
        data[f"{name}_right"].attrs["function"] = model._where(name)
        if not right:
            warnings.warn(
                f"{model._where(name)} is wrong: its relative error over {CHECKED_STEPS} steps is "
                f"{error:.1e}. Compare it term by term with {model._where()}.",
                DerivativeWarning,
                stacklevel=2,
            )
    return data


def degree(control: xr.Dataset, perturbed: xr.Dataset, points: int) -> xr.Dataset:
    """The test (36) for each J, over single steps, in which round-off has no time to grow."""
    run, times = runs.from_dataset(control), slice(None, None, 10)
    model = run.model
    X, Y = (Trajectory.run(model, r["state"].values[times], 1) for r in (control, perturbed))
    x, scale = Y.states - X.states, np.maximum(model.norm(X.states), model.norm(Y.states)).max()
    estimates = (Linearization(X, Y, **gauss(J)).tangent(x[0]) for J in range(1, points + 1))
    errors = np.array([model.norm(estimate - x).max() / scale for estimate in estimates])
    least = next((J for J, error in enumerate(errors, start=1) if error < EXACT), 0)
    return xr.Dataset(
        {
            "quadrature_error": cf.variable("points", errors, "largest relative error of one step"),
            "least_exact_points": cf.variable((), np.int32(least), "fewest exact; 0 if none"),
            "bilinear": cf.variable((), np.int8(least == 1), "1 if one point is exact"),
        },
        {"points": cf.counter("points", points, "quadrature points", 1)},
        {"title": "The quadrature that the model's nonlinearity needs"},
    )


def growth(control: xr.Dataset, seed: int, experiment: str) -> xr.Dataset:
    """Singular values over the first fifth of the window, and Lyapunov exponents after it."""
    run = runs.from_dataset(control)
    units, fifth = run.model.units, max(1, (len(run.states) - 1) // 5)
    rngs = generators(seed, experiment, "lyapunov", control["member"].values)
    x0 = np.array([run.model.random_perturbation(rng, 1.0) for rng in rngs])
    start = replace(run, states=run.states[[0, fifth], 0], every=fifth * run.every)
    with np.errstate(all="ignore"):
        rate = lyapunov_exponent(Linearization(run), x0, run.times[fifth]) * units.time_scale
        values = _leading(Linearization(start))
    time = control["lead_time"].values[fifth]
    return xr.Dataset(
        {
            "exponent": cf.variable("member", rate, "Lyapunov exponent", runs.per_time(units.time)),
            "singular_value": cf.variable("rank", values, "singular value of the first member"),
            "optimization_time": cf.variable((), time, "their optimization time", units.time),
            "spread": cf.variable((), spread(run), "spread of the states", units.norm),
        },
        {"member": control["member"], "rank": cf.counter("rank", len(values), "rank", 1)},
        {"title": "Growth of small perturbations"},
    )


def _leading(linearization: Linearization) -> Array:
    """A small model's do not rest on its adjoint. NaN is for a tangent that its own test fails."""
    with suppress(np.linalg.LinAlgError, InputError):
        if linearization.control.model.size <= DENSE:
            return singular_values(linearization)[-1, :LEADING]
        return leading_singular_vectors(linearization, LEADING, tolerance=1e-4).values
    return np.full(1, np.nan)
