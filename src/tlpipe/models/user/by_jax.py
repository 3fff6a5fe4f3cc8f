"""A user's function compiled by JAX, and its tangent and adjoint derived by JAX."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import jax
import numpy as np

from tlpipe.models.user.function import OnLeaves
from tlpipe.models.user.state import Layout

# A larger state fills a call by itself, and its code is compiled once and not for each batch.
VECTORIZED = 2000


def derive(f: OnLeaves, layout: Layout, mode: str) -> tuple[OnLeaves, bool]:
    """The compiled function or derivative, and whether it takes batches. Raises if JAX cannot."""
    function = jax.jit(f if mode == "itself" else _derivative(f, layout, MODES[mode]))
    t, arguments = 0.0 if layout.has_clock else None, 1 if mode == "itself" else 2
    one, several = (layout.split(np.zeros((*members, layout.size))) for members in ((), (2,)))
    function.lower(t, *[one] * arguments)  # a custom rule for one mode fails no sooner
    if layout.size <= VECTORIZED:
        with suppress(Exception):  # such as a callback to code outside JAX, which takes no batches
            many = jax.jit(jax.vmap(function, in_axes=(None, *[0] * arguments)))
            many.trace(t, *[several] * arguments)
            return _for_any_members(function, many, layout), True
    return function, False


def _for_any_members(one: OnLeaves, many: OnLeaves, layout: Layout) -> OnLeaves:
    """Like any batched function, it must also take a single state."""
    ndim = len(layout.leaves[0].shape)
    return lambda t, X, *x: (one if X[0].ndim == ndim else many)(t, X, *x)


def _derivative(f: OnLeaves, layout: Layout, mode: Callable[..., Any]) -> OnLeaves:
    free = [i for i, leaf in enumerate(layout.leaves) if not leaf.is_carried]

    def placed(values: Sequence[Any], others: Sequence[Any]) -> list[Any]:
        given = dict(zip(free, values, strict=True))
        return [given.get(i, other) for i, other in enumerate(others)]

    def derivative(t: Any, X: Sequence[Any], x: Sequence[Any]) -> list[Any]:
        def smooth(values: list[Any]) -> list[Any]:
            """The function between the leaves that have derivatives."""
            result = f(t, placed(values, X))
            return [jax.numpy.asarray(result[i], layout.leaves[i].dtype) for i in free]

        return placed(mode(smooth, [X[i] for i in free], [x[i] for i in free]), [None] * len(X))

    return derivative


def _forward(g: Any, X: list[Any], x: list[Any]) -> Any:
    return jax.jvp(g, (X,), (x,))[1]


def _reverse(g: Any, X: list[Any], y: list[Any]) -> Any:
    # Conjugates make it the transpose in the real and imaginary parts.
    return [v.conj() for v in jax.vjp(g, X)[1]([v.conj() for v in y])[0]]


def _reverse_twice(g: Any, X: list[Any], x: list[Any]) -> Any:
    # The adjoint is linear, so any y will do but zero, where a rule that scales y has a kink.
    rng = np.random.default_rng(0)
    y = [jax.numpy.asarray(rng.standard_normal(v.shape), v.dtype) for v in x]
    return _reverse(lambda y: _reverse(g, X, y), y, x)


MODES = {"forward": _forward, "reverse": _reverse, "reverse twice": _reverse_twice}
