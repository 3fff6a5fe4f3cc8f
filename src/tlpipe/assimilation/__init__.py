"""4D-Var on any model: the initial state that best fits a background and later observations.

Describe the problem with `FourDVar` and `Observations`, and pass it to `solve` with a solver.
`cycled_twin` solves one window after another, in a twin experiment.

Arrays are float64, in the units of the model's state. Their last axis is the state, which has
`model.size` values. In a shape, "..." stands for any axes of independent cases, or for none.
Equation numbers are those of Stappers' thesis.
"""

from tlpipe.assimilation.analysis import Analysis, History, analysis_covariance, solve
from tlpipe.assimilation.covariance import SquareRoot
from tlpipe.assimilation.cycles import Cycles
from tlpipe.assimilation.cycling import cycled_twin
from tlpipe.assimilation.impact import Impact, observation_impact
from tlpipe.assimilation.observations import Matrix, ObservationOperator, Observations, Points
from tlpipe.assimilation.problem import FourDVar
from tlpipe.assimilation.solvers import ExactGradient, FixedPoint, Incremental, Merged

__all__ = [
    "Analysis",
    "Cycles",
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
    "cycled_twin",
    "observation_impact",
    "solve",
]
