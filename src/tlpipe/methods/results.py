"""What the library's results share: a short `repr`, `to_xarray` and `plot`."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import fields
from importlib import import_module
from types import EllipsisType
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from tlpipe.models.base import Model, Units, space_of
from tlpipe.numerics.arrays import Array
from tlpipe.operators.fields import named
from tlpipe.operators.space import Space
from tlpipe.storage import cf

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Dims = Sequence[str | EllipsisType]  # the ellipsis stands for the members, if there are any
MOST_NUMBERS = 5  # a `repr` gives only the shape of a larger array
FIRST_NUMBERS = {"iteration": 1, "loop": 1, "member": 0}


class Labels:
    """Gives a result's arrays the dimensions, times and units that the workflow's files have."""

    def __init__(
        self, model: Model | None = None, times: Array | None = None, axes: Dims = (...,)
    ) -> None:
        """`axes` is for a result whose axes depend on those of its arguments."""
        self.model, self.times, self.axes = model, times, axes
        self.units = Units() if model is None else model.units

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"model": None}  # a result can be pickled even if its model cannot

    def array(self, dims: Dims, values: ArrayLike, long_name: str, units: str = "1") -> xr.Variable:
        return cf.variable(dimensions(dims, np.ndim(values)), values, long_name, units)

    def time(self, dims: Dims, values: ArrayLike, long_name: str) -> xr.Variable:
        """Of values in the unit of the model's dt."""
        return self.array(
            dims, np.divide(values, self.units.time_scale), long_name, self.units.time
        )

    def states(self, dims: Dims, values: Array) -> xr.Dataset:
        """The model's own variables. A flat state is the one variable `state`."""
        space = Space(values.shape[-1]) if self.model is None else space_of(self.model)
        found = space.to_dataset(values, dimensions(dims, values.ndim - 1))
        if list(found) == ["state"]:
            own = {"long_name": self.units.state_name, "units": self.units.state}
            found["state"].attrs = own | found["state"].attrs
        return found

    def increments(self, dims: Dims, values: Array) -> xr.Dataset:
        with np.errstate(all="ignore"):  # an estimate may have overflowed
            return named(self.states(dims, values), "increment", "increment of {}")

    def dataset(self, kind: type, variables: Mapping[Any, Any]) -> xr.Dataset:
        """Its attribute `result` tells `tlpipe.plot` what it holds."""
        data = xr.Dataset({**variables}, attrs={"result": kind.__name__})
        for dim, first in FIRST_NUMBERS.items():
            if dim in data.dims and dim not in data.coords:
                data[dim] = cf.counter(dim, data.sizes[dim], dim, first)
        if self.times is not None and "lead_time" in data.dims:
            data["lead_time"] = self.time(["lead_time"], self.times, "lead time")
        return data


class Result(ABC):
    """The base of a dataclass of arrays. Declare that with `repr=False`."""

    _labels = Labels()  # not a field, so that the fields are the arrays alone

    @abstractmethod
    def to_xarray(self) -> xr.Dataset:
        """Give the arrays as one dataset, with named dimensions and units."""

    def __repr__(self) -> str:
        values = {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]
        return summary(self, **values)

    def _labelled(self, labels: Labels) -> Self:
        object.__setattr__(self, "_labels", labels)
        return self


class DrawnResult(Result):
    def plot(self, *, variable: str | None = None, member: int | None = None) -> "Figure":
        """Draw this result, as `tlpipe.plot` does.

        Args:
            variable: Which of the model's variables to show, where the figure shows states.
                The default is the first that is not zero throughout.
            member: Which member to show, from 0. By default, states are those of the first, and
                curves are for all.

        Returns:
            The Matplotlib figure. A notebook shows it, and its `savefig` writes it to a file.
        """
        # Named by a string, since a stamp covers all imports: a new style must recompute no data.
        figure: Figure = import_module("tlpipe").plot(self, variable=variable, member=member)
        return figure


def summary(result: object, **values: Any) -> str:
    """A `repr` that gives only the shapes of large arrays."""
    shown = (f"{name}={_short(value)}" for name, value in values.items() if value is not None)
    return f"{type(result).__name__}({', '.join(shown)})"


def _short(value: Any) -> str:
    if isinstance(value, Model):
        return f"<{type(value).__name__}>"
    if not isinstance(value, np.ndarray | np.generic | float):
        return repr(value)
    if np.size(value) > MOST_NUMBERS or np.ndim(value) > 1:
        return f"<array of shape {np.shape(value)}>"
    formats: Any = {"float_kind": "{:.4g}".format, "bool": str}
    return np.array2string(np.asarray(value), separator=", ", formatter=formats)


def dimensions(dims: Dims, count: int) -> list[str]:
    """Several axes of members are member_0, member_1 and so on."""
    spare = count - sum(dim is not ... for dim in dims)
    members = ["member"] if spare == 1 else [f"member_{axis}" for axis in range(spare)]
    return [name for dim in dims for name in (members if dim is ... else [str(dim)])]
