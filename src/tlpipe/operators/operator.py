"""A function between two spaces, with its derivatives. Upper-case X is where they are taken."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from tlpipe.numerics.arrays import Array
from tlpipe.operators.space import Space


@dataclass(frozen=True, eq=False)
class Operator:
    """A model's tendency, step or window, an observation operator, or any other map.

    Each function takes flat arrays, whose leading axes are members.
    """

    inputs: Space
    outputs: Space
    forward: Callable[[Array], Array]
    tangent: Callable[[Array, Array], Array]  # J(X) x, by finite differences if it is lacking
    adjoint: Callable[[Array, Array], Array]  # the plain transpose, J(X)ᵀ y
    _: KW_ONLY
    # How a message names "tangent", "adjoint", or with "" the function itself.
    where: Callable[[str], str] = lambda function: function or "forward"
    lacks: Mapping[str, str] = field(default_factory=dict)  # "tangent" or "adjoint", and why

    # adjoint(X, y, x), which adds to x, if it was written that way.
    accumulate: Callable[[Array, Array, Array], Array] | None = None
    # For each derivative that reads what `forward` has stored: its second call on that store.
    second_calls: Mapping[str, Callable[[Array, Array], Array]] = field(default_factory=dict)

    # These two are functions because measuring them may take many calls of a costly model.
    precision: Callable[[], float] = lambda: float(np.finfo(float).eps)  # the relative noise
    tangent_error: Callable[[], float] = lambda: 0.0  # of a tangent by finite differences

    takes_batches: bool = True  # one call serves several states, so rounding may depend on them
    calls_per_tangent: int = 1  # of the user's own functions
    notes: tuple[str, ...] = ()  # sentences on how it is run, for a report
    warnings: tuple[str, ...] = ()  # sentences on what is probably a mistake


def linear_operator(
    shape: tuple[int, int], product: Callable[[Array], Array], transpose: Callable[[Array], Array]
) -> Operator:
    """A matrix of shape (outputs, inputs), given as its products. It is its own tangent."""
    spaces = Space(shape[1]), Space(shape[0])
    return Operator(*spaces, product, lambda _, x: product(x), lambda _, y: transpose(y))
