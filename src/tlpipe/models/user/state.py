"""A user's state, of any structure and type, as the flat float64 array that methods work on."""

from collections.abc import Mapping, Sequence
from enum import Enum, auto
from importlib import import_module
from numbers import Number
from typing import Any

import numpy as np

from tlpipe.models.user import array_kinds as kinds
from tlpipe.models.user.leaf import Leaf, MismatchError
from tlpipe.models.user.tree import Tree, children, is_numeric
from tlpipe.numerics.arrays import Array


class Form(Enum):
    """The arrays that a function is given. It gets the first of these that it works with."""

    AS_GIVEN = auto()  # like those of initial_state: their kind, order in memory and land
    ZERO_ON_LAND = auto()  # the same, but perturbations hold zero on land
    NUMPY = auto()  # plain and row-major, for a function that converts them itself
    JAX = auto()


class Layout:
    """Real and complex leaves come first. Then come integers, and last any clock."""

    def __init__(self, state: Any, clock: bool = False) -> None:
        self._tree, self.has_clock = Tree(_with_lone_array_real(state)), clock
        examples = list(self._tree.examples())
        is_carried = [kinds.to_numpy(example).dtype.kind not in "fc" for _, example in examples]
        leaves, end = {}, 0
        for i in sorted(range(len(examples)), key=is_carried.__getitem__):
            leaves[i] = Leaf(*examples[i], start=end)
            end = leaves[i].place.stop
        self.leaves = [leaves[i] for i in range(len(examples))]
        self.variables = [f for f in self.leaves if not f.is_carried and 0 not in f.shape]
        self.size = end + clock
        self.carried = self.size - max((leaf.place.stop for leaf in self.variables), default=0)
        self.is_free = np.zeros(self.size, bool)
        for leaf in self.variables:
            self.is_free[leaf.place] = leaf.per_value(1.0)
        self.land = self.size - self.carried - int(self.is_free.sum())  # a count of values

    def forms(self) -> list[Form]:
        """Those that differ for this state, but for JAX's."""
        forms = [Form.AS_GIVEN, Form.ZERO_ON_LAND] if self.land else [Form.AS_GIVEN]
        is_plain = not any(leaf.convert or leaf.is_column_major for leaf in self.leaves)
        return forms if is_plain else [*forms, Form.NUMPY]

    def split(
        self, flat: Array, form: Form = Form.AS_GIVEN, is_perturbation: bool = False
    ) -> list[Any]:
        """The leaves, as NumPy arrays."""
        zero_on_land = is_perturbation and form is not Form.AS_GIVEN
        return [leaf.read(flat, form is Form.NUMPY, zero_on_land) for leaf in self.leaves]

    def join(self, values: Sequence[Any], members: tuple[int, ...] = ()) -> Array:
        """The flat state from its leaves, with zeros for those that are None and for the clock."""
        flat = np.zeros((*members, self.size))
        for leaf, value in zip(self.leaves, values, strict=True):
            if value is not None:
                leaf.write(value, flat)
        return flat

    def build(self, values: Sequence[Any], form: Form = Form.AS_GIVEN) -> Any:
        """The user's kind of state from its leaves."""
        if form is Form.JAX:
            values = [import_module("jax.numpy").asarray(value) for value in values]
        elif form is not Form.NUMPY:
            pairs = zip(self.leaves, values, strict=True)
            values = [leaf.convert(value) if leaf.convert else value for leaf, value in pairs]
        return self._tree.build(iter(values))

    def take(self, state: Any, carried: bool = True) -> list[Any]:
        """The leaves of the user's kind of state, with None for carried ones unless wanted."""
        values = []
        for leaf, value in zip(self.leaves, self._tree.leaves(state), strict=True):
            if leaf.is_carried and not carried:
                value = None
            elif value is None:
                lacking = f"no {leaf.name}" if leaf.name else "object None"
                raise MismatchError(lacking, "all of the state")
            elif leaf.is_labelled and kinds.is_data_array(value):
                value = kinds.in_order_of(leaf.example, value)
            values.append(value)
        return values

    def smooth(self, values: Sequence[Any]) -> list[Any]:
        """Of one value for each leaf, those of the leaves that have derivatives."""
        return [v for leaf, v in zip(self.leaves, values, strict=True) if not leaf.is_carried]

    def with_smooth(self, values: Sequence[Any], others: Sequence[Any] | None = None) -> list[Any]:
        """The reverse of `smooth`. The carried leaves are those of `others`, or else None."""
        rest, others = iter(values), others or [None] * len(self.leaves)
        return [v if f.is_carried else next(rest) for f, v in zip(self.leaves, others, strict=True)]

    def per_value(self, given: Any) -> Array:
        """One number for each value, from numbers or arrays by variable; zero for those left out.

        `given` has the structure of the state, or is a dict by the names of variables.
        """
        names = [leaf.name for leaf in self.variables]
        if isinstance(given, Mapping) and all(children(v) is None for v in given.values()):
            found: dict[str, Any] = {}
            for key, value in given.items():
                covered = [n for n in names if f"{n}.".startswith((f"{key}.", f"{key}["))]
                if not covered:
                    raise ValueError(f"there is no {key!r} among {', '.join(names) or 'one array'}")
                found |= dict.fromkeys(covered, value)
        else:
            found = {f.name: v for f, v in zip(self.leaves, self._tree.leaves(given), strict=True)}
        flat = np.zeros(self.size)
        for leaf in self.variables:
            if found.get(leaf.name) is not None:
                flat[leaf.place] = leaf.per_value(found[leaf.name])
        return flat

    def notes(self, values: str = "values") -> list[str]:
        """What a report must say of them."""
        note = (
            f"{self.land} of {self.size - self.carried} {values} are masked or NaN. They are taken "
            "for land, and neither perturbed nor measured."
        )
        return [note] if self.land else []

    def component(self, index: int) -> str:
        """How a message names one value of the flat state."""
        leaf = next((f for f in self.leaves if f.place.start <= index < f.place.stop), None)
        return leaf.component(index) if leaf else "the clock"


def _with_lone_array_real(state: Any) -> Any:
    """A plain list of numbers is one array, and one array of integers is meant to be real."""
    is_plain = isinstance(state, list | tuple) and not hasattr(state, "_fields")
    if is_plain and all(isinstance(value, Number) for value in state):
        state = np.array(state)
    if is_numeric(state) and kinds.to_numpy(state).dtype.kind in "iu":
        return kinds.to_numpy(state).astype(np.float64)
    return state
