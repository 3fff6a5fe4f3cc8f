"""How well an estimate y matches the true increment x: (29) to (33) of the 2012 article."""

from collections.abc import Callable, Hashable, Mapping, Sequence

import numpy as np
import xarray as xr

from tlpipe.numerics.arrays import Array
from tlpipe.storage import cf

Norm = Callable[[Array], Array]
LONG_NAMES = {  # of the indices and the norms behind them, as results have them
    "similarity": "similarity index",
    "angle": "angle between the estimate and the true increment",
    "relative_norm": "norm of the estimate over that of the true increment",
    "error_norm": "norm of the error",
    "relative_error": "norm of the error over that of the true increment",
    "error_angle": "angle between the error and the true increment",
    "norm": "norm of the estimate",
    "true_norm": "norm of the true increment",
    "round_off": "norm of the increment that round-off alone would make",
}
ANGLES, NORMS = ("angle", "error_angle"), ("error_norm", "norm", "true_norm", "round_off")


def from_products(xx: Array, yy: Array, xy: Array, ee: Array) -> dict[str, Array]:
    """The indices from the inner products x·x, y·y, x·y and (y - x)·(y - x)."""
    true_norm, norm = np.sqrt(xx), np.sqrt(yy)
    with np.errstate(divide="ignore", invalid="ignore"):
        angle = np.degrees(np.arccos(np.clip(xy / true_norm / norm, -1, 1)))
    return _indices(true_norm, norm, np.sqrt(ee), angle)


def from_vectors(norm: Norm, x: Array, y: Array) -> dict[str, Array]:
    """The indices of vectors that are in memory, for which a tiny angle can be resolved."""
    return _indices(norm(x), norm(y), norm(x - y), angle_between(norm, x, y))


def angle_between(norm: Norm, x: Array, y: Array) -> Array:
    """In degrees, from the chord: the arccosine of (29) cannot resolve less than 1e-6 of them."""
    with np.errstate(divide="ignore", invalid="ignore"):
        u, v = x / norm(x)[..., None], y / norm(y)[..., None]
    return np.degrees(2 * np.arctan2(norm(u - v), norm(u + v)))


def _indices(true_norm: Array, norm: Array, error_norm: Array, angle: Array) -> dict[str, Array]:
    """Those that divide by a norm of zero are not finite."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "similarity": np.cos(np.radians(angle)),  # l of (29)
            "angle": angle,  # α of (30)
            "relative_norm": norm / true_norm,  # R of (31)
            "error_norm": error_norm,  # d of (32)
            "relative_error": error_norm / true_norm,  # R_d of (33)
            "norm": norm,
            "true_norm": true_norm,
        }


def described(
    dims: Sequence[Hashable], indices: Mapping[str, Array], norm_units: str = "1"
) -> dict[str, xr.Variable]:
    """The indices with their CF attributes. Each lies on as many of the last `dims` as it needs."""
    units = dict.fromkeys(ANGLES, "degree") | dict.fromkeys(NORMS, norm_units)
    return {
        name: cf.variable(dims[-values.ndim :], values, LONG_NAMES[name], units.get(name, "1"))
        for name, values in indices.items()
    }
