"""Models, each with its exact tangent and adjoint. They know no method."""

from tlpipe.models.base import Model, StepModel, TendencyModel
from tlpipe.models.lorenz63 import Lorenz63
from tlpipe.models.lorenz96 import Lorenz96
from tlpipe.models.qg import QG
from tlpipe.models.transformed import TransformedLorenz96
from tlpipe.models.trilinear import TrilinearLorenz96
from tlpipe.models.user import load_model
from tlpipe.models.whole_step import WholeStep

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
]
