"""Models, each with its exact tangent and adjoint.

Use a built-in model, `load_model` for one in a file of yours, or subclass `TendencyModel` or
`StepModel`. All have the methods of `Model`, and work with `tlpipe.methods` and
`tlpipe.assimilation`.

Arrays are float64. Their last axis is the state, which has `model.size` values. In a shape, "..."
stands for any axes of members, or for none. An upper-case X is a state, and a lower-case x or y is
a perturbation.
"""

from typing import TYPE_CHECKING, Any

from tlpipe.models.base import Model, StepModel, TendencyModel
from tlpipe.models.linear_model import with_linear_model
from tlpipe.models.lorenz63 import Lorenz63
from tlpipe.models.lorenz96 import Lorenz96
from tlpipe.models.transformed import TransformedLorenz96
from tlpipe.models.trilinear import TrilinearLorenz96
from tlpipe.models.user.loading import load_model
from tlpipe.models.whole_step import WholeStep

if TYPE_CHECKING:
    from tlpipe.models.qg import QG

__all__ = [
    "QG",
    "Lorenz63",
    "Lorenz96",
    "Model",
    "StepModel",
    "TendencyModel",
    "TransformedLorenz96",
    "TrilinearLorenz96",
    "WholeStep",
    "load_model",
    "with_linear_model",
]


def __getattr__(name: str) -> Any:
    """QG needs numba and SciPy at import, which the other models should not wait for."""
    if name != "QG":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from tlpipe.models.qg import QG

    return QG


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
