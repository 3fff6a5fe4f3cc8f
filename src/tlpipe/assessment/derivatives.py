"""The verdicts on a model's tangent and adjoint."""

import json
import warnings

import numpy as np
import xarray as xr

from tlpipe import cf
from tlpipe.datasets import runs
from tlpipe.errors import DerivativeWarning
from tlpipe.methods.derivatives.diagnosis import diagnose
from tlpipe.methods.derivatives.tangent_check import cells
from tlpipe.methods.derivatives.verdicts import Place


def derivatives(control: xr.Dataset, seed: int, tolerance: float | None) -> xr.Dataset:
    run = runs.from_dataset(control)
    model, found = run.model, diagnose(run.model, run.states[0], run.steps, seed, tolerance)
    starts = json.dumps({name: place.start for name, place in model._variables().items()})
    cell, curve, free = ("step", "component"), found.taylor, model.size - model._carried
    data = xr.Dataset(
        {
            "linearity": cf.variable(
                (), found.linearity, "relative defect in the tangent's linearity"
            ),
            "taylor_slope": cf.variable((), curve.slope, "order of the linearization error"),
            "taylor_remainder": cf.variable("taylor_step", curve.remainders, "relative remainder"),
            "error_map": cf.variable(
                cell, np.float32(found.errors), "relative error of the tangent"
            ),
            "error_mark": cf.variable(
                cell, np.int8(found.marks), "1 at a kink, 2 where it is wrong"
            ),
        },
        {
            "taylor_step": cf.variable("taylor_step", curve.steps, "step over each value's scale"),
            "step": cf.variable("step", np.int32(cells(run.steps)), "first time step in the cell"),
            "component": cf.variable(
                "component", np.int32(cells(free)), "first component in the cell", starts=starts
            ),
        },
        {"title": f"Tests of the derivatives at each of {run.steps} steps"},
    )
    for name, verdict in ("tangent", found.tangent), ("adjoint", found.adjoint):
        where, place = model._where(name), verdict.place or Place(-1, -1, -1)
        words = {"function": where, "verdict": str(verdict.kind), "detail": verdict.detail}
        data[f"{name}_right"] = cf.variable(
            (), np.int8(verdict.is_right), f"1 unless the {name} was shown wrong", **words
        )
        data[f"{name}_error"] = cf.variable((), verdict.error, f"relative error of the {name}")
        for key, value in vars(place).items():
            value = np.int32(value) if isinstance(value, int) else value
            data[f"{name}_{key}"] = cf.variable((), value, f"{key} at the first fault or kink")
        if not verdict.is_right:
            remedy = f"Compare it term by term with {model._where()}"
            if verdict.error < 1e-3:
                remedy += ", or set `tolerance` if a solver or an approximation explains this"
            warnings.warn(
                f"{where} is wrong. {verdict.detail} {remedy}.", DerivativeWarning, stacklevel=2
            )
    return data
