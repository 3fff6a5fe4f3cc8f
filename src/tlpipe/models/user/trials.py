"""The first calls of a file's functions, which refuse what cannot be right."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tlpipe.errors import BlowUpError, InputError
from tlpipe.models.user.function import FlatFunction
from tlpipe.numerics.arrays import Array
from tlpipe.operators.identity import identity_defect

HARMLESS = 1e-9  # a relative difference that threads may make by adding in another order
ROUND_OFF = 100  # times the precision: the most by which the same call may differ
MIXED = 1e-5  # a relative defect that single precision may leave inside a double-precision model
OF_A_SOLVER = 1e-4  # a relative difference below this is more like a tolerance than a time level


class WrongDerivativeError(InputError):
    """A derivative that is too wrong to be used at all."""


def finite_results(f: FlatFunction, *arrays: Array) -> Array:
    """Its results for sound (member, state) arrays, one by one."""
    with np.errstate(all="ignore"):
        results = f.one_by_one(*arrays)
    if np.isfinite(results).all():
        return results
    index = int(np.argwhere(~np.isfinite(results))[0, -1])
    place = "" if f.is_scalar else f", first in {f.result.component(index)}"
    remedy, error = "Mend it", _error_for(f)
    if f.layout.land:
        error = InputError
        land = f.layout.component(int(f.layout.is_free.argmin()))
        remedy = (
            f"What initial_state leaves masked or NaN, such as {land}, is taken for land. Keep it "
            "from reaching other values"
        )
    raise error(f"{f.source.where} returns NaN or infinity for a finite state{place}. {remedy}.")


def require_repeatable(
    f: FlatFunction, arrays: list[Array], first: Array, elsewhere: Array, noise: float
) -> None:
    """The same calls must give the `first` results again, but for the relative noise.

    Each follows another call than it did before, to show any memory.
    """
    with suppress(InputError, BlowUpError):
        f.call(elsewhere, *(array[0] for array in arrays[1:]))
    again = f.one_by_one(*(array[::-1] for array in arrays))[::-1]
    size = relative_difference(f, first, again)
    if size <= max(HARMLESS, ROUND_OFF * noise):
        return
    *_, before, last = f.one_by_one(*(array[[0, 0, 0, 0]] for array in arrays))
    if relative_difference(f, before, last) > size / 10 and _error_for(f) is InputError:
        cause = (
            "It differs even when called twice running, so it probably draws random numbers, "
            "counts its calls or reads memory that was never set. Switch that off, or put the "
            "generator's seed or the count in the state"
        )
    elif size < OF_A_SOLVER:
        cause = (
            "It remembers earlier calls, probably as a solver that starts from its last answer. "
            "Start that from the same guess each time, or tighten its tolerance"
        )
    elif _error_for(f) is WrongDerivativeError:
        cause = "It remembers earlier calls. Clear its saved or module variables at each call"
    else:
        cause = (
            "It remembers earlier calls, probably as the old time level of a multi-step scheme, "
            "or in another saved or module variable. Put that in the state"
        )
    if size < OF_A_SOLVER:
        cause += f". To accept the difference as noise, set `precision = {size:.0e}`"
    error = InputError if size < OF_A_SOLVER else _error_for(f)
    raise error(f"{_differs(f, arrays[0], first, again)} {cause}.")


def require_separate_members(
    f: FlatFunction, arrays: list[Array], alone: Array, noise: float, measure: Callable[[], float]
) -> None:
    """A batch must give what its members give alone. `measure` gives the noise more truly."""
    together = f(*arrays)
    size = relative_difference(f, alone, together)
    if not (size <= max(HARMLESS, ROUND_OFF * noise) or size <= ROUND_OFF**0.5 * measure()):
        raise InputError(
            f"{_differs(f, arrays[0], alone, together, ' in a batch')} Since `batched` is set, "
            "make it treat each member alone (for a flat state, act on the last axis alone)."
        )


def after_own_function(own: FlatFunction, derivative: FlatFunction) -> FlatFunction:
    """The derivative, with a call of the step or tendency at the same state before it."""

    def call(X: Array, *x: Array) -> Array:
        own.call(X)
        return derivative.call(X, *x)

    return replace(derivative, call=call)


def second_call(own: FlatFunction, derivative: FlatFunction, X: Array, x: Array) -> Array:
    """The derivative for the second time running, on the trajectory that `own` has stored.

    That is stored twice, since a derivative may well take it off a stack.
    """
    own.call(X)
    after_own_function(own, derivative).call(X, x)
    return derivative.call(X, x)


def uses_saved_trajectory(
    own: FlatFunction, derivative: FlatFunction, X: Array, x: Array, elsewhere: Array, noise: float
) -> bool:
    """Whether the derivative at X changes if the last step or tendency was taken elsewhere."""
    first, again = (after_own_function(own, derivative).call(X, x) for _ in range(2))
    try:
        own.call(elsewhere)
    except (InputError, BlowUpError):
        return False
    try:
        other = derivative.call(X, x)
    except (InputError, BlowUpError):
        return True
    by_chance = abs(again - first).max() + noise * abs(first)
    return not (abs(other - first) <= ROUND_OFF**0.5 * by_chance).all()


def are_transposes(
    tangent: FlatFunction, adjoint: FlatFunction, states: Array, spreads: Array, noise: float
) -> bool:
    """Whether (J x) · y = x · (Jᵀ y) to half of the digits: enough to show a lost term."""
    rng = np.random.default_rng(0)
    x = rng.standard_normal(states.shape) * spreads * tangent.layout.is_free
    Jx = tangent(states, x)
    y = rng.standard_normal(Jx.shape) * tangent.result.is_free
    y = y / spreads if tangent.result is tangent.layout else y
    return bool((identity_defect(x, Jx, y, adjoint(states, y)) <= max(noise**0.5, MIXED)).all())


def relative_difference(f: FlatFunction, a: Array, b: Array) -> float:
    """The largest difference between two results, over their largest value."""
    largest = abs(a if f.is_scalar else a * f.result.is_free).max()
    with np.errstate(all="ignore"):
        return 0.0 if (a == b).all() else float(np.nan_to_num(abs(a - b).max() / largest, nan=1))


def _error_for(f: FlatFunction) -> type[InputError]:
    return WrongDerivativeError if f.source.name in ("tangent", "adjoint") else InputError


def _differs(f: FlatFunction, X: Array, a: Array, b: Array, when: str = "") -> str:
    gaps, shares = abs(a - b), f"{relative_difference(f, a, b):.1e} of the largest value"
    index = int(np.unravel_index(gaps.argmax(), gaps.shape)[-1])
    place = "" if f.is_scalar else f" in {f.result.component(index)}"
    if f.source.name == "step" and (change := abs((a - X) * f.layout.is_free).max()):
        shares += f" and {gaps.max() / change:.1e} of the largest change in a step"
    return (
        f"{f.source.where} gives other results for the same states{when}. They differ by up to "
        f"{gaps.max():.1e}{place}, which is {shares}."
    )
