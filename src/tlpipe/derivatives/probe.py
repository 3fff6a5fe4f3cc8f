"""What the tests must know of a model first: how large and how noisy each of its values is.

The tests try the model's own function at single states. A run would mix the components, and in a
long one errors outgrow any perturbation.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tlpipe.derivatives.differences import Differences, step_sizes
from tlpipe.derivatives.linearity import Linearity, judge_linearity, measure_defects
from tlpipe.derivatives.standard import Directions, Standard, calibrated
from tlpipe.derivatives.taylor import TaylorCurve, taylor_curve
from tlpipe.derivatives.trial_states import nan_on_failure, own_function
from tlpipe.methods.scales import component_scales
from tlpipe.models.base import Model, TendencyModel, operator_of, space_of
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.noise import EPSILON, LENGTHS, ROUND_OFF, Noise, measure_noise, staircase_noise

# A solver in the model alone leaves errors below this that nothing tells from a fault.
NEGLIGIBLE = 1e-6
# A short step is nearly the identity, so two limits are shares of what a step changes.
NEGLIGIBLE_CHANGE = 1e-3
LOOSEST_SOLVER = 1e-2
SOLVER_MARGIN = 30  # times a solver's defect in linearity, which is less than its error
ROUNDING_MARGIN = 3  # times the largest defect that rounding left at the samples
LONG_STEP = 1 / 16  # in units of scale: a secant over it is clear of any noise
OFF_KINKS = 1e-2  # in units of scale: how far from the run the differences are calibrated


@dataclass(frozen=True, eq=False)
class Probe:
    model: Model
    tolerance: float  # the relative error that the user allows
    standard: Standard  # the finite differences of the model's own function
    precision: float  # that function's relative noise
    change: float  # the share of a step's derivative that is not the identity; 1 for a tendency
    tangent: Linearity
    adjoint: Linearity
    taylor: TaylorCurve  # at a typical state

    def covector(self, *members: int) -> Array:
        return _covector(self.standard.directions, self.standard.size, *members)


def probe_model(model: Model, states: Array, rng: np.random.Generator, tolerance: float) -> Probe:
    """Learn from the 16 sample states of a run. Each measurement takes some of them."""
    f, is_free = nan_on_failure(own_function(model)), space_of(model).is_free
    directions = Directions(component_scales(model, states) * is_free, rng)
    samples, scale = states[::2], directions.scale
    results = f(samples)
    magnitude = np.fmax.reduce(abs(results))
    noise = _noise(model, states[2::5], scale, magnitude)

    defects = measure_defects(model.tangent, samples, directions.draw)
    # A value that ignores a nudge, though the tangent says it moves, may be very coarsely rounded.
    is_stuck = (f(samples + LENGTHS[-1] * scale) == results).all(axis=0)
    is_stuck &= is_free & defects.values.any(axis=0) & (noise.absolute <= ROUND_OFF * magnitude)
    if is_stuck.any():
        noise = noise.with_values(staircase_noise(f, samples, scale) * is_stuck, magnitude)
    rounding = defects.rounding.max(axis=0) * ("tangent" not in operator_of(model).lacks)
    size = _derivative_sizes(defects.values, scale, noise, rounding)
    change = size
    if not isinstance(model, TendencyModel):
        change = np.minimum(size, _change_in_a_step(f, samples, results, directions))
    moves = is_free & (results != samples).any(axis=0)  # unlike a parameter kept in the state
    share = float(np.median((change / size)[moves])) if moves.any() else 1.0

    loosest_solver = max(LOOSEST_SOLVER * share, NEGLIGIBLE, tolerance)
    tangent = adjoint = Linearity.unmeasured(model.size)
    if "tangent" not in operator_of(model).lacks:
        tangent = judge_linearity(defects, size, loosest_solver)
    if "adjoint" not in operator_of(model).lacks:
        defects = measure_defects(model.adjoint, samples, lambda: _covector(directions, size))
        # Such covectors make each component of Jᵀ y about the inverse of its scale, or larger.
        adjoint = judge_linearity(defects, np.fmax(1 / scale, _rms(defects.values)), loosest_solver)

    # What a solver leaves in a derivative it leaves in the model, and so in differences.
    solver = tangent.has_solver * tangent.noise * size
    if tangent.fault or "tangent" in operator_of(model).lacks:
        solver = adjoint.has_solver * adjoint.noise.max() * size
    negligible = np.minimum(min(NEGLIGIBLE, tolerance or 1) * size, NEGLIGIBLE_CHANGE * change)
    negligible += np.maximum(SOLVER_MARGIN * solver, ROUNDING_MARGIN * tangent.noise * size)
    absolute = np.max([noise.absolute, solver, EPSILON * size], axis=0)
    steps = step_sizes(float(np.median((absolute / size)[is_free])))
    standard = Standard(f, directions, steps, size, np.fmax(magnitude, size), absolute, negligible)
    standard, taylor = _calibrate(model, standard, states[1::4])
    return Probe(model, tolerance, standard, noise.relative, share, tangent, adjoint, taylor)


def _covector(directions: Directions, size: Array, *members: int) -> Array:
    """Random weights, under which every component of the tangent counts about alike."""
    return directions.signs(*members) * (directions.scale > 0) / size


def _change_in_a_step(
    step: Callable[[Array], Array], states: Array, results: Array, directions: Directions
) -> Array:
    """The size of (J − I) x, by secants: a tangent that has lost its terms would give zero."""
    x = directions.draw(len(states))
    secants = (step(states + LONG_STEP * x) - results) / LONG_STEP
    return _rms(np.nan_to_num(secants - x, posinf=0, neginf=0))


def _noise(model: Model, states: Array, scale: Array, magnitude: Array) -> Noise:
    """As measured, unless the model states a precision that is far coarser."""
    measured = measure_noise(nan_on_failure(own_function(model)), states, scale)
    # A precision is a spacing of numbers, which is up to 7 times the scatter that it leaves.
    stated = operator_of(model).precision() / 7
    if stated <= 3 * measured.relative:
        return measured
    return Noise(np.fmax(measured.absolute, stated * magnitude), stated)


def _derivative_sizes(tangents: Array, scale: Array, noise: Noise, rounding: Array) -> Array:
    """Each component's typical derivative, from (sample, component) results of the tangent.

    One that all but vanishes holds only the round-off of larger terms. It is judged on the size of
    those, up to the size that is usual for a value of its scale.
    """
    size = _rms(tangents)
    is_active = (size > 0) & (scale > 0)
    rate = np.quantile(size[is_active] / scale[is_active], 0.75) if is_active.any() else 1.0
    usual = np.where(scale > 0, rate * scale, 1.0)
    larger_terms = np.maximum(noise.absolute, rounding) / noise.relative
    return np.where(is_active, np.maximum(size, np.minimum(usual, larger_terms)), usual)


def _calibrate(model: Model, standard: Standard, states: Array) -> tuple[Standard, TaylorCurve]:
    """Try every step size beside these states: above two of them, and below the others."""
    tried: list[Differences] = []
    curves = []
    for sample, X in enumerate(states):
        Y = standard.directions.beside(X, (-1) ** sample * OFF_KINKS)
        x = standard.directions.draw()
        tried.append(standard.differences(Y, x))
        found = nan_on_failure(model.tangent)(Y, x)
        curves.append(taylor_curve(tried[-1], found, standard.size, space_of(model).is_free))
    ranked = sorted((c for c in curves if not np.isnan(c.slope)), key=lambda c: c.slope) or curves
    return calibrated(standard, tried, space_of(model).is_free), ranked[len(ranked) // 2]


def _rms(values: Array) -> Array:
    return np.sqrt(np.mean(values**2, axis=0))
