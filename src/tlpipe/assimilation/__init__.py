"""4D-Var on any model. Equation numbers are those of Stappers' thesis."""

from tlpipe.assimilation.analysis import Analysis, History, analysis_covariance, solve
from tlpipe.assimilation.covariance import SquareRoot
from tlpipe.assimilation.impact import Impact, observation_impact
from tlpipe.assimilation.observations import Matrix, ObservationOperator, Observations, Points
from tlpipe.assimilation.problem import FourDVar
from tlpipe.assimilation.solvers import ExactGradient, FixedPoint, Incremental, Merged

__all__ = [
    "Analysis",
    "ExactGradient",
    "FixedPoint",
    "FourDVar",
    "History",
    "Impact",
    "Incremental",
    "Matrix",
    "Merged",
    "ObservationOperator",
    "Observations",
    "Points",
    "SquareRoot",
    "analysis_covariance",
    "observation_impact",
    "solve",
]
