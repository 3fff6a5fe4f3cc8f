"""One leap of the dinosaur dynamical core, with its tangent and adjoint by JAX."""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from tlpipe.models.primitive.scheme import Leap
from tlpipe.models.primitive.space import RADIUS, REFERENCE_TEMPERATURE, Space
from tlpipe.numerics import air
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.compiled import one_at_a_time

try:
    import jax
    import jax.numpy as jnp
    from dinosaur import coordinate_systems, primitive_equations, sigma_coordinates, units
    from dinosaur.spherical_harmonic import Grid

    from tlpipe.models.primitive.condensation import HEATING, condensed
    from tlpipe.models.primitive.tuned import Equations, Harmonics, is_product
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        f"The primitive-equation model needs {error.name}. Install tlpipe with its `cape` extra."
    ) from error

TIME = 1 / (2 * 7.292e-5)  # the core's unit, in s; its unit of length is the radius
Modal: TypeAlias = tuple[Any, ...]  # vorticity, divergence, T, q and ln pₛ, each (level, m, n)
Pair: TypeAlias = tuple[Modal, Modal]  # two time levels


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile at the first call, and only once among the jobs that share JAX's cache."""
    jitted, called = jax.jit(function), False

    def call(*arguments: Any) -> Any:
        nonlocal called
        if called or not (folder := jax.config.values["jax_compilation_cache_dir"]):
            return jitted(*arguments)
        called = True
        with one_at_a_time(Path(f"{folder}.lock")):
            return jitted(*arguments)

    return call


class Core:
    def __init__(self, truncation: int, levels: int) -> None:
        self.space = space = Space(truncation, levels)
        sphere = space.sphere
        harmonics = partial(Harmonics, stacked_fourier_transforms=False, fourier_method="matmul")
        self._grid = Grid.construct(
            truncation, len(sphere.lat) // 2, spherical_harmonics_impl=harmonics
        )
        vertical = sigma_coordinates.SigmaCoordinates(space.boundaries)
        self._coords = coordinate_systems.CoordinateSystem(self._grid, vertical)
        self._specs = units.SimUnits.from_si()
        self._reference = np.full(levels, REFERENCE_TEMPERATURE)
        # The core's harmonics have an integral of 1, and the Condon–Shortley sign.
        self._index = ..., 2 * sphere.m + sphere.is_sine, sphere.n
        self._harmonic = np.sqrt(4 * np.pi) * (-1.0) ** sphere.m
        self._factor = np.ones((4 * levels + 1, 1)) * self._harmonic
        self._factor[: 2 * levels] *= TIME / RADIUS

        self.leap = _compiled(self._leap)
        self.linearize = _compiled(self._linearize)
        # Apart from the leap, so that dry and moist models share its compilation.
        self.condense = _compiled(self._condense)
        self.linearize_condensation = _compiled(
            lambda pair, *constants: jax.linearize(lambda x: self._condense(x, *constants), pair)
        )
        self.tangent = _compiled(lambda linear, x: linear(x))
        self.adjoint = _compiled(lambda linear, y: jax.linear_transpose(linear, y)(y)[0])

    def waves(self) -> Array:
        """The core's implicit tendency of divergence, T and ln pₛ in s-1: a matrix for each n."""
        L, vertical, specs = self.space.levels, self._coords.vertical, self._specs
        geopotential = np.c_[
            primitive_equations.get_geopotential_weights_sigma(vertical, specs.R),
            specs.R * self._reference,
        ]
        heating = primitive_equations.get_temperature_implicit_weights_sigma(
            vertical, self._reference, specs.kappa
        )
        laplacian = self._grid.laplacian_eigenvalues
        matrix = np.zeros((len(laplacian), 2 * L + 1, 2 * L + 1))
        matrix[:, :L, L:] = -laplacian[:, None, None] * geopotential
        matrix[:, L:, :L] = -np.vstack([heating, self.space.thickness])
        return matrix / TIME

    def to_modal(self, spectra: Array, dual: bool = False) -> Modal:
        """Our spectra as the core's; or with `dual`, the transpose of `from_modal`."""
        modal = self._scatter(spectra / self._factor if dual else spectra * self._factor)
        return tuple(map(jnp.asarray, np.split(modal, self.space.levels * np.arange(1, 5))))

    def from_modal(self, modal: Modal, dual: bool = False) -> Array:
        spectra = np.concatenate([np.asarray(part) for part in modal])[self._index]
        return spectra * self._factor if dual else spectra / self._factor

    def orography(self, spectrum: Array) -> Array:
        """Heights in m as the core's, whose gravity is not quite ours."""
        scale = air.GRAVITY * (TIME / RADIUS) ** 2 / self._specs.g
        return self._scatter(spectrum * self._harmonic * scale)

    def equations(self, orography: Any) -> Any:
        return Equations(self._reference, orography, self._coords, self._specs)

    def core_state(self, modal: Modal) -> Any:
        vorticity, divergence, T, q, log_ps = modal
        T = T.at[:, 0, 0].add(-REFERENCE_TEMPERATURE * self._harmonic[0])
        return primitive_equations.State(vorticity, divergence, T, log_ps, {"q": q})

    def _scatter(self, spectra: Array) -> Array:
        modal = np.zeros((*spectra.shape[:-1], *self._grid.modal_shape))
        modal[self._index] = spectra
        return modal

    def _leap(self, pair: Pair, leap: Leap, orography: Any) -> Pair:
        old, now = pair
        f = self.equations(orography).explicit_terms(self.core_state(now))
        rates = f.vorticity, f.divergence, f.temperature_variation, f.tracers["q"]
        vorticity, divergence, T, q, log_ps = (
            x + leap.half / TIME * rate
            for x, rate in zip(old, (*rates, f.log_surface_pressure), strict=True)
        )
        # This gives the mean of the old and the new state, at which the gravity waves are taken.
        waves = jnp.einsum("nij,jmn->imn", leap.implicit, jnp.concatenate([divergence, T, log_ps]))
        divergence, T, log_ps = jnp.split(waves, [len(T), 2 * len(T)])
        *layered, log_ps = (
            2 * mean - x for mean, x in zip((vorticity, divergence, T, q, log_ps), old, strict=True)
        )
        mixed = (jnp.tensordot(m, x, 1) for m, x in zip(leap.vertical, layered, strict=True))
        new = (*(x * leap.horizontal for x in mixed), log_ps)
        a, b, c = leap.kept
        return jax.tree.map(lambda x, y, z: a * x + b * y + c * z, old, now, new), new

    def _condense(self, pair: Pair, leap: Leap, time: float) -> Pair:
        """Condensation over the length of the leap that made this pair, if that went forward."""
        T, q, log_ps = map(self._grid.to_nodal, pair[1][2:])
        p = 1e5 * self.space.sigma[:, None, None] * jnp.exp(log_ps)
        water = condensed(T, q, p, jnp.maximum(2 * leap.half, 0) / time)
        water = self._grid.clip_wavenumbers(self._grid.to_modal(water))

        def changed(modal: Modal, water: Any) -> Modal:
            vorticity, divergence, T, q, log_ps = modal
            return vorticity, divergence, T + HEATING * water, q - water, log_ps

        # The time filter has passed a share of the new level to the one before.
        return changed(pair[0], leap.kept[2] * water), changed(pair[1], water)

    def _linearize(self, pair: Pair, leap: Leap, orography: Any) -> tuple[Pair, Any]:
        # Keeping only the transformed fields halves the memory, and redoing the rest costs no time.
        forward = partial(self._leap, leap=leap, orography=orography)
        return jax.linearize(jax.checkpoint(forward, prevent_cse=False, policy=is_product), pair)


@cache
def core(truncation: int, levels: int, single: bool) -> Core:
    """Models of one size share a compilation, since orography is an argument of it.

    Each precision needs its own core: JAX remembers the type in which it first saw a table.
    """
    return Core(truncation, levels)
