"""The derivatives that a user's file leaves out: by JAX, or else by finite differences."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tlpipe.errors import InputError
from tlpipe.models.user.function import FlatFunction, OnLeaves, failure
from tlpipe.numerics.arrays import Array, length

# A larger state fills a call by itself, and its code is compiled once and not for each batch.
VECTORIZED = 2000


def by_jax(f: FlatFunction, X: Array, name: str) -> tuple[dict[str, FlatFunction], dict[str, str]]:
    """What JAX can compile of the function, its tangent and its adjoint; and why not the rest."""
    import jax

    layout, t = f.layout, 0.0 if f.layout.has_clock else None
    free = [i for i, leaf in enumerate(layout.leaves) if not leaf.is_carried]

    def placed(values: Sequence[Any], others: Sequence[Any]) -> list[Any]:
        given = dict(zip(free, values, strict=True))
        return [given.get(i, other) for i, other in enumerate(others)]

    def smooth(t: Any, X: Sequence[Any]) -> Callable[[list[Any]], list[Any]]:
        """The function between the leaves that have derivatives."""

        def g(values: list[Any]) -> list[Any]:
            result = f.on_leaves(t, placed(values, X))
            return [jax.numpy.asarray(result[i], layout.leaves[i].dtype) for i in free]

        return g

    def forward(g: Any, X: list[Any], x: list[Any]) -> Any:
        return jax.jvp(g, (X,), (x,))[1]

    def reverse(g: Any, X: list[Any], y: list[Any]) -> Any:
        # Conjugates make it the transpose in the real and imaginary parts.
        return [v.conj() for v in jax.vjp(g, X)[1]([v.conj() for v in y])[0]]

    def reverse_twice(g: Any, X: list[Any], x: list[Any]) -> Any:
        return reverse(lambda y: reverse(g, X, y), [0 * v for v in x], x)

    def derivative(mode: Callable[..., Any]) -> OnLeaves:
        return lambda t, X, x: placed(
            mode(smooth(t, X), [X[i] for i in free], [x[i] for i in free]), [None] * len(X)
        )

    ways = {
        name: [f.on_leaves],
        "tangent": [derivative(forward), derivative(reverse_twice)],
        "adjoint": [derivative(reverse)],
    }
    found, reasons = {}, dict[str, str]()
    for what, functions in ways.items():
        states = [layout.split(X)] * (1 if what == name else 2)
        for function in map(jax.jit, functions):
            try:
                with f.source.blamed():
                    function.lower(t, *states)  # a custom rule for one mode fails no sooner
            except InputError as error:
                reasons.setdefault(what, failure(error.__cause__ or error, f.source.file))
                continue
            found[what] = _compiled(f, function, len(states))
            break
        if name not in found:
            return {}, dict.fromkeys(ways, reasons[name])
    return found, {what: reason for what, reason in reasons.items() if what not in found}


def _compiled(f: FlatFunction, function: OnLeaves, arguments: int) -> FlatFunction:
    import jax

    if f.layout.size > VECTORIZED:
        return replace(f, on_leaves=function, batched=False)
    many = jax.jit(jax.vmap(function, in_axes=(None, *[0] * arguments)))
    return replace(f, on_leaves=many, batched=True)


def by_differences(
    f: Callable[[Array], Array], typical: Array, precision: float, X: Array, x: Array
) -> Array:
    """(f(X + h x) - f(X - h x)) / 2h, with the h that balances truncation and round-off."""
    typical = np.maximum(typical, 0.01 * abs(X))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        # No value moves far on its own scale, unless that scale is next to nothing.
        each = 1 / abs(x / typical).max(axis=-1, keepdims=True)
        h = precision ** (1 / 3) * np.maximum(each, precision**0.25 * length(typical) / length(x))
    h = np.where(np.isinf(h), 1.0, h)
    return (f(X + h * x) - f(X - h * x)) / (2 * h)
