"""The dot-product test of a program's adjoint: (M x) · y = x · (Mᵀ y) over the whole window."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from tlpipe import netcdf
from tlpipe.datasets.field_space import FieldSpace
from tlpipe.datasets.seeds import generators
from tlpipe.numerics.arrays import Array
from tlpipe.operators.identity import identity_defect
from tlpipe.programs.adjoint_jobs import linear_commands
from tlpipe.storage import cf

DIGITS = 2 / 3  # the share of the files' digits in which the two sides must agree
COARSEST_LIMIT = 1e-3  # above this, a slip of 1% in one term could pass
NO_TANGENT = "That takes a `tangent` command."


def dot_product_test(output: Path, seed: int, member: int, **set_up: Any) -> None:
    """Write the verdict for one member. `set_up` has the arguments of `linear_commands`."""
    commands = linear_commands(output, **set_up)
    fields, window = commands.fields, commands.about_control()
    (rng,), X = generators(seed, "program", "dot product", [member]), fields.start(0)
    # Random vectors, in which every measured variable has about the same share of the products.
    sizes = _sizes(fields.inputs, fields.start(1) - X, _sizes(fields.inputs, X))
    x = rng.standard_normal(X.size) * sizes * (fields.inputs.weights > 0)
    Mx = window.tangent(X, x)
    if not np.isfinite(Mx).all():
        result = verdict(np.nan, np.nan, "not tested", "The tangent's result is not finite.")
        return netcdf.write(result, output, {})
    y = rng.standard_normal(Mx.size) / _sizes(fields.outputs, Mx) * (fields.outputs.weights > 0)
    Ay = window.adjoint(X, y)
    limit = commands.precision**DIGITS
    if not np.isfinite(Ay).all():
        result = verdict(np.nan, limit, "wrong", "The adjoint's result is not finite.")
    elif (defect := float(identity_defect(x, Mx, y, Ay))) > limit:
        remark = "It should be the plain transpose of the tangent, with no weights."
        result = verdict(defect, limit, "wrong", remark)
    elif not (Mx * y).any():
        result = verdict(defect, limit, "not tested", "Both commands give only zeros.")
    elif limit > COARSEST_LIMIT:
        result = verdict(defect, limit, "not tested", "The files have too few digits.")
    else:
        result = verdict(defect, limit, "right")
    netcdf.write(result, output, {})


def verdict(defect: float, limit: float, word: str, remark: str = "") -> xr.Dataset:
    """The result of one member's test."""
    return xr.Dataset(
        {
            "defect": cf.variable("member", [defect], "relative defect of the adjoint identity"),
            "limit": cf.variable("member", [limit], "largest defect of a right adjoint"),
            "verdict": cf.variable("member", [word], "right, wrong or not tested"),
            "remark": cf.variable("member", [remark], "why the adjoint is not shown to be right"),
        },
        attrs={"title": "Dot-product test of a program's adjoint"},
    )


def in_words(tests: xr.Dataset) -> str:
    """The verdict on the worst of the members, as sentences."""
    order = ["right", "not tested", "wrong"]
    ranks = [order.index(word) for word in tests["verdict"].values]
    worst = tests.isel(member=np.lexsort((tests["defect"].to_numpy(), np.array(ranks)))[-1])
    defect, limit = float(worst["defect"]), float(worst["limit"])
    numbers = f": its dot-product test has a defect of {defect:.1e}, and the limit is {limit:.1e}"
    found = f"The adjoint is {worst['verdict'].item()}{numbers * bool(np.isfinite(defect))}."
    return f"{found} {worst['remark'].item()}".strip()


def _sizes(space: FieldSpace, x: Array, otherwise: Array | float = 1.0) -> Array:
    """For each value, the root mean square of its variable, where that is not zero."""
    sizes = np.zeros(space.size)
    for part in space.parts.values():
        sizes[part] = np.sqrt(np.mean(x[part] ** 2))
    return np.where(sizes > 0, sizes, otherwise)
