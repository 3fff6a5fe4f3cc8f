"""What a control run says of a user's model, so that scoring and drawing need not load it."""

from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr

from tlpipe.datasets import runs
from tlpipe.models.base import Model, operator_of, space_of
from tlpipe.numerics.arrays import Array, dot
from tlpipe.operators.fields import with_cf_coordinates
from tlpipe.storage import cf

PREFIX = "layout_"  # of the variables and dimensions that describe the model's own


def description(model: Model) -> xr.Dataset:
    """Its precision, the weights of its inner product, and a blank of each of its variables."""
    space = space_of(model)
    fields = space.to_dataset(np.zeros(model.size))[list(space.parts)]
    fields = fields.drop_vars([n for n, c in fields.coords.items() if not c.ndim])
    blanks = with_cf_coordinates(fields.real.astype("f4"))
    for name, place in space.parts.items():
        blanks[name].attrs = {
            "long_name": f"0 where {name} has a value",
            "units": fields[name].attrs.get("units", "1"),
            "first_component": place.start,
            "is_complex": int(fields[name].dtype.kind == "c"),
        }
    data = blanks.rename({name: f"{PREFIX}{name}" for name in [*blanks.variables, *blanks.dims]})
    precision = operator_of(model).precision()
    data["precision"] = cf.variable((), precision, "relative noise of the model's results")
    if space.weights is not None:
        data["weight"] = cf.variable("component", space.weights, "weight in the inner product")
    return data.drop_attrs(deep=False)


def measures(control: xr.Dataset) -> tuple[Callable[[Array], Array], float, str]:
    """The norm, the precision and the norm's units of the model of this run."""
    if "weight" not in control:
        model = runs.from_dataset(control).model
        return model.norm, operator_of(model).precision(), model.units.norm
    w = control["weight"].to_numpy()
    return lambda x: np.sqrt(dot(w * x, x)[..., 0]), float(control["precision"]), "1"


def as_fields(control: xr.Dataset, x: Array, dims: Sequence[str]) -> xr.Dataset:
    """Flat increments as the variables of this run's model. `dims` names their leading axes."""
    if "precision" not in control:
        return space_of(runs.from_dataset(control).model).to_dataset(x, dims)
    blanks = control[[name for name in control if str(name).startswith(PREFIX)]]
    names = [*blanks.variables, *blanks.dims]
    fields = blanks.rename({name: str(name).removeprefix(PREFIX) for name in names})
    for name, blank in list(fields.items()):
        first, count = blank.first_component, blank.size * (1 + blank.is_complex)
        values = np.ascontiguousarray(x[..., first : first + count])
        values = values.view(complex) if blank.is_complex else values
        values = values.reshape(*x.shape[:-1], *blank.shape) + blank.to_numpy()
        fields[name] = xr.Variable((*dims, *blank.dims), values, {"units": blank.units})
    return fields
