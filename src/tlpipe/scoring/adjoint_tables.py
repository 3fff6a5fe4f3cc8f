"""The rows of the tables of sensitivity, singular values and Lyapunov exponents.

Each function takes the dataset that the result's `to_xarray` gives.
"""

from typing import Any

import numpy as np
import xarray as xr

Rows = list[dict[str, Any]]


def sensitivity_rows(data: xr.Dataset) -> Rows:
    return [
        {
            "run": str(data["run"].values[i]),
            "iteration": int(data["iteration"].values[i]),
            "member": member,
            "true_change": _number(data["true_change"].values[m]),
            "estimate": _number(data["estimate"].values[i, m]),
            "relative_error": _number(data["relative_error"].values[i, m], 3),
        }
        for i in range(data.sizes["run"])
        for m, member in enumerate(data["member"].values.tolist())
    ]


def singular_value_rows(data: xr.Dataset) -> Rows:
    """Where the rank is below the count, the remaining values are zero."""
    return [
        {"member": member, "vector": vector, "value": _number(data["value"].values[m, i])}
        | {"converged": bool(data["converged"].values[m])}
        for m, member in enumerate(data["member"].values.tolist())
        for i, vector in enumerate(data["vector"].values.tolist())
    ]


def verdict_rows(data: xr.Dataset) -> Rows:
    """Those of a program's dot-product test."""
    return [
        {"member": member}
        | {name: _number(data[name].values[m], 3) for name in ("defect", "limit")}
        | {name: str(data[name].values[m]) for name in ("verdict", "remark")}
        for m, member in enumerate(data["member"].values.tolist())
    ]


def lyapunov_rows(data: xr.Dataset) -> Rows:
    """The Kaplan–Yorke dimension is the same in each row."""
    dimension = {
        "dimension": _number(data["dimension"].item(), 6),
        "dimension_error": _number(data["dimension_error"].item(), 2),
    }
    return [
        {
            "number": number,
            "exponent": _number(data["exponent"].values[i]),
            "standard_error": _number(data["standard_error"].values[i], 2),
        }
        | dimension
        for i, number in enumerate(data["number"].values.tolist())
    ]


def _number(value: float, digits: int = 15) -> str:
    return "" if np.isnan(value) else f"{value:.{digits}g}"
