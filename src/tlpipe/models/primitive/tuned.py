"""The core's own operators as plain matrix products, which a CPU does faster.

They give what dinosaur's do, to round-off.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from dinosaur.primitive_equations import PrimitiveEquationsSigma, get_sigma_ratios
from dinosaur.spherical_harmonic import FastSphericalHarmonics
from jax.custom_derivatives import linear_call

from tlpipe.numerics.arrays import Array

Map: TypeAlias = Callable[[Any], Any]


class Harmonics(FastSphericalHarmonics):
    def inverse_transform(self, x: Any) -> Any:
        return self._maps[0](x)

    def transform(self, x: Any) -> Any:
        return self._maps[1](x)

    @cached_property
    def _maps(self) -> tuple[Map, Map]:
        """Made once, since a linearized leap keeps a copy of each distinct table."""
        f, p, w = self.basis.f, self.basis.p, self.basis.w[:, None]
        inverse = _linear(_synthesis, _analysis, f, p.swapaxes(1, 2))
        return inverse, _linear(_analysis, _synthesis, f.T, p * w)


class Equations(PrimitiveEquationsSigma):
    def kinetic_energy_tendency(self, aux_state: Any) -> Any:
        (u, v), grid = aux_state.cos_lat_u, self.coords.horizontal
        return -grid.laplacian(grid.to_modal((u * u + v * v) * grid.sec2_lat / 2))

    def _vertical_tendency(self, w: Any, x: Any) -> Any:
        """-w ∂x/∂σ, averaged from the edges of the layers to their centres."""
        vertical = self.coords.vertical
        difference = np.diff(np.eye(vertical.layers), axis=0)
        slope = _by_level(difference / vertical.center_to_center[:, None], x)
        return _by_level(-abs(difference).T / 2, w * slope)

    def _t_omega_over_sigma_sp(self, T: Any, g: Any, v_dot_grad_log_ps: Any) -> Any:
        """T ω/p, in which g is summed over the layers above."""
        vertical = self.coords.vertical
        layers, thickness = vertical.layers, vertical.layer_thickness
        above = get_sigma_ratios(vertical)[:, None] * np.tri(layers) * thickness
        weights = (above + np.eye(layers, k=-1) @ above) / thickness[:, None]
        return T * (v_dot_grad_log_ps - _by_level(weights, g))


def is_product(primitive: Any, *arguments: Any, **options: Any) -> bool:
    """A policy for `jax.checkpoint` that keeps the results of matrix products, and no others."""
    is_plain = jax.checkpoint_policies.dots_saveable(primitive, *arguments, **options)
    return bool(is_plain or primitive.name == "linear_call")


def _linear(f: Callable[..., Any], transposed: Callable[..., Any], *matrices: Array) -> Map:
    """x → f(*matrices, x). JAX would derive its transpose with the matrices in a slow order."""
    turned = [matrix.swapaxes(-1, -2).copy() for matrix in matrices]
    return partial(
        linear_call, lambda _, x: f(*matrices, x), lambda _, y: transposed(*turned, y), ()
    )


def _synthesis(fourier: Array, legendre: Array, x: Any) -> Any:
    return jnp.broadcast_to(fourier, (len(x), *fourier.shape)) @ _by_wave(x, legendre)


def _analysis(fourier: Array, legendre: Array, x: Any) -> Any:
    return _by_wave(jnp.broadcast_to(fourier, (len(x), *fourier.shape)) @ x, legendre)


def _by_wave(x: Any, matrices: Array) -> Any:
    """Multiply (level, m and phase, i) by a matrix (i, j) for each m."""
    product = x.swapaxes(0, 1).reshape(len(matrices), 2 * len(x), -1) @ matrices
    return product.reshape(x.shape[1], len(x), -1).swapaxes(0, 1)


def _by_level(matrix: Array, x: Any) -> Any:
    def product(matrix: Array, x: Any) -> Any:
        return (matrix @ x.reshape(len(x), -1)).reshape(len(matrix), *x.shape[1:])

    return _linear(product, product, matrix)(x)
