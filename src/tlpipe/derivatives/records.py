"""The verdicts on a model's tangent and adjoint, and the tests behind them, as a dataset."""

import json

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from tlpipe.derivatives.diagnosis import Diagnosis
from tlpipe.derivatives.verdicts import Kind, Place, Verdict
from tlpipe.derivatives.visits import FIRST_STEPS, cells
from tlpipe.models.base import Model, operator_of, space_of
from tlpipe.storage import cf


def as_dataset(model: Model, found: Diagnosis, steps: int) -> xr.Dataset:
    data = _records(model, found, steps)
    data.update(_verdict(model, "tangent", found.tangent))
    data.update(_verdict(model, "adjoint", found.adjoint))
    return data


def in_words(right: xr.DataArray) -> str:
    """The verdict that `tangent_right` or `adjoint_right` holds, with its grounds."""
    kind = right.verdict.capitalize() if right else right.verdict.upper()
    where = "" if right.verdict == Kind.NOT_GIVEN else f": {right.function}"
    return f"{kind}{where}. {right.detail}"


def _records(model: Model, found: Diagnosis, steps: int) -> xr.Dataset:
    """What the tests found at each step."""
    starts = json.dumps({name: place.start for name, place in space_of(model).parts.items()})
    cell, curve, identity = ("step", "component"), found.taylor, found.identity
    errors = found.differences.errors
    first, window = slice(FIRST_STEPS), slice(FIRST_STEPS, None)
    defects = identity.defects if identity else np.full(len(errors), np.nan)
    defect = "relative defect in the adjoint identity"
    marks = "1 at a kink, 2 where it is wrong, 3 where differences cannot decide"
    variables = {
        "linearity": ((), found.probe.tangent.defect, "relative defect in the tangent's linearity"),
        "taylor_slope": ((), curve.slope, "order of the linearization error"),
        "taylor_remainder": ("taylor_step", curve.remainders, "relative remainder"),
        "error_map": (cell, np.float32(errors[window]), "relative error of the tangent"),
        "error_mark": (cell, found.differences.marks[window], marks),
        "first_tangent_error": (
            "first_step",
            errors[first].max(axis=1),
            "largest relative error of the tangent",
        ),
        "adjoint_defect": ("step", defects[window], defect),
        "first_adjoint_defect": ("first_step", defects[first], defect),
        "adjoint_defect_limit": (
            (),
            identity.limit if identity else np.nan,
            "defect in the adjoint identity that noise can explain",
        ),
    }
    components = np.int32(cells(model.size - space_of(model).carried))
    data = xr.Dataset(
        {name: cf.variable(*parts) for name, parts in variables.items()},
        {
            "taylor_step": cf.variable("taylor_step", curve.steps, "step over each value's scale"),
            "step": cf.variable("step", np.int32(cells(steps)), "first time step in the cell"),
            "first_step": cf.variable(
                "first_step",
                np.arange(FIRST_STEPS, dtype=np.int32),
                "first time step in the cell of the spin-up",
            ),
            "component": cf.variable(
                "component", components, "first component in the cell", starts=starts
            ),
        },
        {"title": f"Tests of the derivatives at each of {steps} steps"},
    )
    data["adjoint_defect"].attrs["against"] = identity.against if identity else ""
    return data


def _verdict(model: Model, name: str, verdict: Verdict) -> xr.Dataset:
    words = {
        "function": operator_of(model).where(name),
        "verdict": str(verdict.kind),
        "detail": verdict.detail,
    }
    place = verdict.place or Place(-1, -1, False, -1)
    where = "at the first fault or kink"
    variables: dict[str, tuple[ArrayLike, str]] = {
        "error": (verdict.error, f"relative error of the {name}"),
        "resolution": (verdict.resolution, "smallest relative fault that would have been seen"),
        "step": (np.int32(place.step or 0), f"step {where}"),
        "in_spin_up": (np.int8(place.in_spin_up), "1 if that step is one of the spin-up"),
        "member": (np.int32(place.member or 0), f"member {where}"),
        "component": (np.int32(place.component), f"component {where}"),
        "expected": (place.expected, f"expected {where}"),
        "found": (place.found, f"found {where}"),
    }
    right = np.int8(not verdict.is_wrong)
    return xr.Dataset(
        {f"{name}_right": cf.variable((), right, f"1 unless the {name} was shown wrong", **words)}
        | {f"{name}_{key}": cf.variable((), *parts) for key, parts in variables.items()}
    )
