"""A user's function compiled by JAX, and its tangent and adjoint derived by JAX."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import jax
import numpy as np

from tlpipe.models.user.function import OnLeaves
from tlpipe.models.user.state import Layout

# A larger state fills a call by itself, and its code is compiled once and not for each batch.
VECTORIZED = 2000


def derive(f: OnLeaves, layout: Layout, results: Layout, mode: str) -> tuple[OnLeaves, bool]:
    """The compiled function or derivative, and whether it takes batches. Raises if JAX cannot."""
    function = jax.jit(f if mode == "itself" else _derivative(f, layout, results, mode))
    t, vector = 0.0 if layout.has_clock else None, results if mode == "reverse" else layout
    given = [layout] if mode == "itself" else [layout, vector]
    one, several = (
        [v.split(np.zeros((*members, v.size))) for v in given] for members in ((), (2,))
    )
    function.lower(t, *one)  # a custom rule for one mode fails no sooner
    # Only a model is called often enough to repay a compilation for each size of batch.
    if layout.size <= VECTORIZED and results is layout:
        with suppress(Exception):  # such as a callback to code outside JAX, which takes no batches
            many = jax.jit(jax.vmap(function, in_axes=(None, *[0] * len(given))))
            many.trace(t, *several)
            return _for_any_members(function, many, layout), True
    return function, False


def _for_any_members(one: OnLeaves, many: OnLeaves, layout: Layout) -> OnLeaves:
    """Like any batched function, it must also take a single state."""
    ndim = len(layout.leaves[0].shape)
    return lambda t, X, *x: (one if X[0].ndim == ndim else many)(t, X, *x)


def _derivative(f: OnLeaves, layout: Layout, results: Layout, mode: str) -> OnLeaves:
    given, returned = (results, layout) if mode == "reverse" else (layout, results)

    def derivative(t: Any, X: Sequence[Any], x: Sequence[Any]) -> list[Any]:
        def smooth(values: list[Any]) -> list[Any]:
            """The function between the leaves that have derivatives."""
            result = results.smooth(f(t, layout.with_smooth(values, X)))
            leaves = results.smooth(results.leaves)
            return [
                jax.numpy.asarray(v, leaf.dtype) for v, leaf in zip(result, leaves, strict=True)
            ]

        return returned.with_smooth(MODES[mode](smooth, layout.smooth(X), given.smooth(x)))

    return derivative


def _forward(g: Any, X: list[Any], x: list[Any]) -> Any:
    return jax.jvp(g, (X,), (x,))[1]


def _reverse(g: Any, X: list[Any], y: list[Any]) -> Any:
    # Conjugates make it the transpose in the real and imaginary parts.
    return [v.conj() for v in jax.vjp(g, X)[1]([v.conj() for v in y])[0]]


def _reverse_twice(g: Any, X: list[Any], x: list[Any]) -> Any:
    # The adjoint is linear, so any y will do but zero, where a rule that scales y has a kink.
    rng = np.random.default_rng(0)
    y = [jax.numpy.asarray(rng.standard_normal(v.shape), v.dtype) for v in jax.eval_shape(g, X)]
    return _reverse(lambda y: _reverse(g, X, y), y, x)


MODES = {"forward": _forward, "reverse": _reverse, "reverse twice": _reverse_twice}
