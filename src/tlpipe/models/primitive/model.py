"""A global hydrostatic model with vertical diffusion and, if asked, condensation."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from tlpipe.errors import InputError
from tlpipe.models.base import StepModel, Units, require_positive
from tlpipe.models.primitive.core import Pair, core, jax
from tlpipe.models.primitive.scheme import Leap, leaps
from tlpipe.numerics.arrays import Array, as_states

FILTER_SPAN = 6 * 3600.0  # also the period below which the digital filter removes waves


class PrimitiveEquations(StepModel):
    """The dinosaur core in σ coordinates. `space` converts its states to and from fields.

    A leapfrog has two time levels and a state has one. So a `step` is a whole forecast of dt
    seconds, within which the leapfrog takes steps of 20 minutes at T42. `orography` is in m on the
    Gaussian grid. With `single`, the model computes in float32.

    Humidity is passive, unless `condensation_time` gives the seconds in which its excess rains
    out. With `dry_derivatives` the tangent and the adjoint leave that out, as a linear model with
    simplified physics does, and so are not exact.
    """

    units = Units("m s-1", "m s-1", "hours", 3600.0, "spectral coefficient scaled by its energy")

    def __init__(
        self,
        orography: Array,
        truncation: int,
        levels: int,
        dt: float,
        single: bool = False,
        *,
        condensation_time: float | None = None,
        dry_derivatives: bool = False,
    ) -> None:
        require_positive(dt=dt)
        if condensation_time is not None:
            require_positive(condensation_time=condensation_time)
        self._core = core(truncation, levels, single)
        self.space, self.size, self.dt = self._core.space, self._core.space.size, dt
        sphere = self.space.sphere
        if np.shape(orography) != (shape := (len(sphere.lat), len(sphere.lon))):
            raise InputError(
                f"The orography has shape {np.shape(orography)}, but the grid of T{truncation} has "
                f"(lat, lon) = {shape}. Regrid it."
            )
        self._double = not single
        self._rain_time, self._dry_derivatives = condensation_time, dry_derivatives
        self._orography = self._on_device(self._core.orography(sphere.to_spectrum(orography)))
        self._leaps = self._leaps_over(dt)
        self._memory: tuple[Array, list[Any], Array] | None = None

    def step(self, X: Array) -> Array:
        return self._each(self._forecast, X)

    def tangent(self, X: Array, x: Array) -> Array:
        return self._each(self._tangent, X, x)

    def adjoint(self, X: Array, y: Array) -> Array:
        return self._each(self._adjoint, X, y)

    def balanced(self, X: Array) -> Array:
        """The state less its fast gravity waves, by a digital filter with a Lanczos window."""
        return self._each(self._filtered, X)

    def _stages(self, X: Array) -> tuple[list[Array], Array]:
        # Linear runs replay the control, which must not cost a forecast each time.
        return [X], self._each(lambda X: self._linearized(X)[1], X)

    def _forecast(self, X: Array) -> Array:
        pair = self._pair(X)
        for leap in self._leaps:
            pair = self._leap(pair, leap)
        return self._state(pair)

    def _leap(self, pair: Pair, leap: Leap) -> Pair:
        pair = self._core.leap(pair, leap, self._orography)
        return self._core.condense(pair, leap, self._rain_time) if self._rain_time else pair

    def _filtered(self, X: Array) -> Array:
        total, weight = np.zeros(self.size), 0.0
        for span in FILTER_SPAN / 2, -FILTER_SPAN / 2:
            states = np.array([X, *self._history(X, span)])
            k, last = np.arange(len(states)), len(states) - 1
            weights = np.sinc(k / (last + 1)) * np.sinc(k / last) * np.where(k, 1, 0.5)
            total, weight = total + weights @ states, weight + weights.sum()
        return total / weight

    def _history(self, X: Array, span: float) -> Iterator[Array]:
        first, *others = self._leaps_over(span)
        pair = self._leap(self._pair(X), first)
        for leap in others:
            pair = self._leap(pair, leap)
            yield self._state(pair)

    def _linearized(self, X: Array) -> tuple[list[Any], Array]:
        """The linear maps of each leap from X, and the forecast. Those of the last X are kept."""
        if self._memory is None or not np.array_equal(X, self._memory[0]):
            self._memory = None  # free the last before making the next
            pair, maps = self._pair(X), []
            for leap in self._leaps:
                pair, linear = self._core.linearize(pair, leap, self._orography)
                maps.append(linear)
                if self._rain_time:
                    pair, linear = self._core.linearize_condensation(pair, leap, self._rain_time)
                    if not self._dry_derivatives:
                        maps.append(linear)
            self._memory = X.copy(), maps, self._state(pair)
        return self._memory[1:]

    def _tangent(self, X: Array, x: Array) -> Array:
        pair = self._pair(x)
        for linear in self._linearized(X)[0]:
            pair = self._core.tangent(linear, pair)
        return self._state(pair)

    def _adjoint(self, X: Array, y: Array) -> Array:
        core, unit = self._core, self.space.unit
        # The scaling is diagonal, so `state` is its own transpose.
        spectra = self.space.state(y.reshape(unit.shape)).reshape(unit.shape)
        pair = core.to_modal(0 * spectra), core.to_modal(spectra, dual=True)
        for linear in reversed(self._linearized(X)[0]):
            pair = core.adjoint(linear, pair)
        old, now = (core.from_modal(level, dual=True) for level in pair)
        return ((old + now) * unit).ravel()

    def _pair(self, X: Array) -> Pair:
        modal = self._core.to_modal(self.space.spectra(X))
        return modal, modal

    def _state(self, pair: Pair) -> Array:
        return self.space.state(self._core.from_modal(pair[1]))

    def _leaps_over(self, span: float) -> list[Leap]:
        longest = 1200 * 42 / max(self.space.sphere.truncation, 21)
        count = math.ceil(abs(span) / longest)
        found = leaps(self.space, self._core.waves(), span / count, count)
        moved = {id(leap): self._on_device(leap) for leap in found[:3]}
        return [moved[id(leap)] for leap in found]

    def _on_device(self, arrays: Any) -> Any:
        with jax.enable_x64(self._double):
            return jax.device_put(arrays)

    def _each(self, f: Callable[..., Array], *arrays: Array) -> Array:
        """Apply f to one member after another, in this model's precision."""
        members = np.broadcast_arrays(*(as_states(array, self.size) for array in arrays))
        with jax.enable_x64(self._double):
            results = list(map(f, *(array.reshape(-1, self.size) for array in members)))
        return np.reshape(results, members[0].shape)
