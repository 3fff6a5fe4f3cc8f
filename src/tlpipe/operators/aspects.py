"""A forecast aspect J: one number that is made from a state, with its gradient."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.numerics.arrays import Array, as_states
from tlpipe.operators.fields import blank_fields
from tlpipe.operators.regions import (
    Region,
    area_weights,
    final_root,
    in_words,
    inside,
    marked,
    weights_of,
)
from tlpipe.operators.space import Space

POINTS = 5  # along an increment, for an aspect of unknown degree. They are exact up to degree 10


@dataclass(frozen=True, eq=False)
class Aspect:
    """Both functions take flat states, with any members on leading axes."""

    value: Callable[[Array], Array]
    gradient: Callable[[Array], Array]  # the plain one: ∂J/∂X for each value of X
    meaning: str
    units: str = "1"
    points: int = POINTS  # Gauss points that integrate its gradient along a line
    region: xr.Dataset = field(default_factory=xr.Dataset)  # as `marked` gives it


def aspect_of(
    space: Space,
    aspect: str,
    variable: str | None = None,
    region: Region = None,
    verifying: Array | None = None,
    areas: Mapping[str, Any] | None = None,
) -> Aspect:
    """The aspect of this name, for the states of a space.

    aspect     "mean" or "mean_square" of a variable; "error", the squared norm of the distance from
               the flat state `verifying`; or the name of a function in a user's model file
    variable   may be left out if there is only one. For "error" the default is all of them
    region     where it is taken; see `operators.regions`
    areas      by variable, the weights of a mean, which broadcast with it. The default is
               cos(latitude) on a grid of latitudes, and else 1
    """
    if (aspect == "error") != (verifying is not None):
        raise InputError("The aspect `error` needs `verifying`, and no other aspect takes that.")
    if aspect not in ("mean", "mean_square", "error"):
        if not (own := space.aspect(aspect)):
            raise InputError(
                f"The aspect is {aspect!r}. Make it mean, mean_square or error, or the name of a "
                "function in your model's file."
            )
        if variable or region:
            raise InputError(
                f"The aspect {aspect} is a function of the whole state. Remove variable and region."
            )
        return Aspect(*own, meaning=f"the function {aspect}")

    names = list(weights_of(space, variable, "variable"))
    if len(names) > 1 and verifying is None:
        raise InputError(f"The {aspect} is of one variable. Make `variable` one of: {names}.")
    points, fields = inside(space, region, names), blank_fields(space)
    what = f"{' and '.join(names)}{f' over {in_words(region)}' * bool(region)}"
    shown = marked(space, names, region)
    if verifying is not None:
        value, gradient = _squared_distance(space, final_root(space, names, region), verifying)
        units = _squared(space.norm_units)
        return Aspect(value, gradient, f"the squared error of {what}", units, 1, shown)

    name, blank = names[0], fields[names[0]]
    if aspect == "mean" and blank.dtype.kind == "c":
        raise InputError(f"{name} is complex, so its mean is no real number. Use mean_square.")
    area = area_weights(blank) if areas is None else areas[name]
    w = (points[name] * area).fillna(0).transpose(*blank.dims).to_numpy()
    if not w.sum() > 0:
        raise InputError(f"The region has no points of {name} with an area above 0. Widen it.")
    value, gradient = _mean(space, name, w / w.sum(), is_squared=aspect == "mean_square")
    units = blank.attrs.get("units", "1")
    units = units if aspect == "mean" else _squared(units)
    return Aspect(value, gradient, f"the {aspect.replace('_', ' ')} of {what}", units, 1, shown)


def _mean(space: Space, name: str, w: Array, is_squared: bool) -> tuple[Any, Any]:
    """J = Σ w F or Σ w |F|² of the field F, and its gradient."""

    def values(X: Array) -> np.ndarray:
        dims = [f"member {axis}" for axis in range(np.ndim(X) - 1)]
        return np.where(w > 0, space.to_dataset(X, dims)[name], 0)

    def value(X: Array) -> Array:
        F = abs(values(X)) ** 2 if is_squared else values(X)
        return np.asarray((w * F).sum(axis=tuple(range(-w.ndim, 0))))

    def gradient(X: Array) -> Array:
        members = np.shape(X)[:-1]
        by_field = 2 * w * values(X) if is_squared else np.broadcast_to(w, members + w.shape)
        return space.from_gradients({name: by_field}, members)

    return value, gradient


def _squared_distance(space: Space, root: Any, verifying: Array) -> tuple[Any, Any]:
    """J = |C (X - V)|², and its gradient."""
    from scipy.sparse.linalg import aslinearoperator  # only now, since SciPy is slow to import

    C, V = aslinearoperator(root), as_states(verifying, space.size)

    def value(X: Array) -> Array:
        return np.apply_along_axis(lambda x: np.sum(C.matvec(x) ** 2), -1, X - V)

    def gradient(X: Array) -> Array:
        return np.apply_along_axis(lambda x: 2 * C.rmatvec(C.matvec(x)), -1, X - V)

    return value, gradient


def _squared(units: str) -> str:
    return units if units == "1" else f"({units})^2"
