"""What the tests must know of an operator first: how large and how noisy each of its values is."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tlpipe.derivatives.directions import Directions
from tlpipe.derivatives.linearity import NEGLIGIBLE, SOLVER_MARGIN, Defects, Linearity
from tlpipe.derivatives.standard import SAFETY, Standard
from tlpipe.derivatives.trial_states import nan_on_failure
from tlpipe.derivatives.visits import Tour
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.noise import EPSILON, LENGTHS, ROUND_OFF, Noise, measure_noise, staircase_noise
from tlpipe.operators.operator import Operator

# A short step is nearly the identity, so two limits are shares of what a step changes.
NEGLIGIBLE_CHANGE = 1e-3
LOOSEST_SOLVER = 1e-2
ROUNDING_MARGIN = 3  # times the largest defect that rounding left at the samples
# In units of each input's scale.
LONG_STEP = 1 / 16  # a secant over it is clear of any noise
FINE_STEP = 1e-7  # it lies within one cell of a table
OFF_KINKS = 1e-2  # how far from the samples the noise is measured


@dataclass(frozen=True, eq=False)
class Probe:
    operator: Operator
    tour: Tour
    tolerance: float  # the relative error that the user allows
    standard: Standard  # the finite differences to which the tangent is held
    covectors: Directions  # weights under which all outputs of the tangent count about alike
    change: float  # the share of a time step's derivative that is not the identity; else 1
    tangent: Linearity
    adjoint: Linearity

    @cached_property
    def variables(self) -> list[np.ndarray]:
        """The indices of each input variable, if there are several."""
        states = np.concatenate([sample.states for sample in self.tour.samples])
        return self.standard.directions.variables((states == states[0]).all(axis=0))

    def share_of(self, Jx: Array) -> Array:
        """For each output, how large its variable is in Jx, as a share of its usual size."""
        shares = np.nan_to_num(abs(Jx) / self.standard.size)
        for place in self.operator.outputs.parts.values():
            shares[place] = shares[place].max()
        return shares


def probe_operator(
    operator: Operator, tour: Tour, rng: np.random.Generator, tolerance: float
) -> Probe:
    """Learn from the tour's samples."""
    inputs, outputs, lacks = operator.inputs, operator.outputs, operator.lacks
    f, J = (nan_on_failure(g, outputs.size) for g in (operator.forward, operator.tangent))
    directions = Directions(inputs, tour.scale, rng)
    states = np.concatenate([sample.states for sample in tour.samples])
    results = np.concatenate([sample.results for sample in tour.samples])
    magnitude = np.fmax.reduce(abs(results))

    def second_call(name: str, size: int) -> Callable[[Array, Array], Array] | None:
        call = operator.second_calls.get(name)
        return call and nan_on_failure(call, size)

    defects = None
    if "tangent" in lacks:
        size = _rms([J(X, directions.draw()) for X in states for _ in range(2)])
    else:
        defects = Defects(J, states, directions, second_call("tangent", outputs.size))
        size = defects.size
        if (defects.largest["evenness"] > size / SAFETY).any():  # so wrong a tangent is no guide
            secants = (f(states + LONG_STEP * directions.draw(len(states))) - results) / LONG_STEP
            size = np.maximum(size, _rms(secants))
    noise = _noise(operator, directions, states[-3:], magnitude, size)
    rounding = defects.largest["nudge"] if defects else 0 * size
    rounding = np.maximum(noise.absolute, rounding)
    size = change = _derivative_sizes(operator, tour.scale, size, rounding, noise.relative)
    share = 1.0
    if tour.is_step:
        # By secants, since a tangent that has lost its terms would give zero.
        x = directions.draw(len(states))
        change = np.minimum(size, _rms((f(states + LONG_STEP * x) - results) / LONG_STEP - x))
        moves = outputs.is_free & (results != states).any(axis=0)  # unlike a parameter
        share = float(np.median((change / size)[moves])) if moves.any() else 1.0

    loosest_solver = max(LOOSEST_SOLVER * share, NEGLIGIBLE, tolerance)
    covectors = Directions(outputs, outputs.is_free / size, rng)
    tangent, adjoint = (Linearity(np.nan, np.zeros(space.size)) for space in (outputs, inputs))
    if defects:
        tangent = defects.judge(size, loosest_solver, noise.relative)
    if "adjoint" not in lacks:
        del defects
        A, again = nan_on_failure(operator.adjoint), second_call("adjoint", inputs.size)
        defects = Defects(A, states, covectors, again, operator.accumulate)
        # Such covectors make each component of Jᵀ y about the inverse of its scale, or larger.
        adjoint = defects.judge(
            np.fmax(1 / tour.scale, defects.size), loosest_solver, noise.relative
        )

    # What a solver leaves in a derivative it leaves in the function, and so in differences.
    solver = tangent.has_solver * tangent.noise
    if tangent.fault or "tangent" in lacks:
        solver = adjoint.has_solver * (adjoint.noise * tour.scale).max() * size
    magnitude = np.fmax(magnitude, size)
    standard = Standard(
        f,
        J,
        directions,
        noise.relative,
        size,
        change,
        magnitude,
        np.maximum(np.maximum(noise.absolute, solver), EPSILON * magnitude),
        np.minimum(min(NEGLIGIBLE, tolerance or 1) * size, NEGLIGIBLE_CHANGE * change)
        + ROUND_OFF * size,
        np.maximum(SOLVER_MARGIN * solver, ROUNDING_MARGIN * tangent.noise),
    )
    return Probe(operator, tour, tolerance, standard, covectors, share, tangent, adjoint)


def _noise(
    operator: Operator, directions: Directions, states: Array, magnitude: Array, size: Array
) -> Noise:
    """The noise of the operator's results near these states, where its derivative has this size."""
    f, J = (nan_on_failure(g, len(size)) for g in (operator.forward, operator.tangent))
    scale = directions.scale
    states = states + np.copysign(directions.beside(0 * states, OFF_KINKS), states + 0.0)
    noise = measure_noise(f, states, scale)

    # A value that ignores a nudge, though the tangent says it moves, may be very coarsely rounded.
    is_stuck = (f(states + LENGTHS[-1] * scale) == f(states)).all(axis=0) & (size > 0)
    if (is_stuck := is_stuck & (noise.absolute <= ROUND_OFF * magnitude)).any():
        noise = noise.with_values(staircase_noise(f, states, scale) * is_stuck, magnitude)
    # A precision is a spacing of numbers, which is up to 7 times the scatter that it leaves.
    stated = operator.precision() / 7
    least = np.where(is_stuck, max(stated, noise.relative), stated) * magnitude
    noise = Noise(np.fmax(noise.absolute, least), max(stated, noise.relative))

    # The many kinks of a table scatter its values too. But noise would spoil a very short step.
    if (noise.absolute > SOLVER_MARGIN * ROUND_OFF * np.fmax(magnitude, size)).any():
        x = directions.draw(len(states))
        claims, move = J(states, x), FINE_STEP * x
        misses = abs((f(states + move) - f(states - move)) / (2 * FINE_STEP) - claims)
        miss = np.median(misses, axis=0)
        is_exact = (misses < 10 * NEGLIGIBLE * abs(claims)).mean(axis=0) > 1 / 2
        absolute = np.where(is_exact, np.fmin(noise.absolute, FINE_STEP * miss), noise.absolute)
        largest = np.nan_to_num(absolute / np.fmax(magnitude, size), posinf=0).max()
        noise = Noise(absolute, float(np.clip(largest, EPSILON, noise.relative)))
    return noise


def _derivative_sizes(
    operator: Operator, scale: Array, size: Array, noise: Array, precision: float
) -> Array:
    """Each output's typical derivative, from the `size` that it had at the samples.

    One that all but vanishes holds only the round-off of larger terms. It is judged on the size of
    those, up to the size that is usual for a value of its scale, or in its variable.
    """
    is_active, usual = (size > 0) & operator.outputs.is_free, np.ones(len(size))
    larger_terms = noise / precision
    if operator.outputs is operator.inputs:
        rate = np.quantile((size / scale)[is_active], 0.75) if is_active.any() else 1.0
        usual = np.where(scale > 0, rate * scale, 1.0)
    else:
        for place in operator.outputs.parts.values():
            active = size[place][is_active[place]]
            usual[place] = larger_terms[place].max() or 1
            if active.size:  # most of them may vanish, as where a function saturates
                usual[place] = max(np.median(active), precision**0.2 * active.max())
    return np.where(is_active, np.maximum(size, np.minimum(usual, larger_terms)), usual)


def _rms(values: Array | list[Array]) -> Array:
    return np.sqrt(np.mean(np.nan_to_num(values, posinf=0, neginf=0) ** 2, axis=0))
