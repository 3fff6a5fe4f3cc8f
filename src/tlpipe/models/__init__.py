"""Models, each with its exact tangent and adjoint. They know no method."""

from tlpipe.models.base import Model, StepModel, TendencyModel
from tlpipe.models.lorenz96 import Lorenz96
from tlpipe.models.qg import QG
from tlpipe.models.trilinear import TrilinearLorenz96

__all__ = ["QG", "Lorenz96", "Model", "StepModel", "TendencyModel", "TrilinearLorenz96"]
