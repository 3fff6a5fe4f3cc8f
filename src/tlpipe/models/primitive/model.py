"""A global hydrostatic model with vertical diffusion and, if asked, condensation."""

import copy
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from tlpipe.errors import InputError
from tlpipe.models.base import StepModel, Units, require_positive
from tlpipe.models.primitive.condensation import Condensation
from tlpipe.models.primitive.dynamics import Dynamics, from_columns, to_columns
from tlpipe.models.primitive.scheme import DIFFUSIVITY, Leap, Pair, leaps
from tlpipe.models.primitive.space import Space
from tlpipe.models.schemes import Scheme
from tlpipe.numerics.arrays import Array, as_states
from tlpipe.numerics.spectral.columns import ColumnTransforms

FILTER_SPAN = 6 * 3600.0  # also the period below which the digital filter removes waves
FORCING_INTERVAL = 3600.0  # a forcing is computed again after the whole steps nearest to this

# Given the spectra, the seconds since the start and the seconds for which it will act: a tendency.
Forcing: TypeAlias = Callable[[Array, float, float], Array]


class About(NamedTuple):
    """What one leap is linearized about: the fields of the control run at that leap."""

    leap: Leap
    dynamics: list[Array]
    condensation: list[Array]  # empty if the derivatives leave condensation out


class PrimitiveEquations(StepModel):
    """A global atmosphere by the hydrostatic primitive equations: the model of the CAPE study.

    It is spectral, with σ = pressure / surface pressure as its vertical coordinate. A state is
    scaled so that its sum of squares is the mean energy in J kg⁻¹, and so norms are in m s⁻¹.

    Its leapfrog scheme has two time levels, and a state has one. So a `step` is a whole forecast of
    `dt` seconds, within which the leapfrog takes steps of 20 minutes at T42.

    Args:
        orography: The height of the ground in m, of shape (lat, lon), on the Gaussian grid of the
            truncation. That has (16, 32) points at T10, and (64, 128) at T42.
        truncation: The largest total wavenumber, such as 42 for T42.
        levels: The number of levels, 2 or more.
        dt: The length of one `step`, in seconds.
        single: Whether to compute in single precision, which is faster.
        diffusivity: The strength of the vertical diffusion at the ground, in m² s⁻¹.
        condensation_time: The time in which humidity beyond saturation rains out, in seconds. With
            None, humidity is only carried along by the wind.
        dry_derivatives: Whether the tangent and the adjoint leave condensation out, as a linear
            model with simplified physics does. They are then not exact.

    Attributes:
        space: It converts states to and from fields, by `to_fields` and `from_fields`. The grid is
            `space.sphere.lat` and `space.sphere.lon` in degrees, and `space.sigma` from the top
            down.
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
        diffusivity: float = DIFFUSIVITY,
        condensation_time: float | None = None,
        dry_derivatives: bool = False,
    ) -> None:
        require_positive(dt=dt)
        if not 0 <= diffusivity < math.inf:
            raise InputError(f"diffusivity is {diffusivity}. Make it 0 or more, and finite.")
        if condensation_time is not None:
            require_positive(condensation_time=condensation_time)
        self.space = Space(truncation, levels)
        self.size, self.dt = self.space.size, dt
        sphere = self.space.sphere
        if np.shape(orography) != (shape := (len(sphere.lat), len(sphere.lon))):
            raise InputError(
                f"The orography has shape {np.shape(orography)}, but the grid of T{truncation} has "
                f"(lat, lon) = {shape}. Regrid it."
            )
        self._transforms = ColumnTransforms(sphere, levels, np.float32 if single else np.float64)
        self._diffusivity = diffusivity
        self._rain_time, self._dry_derivatives = condensation_time, dry_derivatives
        self._dynamics = Dynamics(self.space, self._transforms, sphere.to_spectrum(orography))
        self._condensation = Condensation(self.space, self._transforms)
        self._leaps = self._leaps_over(dt)
        self._forcing: Forcing | None = None
        self._memory: tuple[Array, list[About], Array] | None = None

    def step(self, X: Array) -> Array:
        return self._each(self._forecast, X)

    def tangent(self, X: Array, x: Array) -> Array:
        return self._linear(self._tangent, X, x)

    def adjoint(self, X: Array, y: Array) -> Array:
        return self._linear(self._adjoint, X, y)

    def linearize(self, X: Array) -> Array:
        """Make one `step`, and keep its run, so that linear runs about it need not repeat it.

        Args:
            X: States, of shape (..., size). Only the last member's run is kept.

        Returns:
            The states a time `dt` later, of the same shape.
        """
        return self._each(lambda X: self._linearized(X)[1], X)

    def forced(self, forcing: Forcing) -> Self:
        """Copy this model, with a forcing in its nonlinear run that the derivatives do not see.

        Args:
            forcing: A function that returns a tendency to add, per second. It takes the state's
                spectra in the model's inner layout, which its result must have too, the seconds
                since the start of the step, and the seconds for which the tendency will act.

        Returns:
            The forced model.
        """
        model = copy.copy(self)
        model._forcing, model._memory = forcing, None
        return model

    def replaying(self, X: Array) -> Self:
        """Copy this model with its forcing frozen to one run's, which makes its derivatives exact.

        Args:
            X: The state from which that run starts, of shape (size,).

        Returns:
            A model that applies the forcing of that run, whatever state it starts from.
        """
        forcing, tendencies = self._forcing, {}
        if forcing is None:
            return self

        def recording(spectra: Array, elapsed: float, seconds: float) -> Array:
            tendencies[elapsed] = forcing(spectra, elapsed, seconds)
            return tendencies[elapsed]

        self.forced(recording).step(X)
        return self.forced(lambda spectra, elapsed, seconds: tendencies[elapsed])

    def balanced(self, X: Array) -> Array:
        """Remove the fast gravity waves from a state, by a digital filter that spans 6 hours.

        Args:
            X: States, of shape (..., size).

        Returns:
            The filtered states, of the same shape.
        """
        return self._each(self._filtered, X)

    def __tlpipe_scheme__(self) -> Scheme:
        # Linear runs replay the control, which must not cost a forecast each time.
        return Scheme(self, self.linearize)

    def _forecast(self, X: Array, run: list[About] | None = None) -> Array:
        """What the linear runs need to know of each leap is added to `run`."""
        pair, forcing = self._pair(X), None
        steps = len(self._leaps) - 1
        step = self.dt / steps
        every = max(1, round(FORCING_INTERVAL / step))
        for i, leap in enumerate(self._leaps):
            done = max(i - 1, 0)  # the first step takes two leaps
            if self._forcing and done % every == 0 and i != 1:
                # It damps, which in a leapfrog is stable only from the older time level.
                forcing = self._forcing(pair[0], done * step, min(every, steps - done) * step)
            pair = self._leap(pair, leap, run[i] if run else None, forcing)
        return self._state(pair)

    def _leap(
        self, pair: Pair, leap: Leap, about: About | None = None, forcing: Array | None = None
    ) -> Pair:
        tendency = self._dynamics.tendency(pair[1], about and about.dynamics)
        pair = leap.forward(pair, tendency if forcing is None else tendency + forcing)
        if not self._rain_time:
            return pair
        record = about.condensation if about and not self._dry_derivatives else None
        return self._condensed(pair, leap, self._condensation.change(pair[1], record))

    def _condensed(self, pair: Pair, leap: Leap, change: Array) -> Pair:
        to_kept, to_new = self._shares(leap)
        return pair[0] + to_kept * change, pair[1] + to_new * change

    def _shares(self, leap: Leap) -> tuple[float, float]:
        """How much of the excess falls out of each time level, if the leap went forward."""
        share = -math.expm1(-max(leap.length, 0) / (self._rain_time or math.inf))
        return leap.kept[2] * share, share  # the time filter passes some to the level before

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

    def _linearized(self, X: Array) -> tuple[list[About], Array]:
        """The leaps of the run from X, and its end. The latest run is kept for the next call."""
        if self._memory is None or not np.array_equal(X, self._memory[0]):
            self._memory = None  # free the last before making the next
            run = [About(leap, [], []) for leap in self._leaps]
            self._memory = X.copy(), run, self._forecast(X, run)
        return self._memory[1:]

    def _linear(self, f: Callable[[Array, Array], Array], X: Array, x: Array) -> Array:
        """Vectors about one state take each leap together, while its fields are in the cache."""
        X, x = as_states(X, self.size), as_states(x, self.size)
        if X.ndim > 1:
            return self._each(lambda X, x: f(X, x[None])[0], X, x)
        with np.errstate(over="ignore", invalid="ignore"):
            return f(X, x.reshape(-1, self.size)).reshape(x.shape)

    def _tangent(self, X: Array, vectors: Array) -> Array:
        pairs = [self._pair(x) for x in vectors]
        for about in self._linearized(X)[0]:
            pairs = [self._tangent_leap(about, pair) for pair in pairs]
        return np.array([self._state(pair) for pair in pairs])

    def _tangent_leap(self, about: About, pair: Pair) -> Pair:
        leap, dynamics, rain = about
        pair = leap.forward(pair, self._dynamics.tangent(dynamics, pair[1]))
        if rain:
            pair = self._condensed(pair, leap, self._condensation.tangent(rain, pair[1]))
        return pair

    def _adjoint(self, X: Array, vectors: Array) -> Array:
        unit, pairs = self.space.unit, []
        for y in vectors:
            # The scaling is diagonal, so `state` is its own transpose.
            spectra = self.space.state(y.reshape(unit.shape)).reshape(unit.shape)
            now = to_columns(spectra, self._transforms, repeat=False)
            pairs.append((np.zeros_like(now), now))
        for about in reversed(self._linearized(X)[0]):
            pairs = [self._adjoint_leap(about, pair) for pair in pairs]
        starts = (from_columns(old + now, self.space.levels, total=True) for old, now in pairs)
        return np.array([(spectra * unit).ravel() for spectra in starts])

    def _adjoint_leap(self, about: About, pair: Pair) -> Pair:
        (leap, dynamics, rain), (old, now) = about, pair
        if rain:
            to_kept, to_new = self._shares(leap)
            now = now + self._condensation.adjoint(rain, to_kept * old + to_new * now)
        (old, now), tendency = leap.transposed((old, now))
        now += self._dynamics.adjoint(dynamics, tendency)
        return old, now

    def _pair(self, X: Array) -> Pair:
        spectra = to_columns(self.space.spectra(X), self._transforms)
        return spectra, spectra

    def _state(self, pair: Pair) -> Array:
        return self.space.state(from_columns(pair[1], self.space.levels))

    def _leaps_over(self, span: float) -> list[Leap]:
        longest = 1200 * 42 / max(self.space.sphere.truncation, 21)
        count = math.ceil(abs(span) / longest)
        return leaps(self.space, self._transforms, self._diffusivity, float(span / count), count)

    def _each(self, f: Callable[..., Array], *arrays: Array) -> Array:
        """Apply f to one member after another."""
        members = np.broadcast_arrays(*(as_states(array, self.size) for array in arrays))
        with np.errstate(over="ignore", invalid="ignore"):  # a blow-up shows in the result
            results = list(map(f, *(array.reshape(-1, self.size) for array in members)))
        return np.reshape(results, members[0].shape)
